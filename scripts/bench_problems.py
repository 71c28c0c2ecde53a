"""Max-cut and coloring with no tuning, against the best known results and dwave-samplers.

Every result is scored here from its list of states. The exit status is 1 if a target is missed.
"""

import argparse
import math
import random
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from statistics import geometric_mean, median

from benchlib import data_file, machine, pdit, print_table, verdict

BEST_CUTS = {"G1": 11624, "G11": 564, "G14": 3064}
CHROMATIC_NUMBERS = {"anna": 11, "le450_5a": 5, "myciel5": 6, "queen5_5": 5}
LARGE_CUTS = {"G35": 7687, "G55": 10299, "G67": 6950, "G70": 9595, "G72": 7008}
HARD_COLORINGS = {"DSJC250.5": 28, "le450_25c": 26, "flat300_28_0": 31}
# The published times of discrete simulated bifurcation in hardware, for 99% confidence.
BIFURCATION_SECONDS = {"G1": 0.033, "G11": 0.0035, "G14": 72}

Edges = list[tuple[int, int]]


def queens(side: int) -> Edges:
    def attack(a: int, b: int) -> bool:
        across, down = abs(a % side - b % side), abs(a // side - b // side)
        return across == 0 or down == 0 or across == down

    return [pair for pair in combinations(range(side * side), 2) if attack(*pair)]


def mycielski(colors: int) -> Edges:
    vertices, edges = 2, [(0, 1)]
    for _ in range(colors - 2):
        edges += [(a, b + vertices) for edge in edges for a, b in (edge, edge[::-1])]
        edges += [(shadow, 2 * vertices) for shadow in range(vertices, 2 * vertices)]
        vertices = 2 * vertices + 1
    return edges


def planted(colors: int, size: int) -> Edges:
    """Random cliques among 450 vertices, each across the classes of a hidden coloring."""
    rng, edges = random.Random(0), set[tuple[int, int]]()
    while len(edges) < size:
        classes = rng.sample(range(colors), rng.randint(2, colors))
        edges.update(combinations(sorted(rng.randrange(c, 450, colors) for c in classes), 2))
    return sorted(edges)


def write_graph(path: Path, edges: Edges) -> Path:
    header = f"p edge {max(map(max, edges)) + 1} {len(edges)}\n"
    path.write_text(header + "".join(f"e {a + 1} {b + 1}\n" for a, b in edges))
    return path


def colorings(folder: Path) -> Iterator[tuple[Path, int]]:
    """The public instances, and then others of their families."""
    for name, colors in CHROMATIC_NUMBERS.items():
        yield data_file(f"color/{name}.col"), colors
    for name, edges, colors in [
        ("queen6_6", queens(6), 7),
        ("queen7_7", queens(7), 7),
        ("queen8_8", queens(8), 9),
        ("queen9_9", queens(9), 10),
        ("myciel7", mycielski(8), 8),
        ("planted450_5", planted(5, 9800), 5),
        ("planted450_15", planted(15, 8200), 15),
        ("planted450_25", planted(25, 8200), 25),
    ]:
        yield write_graph(folder / f"{name}.col", edges), colors


def weighted_edges(name: str) -> list[tuple[int, ...]]:
    lines = data_file(f"maxcut/{name}.txt").read_text().strip().splitlines()
    return [tuple(map(int, line.split())) for line in lines[1:]]


@dataclass(frozen=True)
class Bench:
    folder: Path
    seconds: float
    seeds: range

    def states(self, *command: object) -> tuple[list[int], float]:
        """The states by vertex number, which starts at 1, and the time of the whole process."""
        output = self.folder / "states"
        done = pdit(*command, "-o", output)
        return [0, *map(int, output.read_text().split())], done.seconds

    def cut(self, name: str, *flags: object) -> tuple[int, float]:
        path = data_file(f"maxcut/{name}.txt")
        states, taken = self.states("maxcut", path, "--time-limit", self.seconds, *flags)
        return sum(w for a, b, w in weighted_edges(name) if states[a] != states[b]), taken

    def conflicts(self, path: Path, colors: int, *flags: object) -> tuple[int, float]:
        states, taken = self.states("color", path, "-k", colors, *flags)
        edges = (line.split()[1:] for line in path.read_text().splitlines() if line[:2] == "e ")
        clashes = {frozenset((a, b)) for a, b in edges if states[int(a)] == states[int(b)]}
        return len(clashes), taken


def small(bench: Bench) -> bool:
    cuts = {name: bench.cut(name)[0] for name in BEST_CUTS}
    print_table(["graph", "cut", "best known"], ([n, cuts[n], b] for n, b in BEST_CUTS.items()))
    rows = []
    for path, k in colorings(bench.folder):
        conflicts, taken = bench.conflicts(path, k, "--time-limit", bench.seconds)
        rows.append([path.stem, k, conflicts, f"{taken:.2f}"])
    print_table(["graph", "colors", "conflicts", "seconds"], rows)
    least = min(cuts[name] / best for name, best in BEST_CUTS.items())
    are_near = verdict("every cut reaches 99.5% of the best known", least >= 0.995)
    return verdict("no coloring has a conflict", all(row[2] == 0 for row in rows)) and are_near


def large(bench: Bench) -> bool:
    rows, gaps = [], []
    for name, best in LARGE_CUTS.items():
        cuts = sorted(bench.cut(name, "--threads", 2, "--seed", seed)[0] for seed in bench.seeds)
        gaps.append(1 - median(cuts) / best)
        rows.append([name, best, " ".join(map(str, cuts)), f"{gaps[-1]:.3%}"])
    print_table(["graph", "best known", "cuts", "median gap"], rows)
    return verdict("every median is within 0.1% of the best known", max(gaps) <= 0.001)


def dwave_cut(name: str, seconds: float) -> tuple[int, float]:
    """The cut of one anneal that is sized to take `seconds`, and the time that it took."""
    from dwave.samplers import SimulatedAnnealingSampler

    edges = weighted_edges(name)
    couplings = {(a, b): w for a, b, w in edges}

    def anneal(sweeps: int) -> tuple[int, float]:
        start = time.perf_counter()
        samples = SimulatedAnnealingSampler().sample_ising({}, couplings, num_sweeps=sweeps, seed=1)
        spins, taken = samples.first.sample, time.perf_counter() - start
        return sum(w for a, b, w in edges if spins[a] != spins[b]), taken

    set_up, trial = anneal(1)[1], 4000
    return anneal(round(trial * seconds / (anneal(trial)[1] - set_up)))


def sooner(bench: Bench) -> bool:
    rows, ratios = [], []
    for name in LARGE_CUTS:
        target, theirs = dwave_cut(name, bench.seconds)
        flags = ("--threads", 1, "--target", target, "--seed")
        runs = [bench.cut(name, *flags, seed) for seed in bench.seeds]
        ours = median(taken if cut >= target else math.inf for cut, taken in runs)
        ratios.append(theirs / ours)
        rows.append([name, target, f"{theirs:.2f}", f"{ours:.3f}", f"{ratios[-1]:.1f}"])
    print_table(["graph", "dwave-samplers' cut", "its seconds", "pdit's median", "ratio"], rows)
    mean = geometric_mean(ratios) if min(ratios) > 0 else 0
    each = verdict("pdit reaches each cut 10 times sooner", min(ratios) >= 10)
    return verdict(f"and 30 times as a geometric mean: {mean:.1f}", mean >= 30) and each


def optimum(bench: Bench) -> bool:
    """The 99% time takes successes to come at a steady rate: ln 100 times their mean interval."""
    rows = []
    for name, best in BEST_CUTS.items():
        runs = [bench.cut(name, "--threads", 1, "--target", best, "--seed", s) for s in bench.seeds]
        hits, spent = sum(cut >= best for cut, _ in runs), sum(taken for _, taken in runs)
        sure = f"{math.log(100) * spent / hits:.3f}" if hits else "not reached"
        rows.append([name, f"{hits} of {len(runs)}", sure, BIFURCATION_SECONDS[name]])
    print_table(["graph", "runs at the best known", "seconds for 99%", "bifurcation"], rows)
    return True


def hard(bench: Bench) -> bool:
    rows, shares = [], []
    for name, k in HARD_COLORINGS.items():
        flags = ("--time-limit", 2 * bench.seconds, "--threads", 2, "--seed")
        path = data_file(f"color/{name}.col")
        runs = [bench.conflicts(path, k, *flags, seed) for seed in bench.seeds]
        conflicts, times = [run[0] for run in runs], [run[1] for run in runs]
        shares.append(conflicts.count(0) / len(conflicts))
        rows.append([name, k, " ".join(map(str, conflicts)), f"{median(times):.1f}"])
    print_table(["graph", "colors", "conflicts", "median seconds"], rows)
    return verdict("each is colored on four seeds of five", min(shares) >= 0.8)


def bipartite(bench: Bench) -> bool:
    rng, size, rows = random.Random(0), 200_000, []
    path = [(v - 1, v) for v in range(1, size)]
    tree = [(rng.randrange(max(v - 9, 0), v), v) for v in range(1, size)]
    for name, edges in [("path", path), ("tree", tree), ("cycle", [*path, (0, size - 1)])]:
        conflicts, taken = bench.conflicts(write_graph(bench.folder / f"{name}.col", edges), 2)
        rows.append([name, size, conflicts, f"{taken:.2f}"])
    print_table(["graph", "vertices", "conflicts", "seconds"], rows)
    return verdict("each takes two colors with no flags", all(row[2] == 0 for row in rows))


def main() -> None:
    sections = {each.__name__: each for each in (small, large, sooner, optimum, hard, bipartite)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=sections, action="append")
    parser.add_argument("--time-limit", type=float, default=5, help="hard colorings get twice this")
    parser.add_argument("--seeds", type=int, default=5)
    arguments = parser.parse_args()
    print(machine())
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), arguments.time_limit, range(1, arguments.seeds + 1))
        verdicts = [sections[name](bench) for name in arguments.only or sections]
    sys.exit(0 if all(verdicts) else 1)


if __name__ == "__main__":
    main()
