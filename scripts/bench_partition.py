"""Partitions beside gpmetis, KaFFPa strong and Mt-KaHyPar's quality preset.

Every partition, a peer's too, is scored here from its list of parts. The exit status is 1 if a
target is missed.
"""

import argparse
import json
import random
import statistics
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, count, product
from math import prod
from pathlib import Path

import kahip
import mtkahypar
from benchlib import data_file, machine, pdit, print_table, run, verdict

GRAPHS = ["3elt", "4elt", "add20", "add32", "data", "uk"]
PARTS = [2, 4, 8, 16, 32]
THREADS = 2
TIME_LIMIT = 5
CUBE_CUT = 177


@dataclass(frozen=True)
class Result:
    """A partition's cut, whether it is balanced, and what it took."""

    cut: int
    balanced: bool
    seconds: float
    megabytes: float = 0

    def __str__(self) -> str:
        return f"{self.cut}{'' if self.balanced else ' (unbalanced)'}"


@dataclass(frozen=True)
class Task:
    """An unweighted METIS file in a scratch folder, to be cut into k parts."""

    path: Path
    k: int
    imbalance: int = 3

    def rows(self) -> Iterator[list[int]]:
        with self.path.open() as file:
            lines = (line for line in file if not line.startswith("%"))
            vertices = int(next(lines).split()[0])
            for _, line in zip(range(vertices), lines, strict=False):
                yield [int(word) - 1 for word in line.split()]

    def score(self, parts: Sequence[int], seconds: float, megabytes: float = 0) -> Result:
        ends = zip(parts, self.rows(), strict=True)
        cut = sum(parts[other] != part for part, row in ends for other in row) // 2
        sizes = Counter(parts)
        bound = -(-len(parts) // self.k) * (100 + self.imbalance) // 100
        balanced = max(sizes.values()) <= bound and set(sizes) <= set(range(self.k))
        return Result(cut, balanced, seconds, megabytes)

    def pdit(self, *flags: object) -> Result:
        """Timed as a whole process, with its reading and writing."""
        output = self.path.with_suffix(".pdit")
        if self.imbalance != 3:
            flags += ("--imbalance", self.imbalance)
        done = pdit("partition", self.path, "-k", self.k, "-o", output, *flags)
        result = self.score(read_parts(output), done.seconds, done.megabytes)
        if (result.cut, result.balanced) != (done.report["cut"], True):
            sys.exit(f"pdit reported {done.report['cut']} on {self}, but it scores {result}")
        return result

    def pdit_for_as_long_as(self, peer: Result) -> Result:
        """On one thread, as KaFFPa is."""
        return self.pdit("--time-limit", peer.seconds, "--threads", 1)

    def metis(self) -> Result:
        """Timed as a whole process too."""
        done = run("gpmetis", f"-ufactor={10 * self.imbalance}", self.path, self.k)
        parts = read_parts(Path(f"{self.path}.part.{self.k}"))
        return self.score(parts, done.seconds, done.megabytes)

    def kaffpa_runs(self) -> Iterator[Result]:
        """One seed after another, each timed by its processor time on a graph already loaded."""
        rows = list(self.rows())
        offsets = [0, *accumulate(map(len, rows))]
        targets = [other for row in rows for other in row]
        graph = ([1] * len(rows), offsets, [1] * len(targets), targets)
        for seed in count():
            start = time.thread_time()
            _, parts = kahip.kaffpa(*graph, self.k, self.imbalance / 100, True, seed, kahip.STRONG)
            yield self.score(parts, time.thread_time() - start)

    def mt_kahypar(self, library: mtkahypar.Initializer) -> Result:
        context = library.context_from_preset(mtkahypar.PresetType.QUALITY)
        context.set_partitioning_parameters(self.k, self.imbalance / 100, mtkahypar.Objective.CUT)
        context.logging = False
        mtkahypar.set_seed(0)
        rows = list(self.rows())
        edges = [(a, b) for a, row in enumerate(rows) for b in row if a < b]
        graph = library.create_graph(context, len(rows), len(edges), edges)
        start = time.perf_counter()
        partition = graph.partition(context)
        return self.score(partition.get_partition(), time.perf_counter() - start)


def read_parts(path: Path) -> list[int]:
    return [int(word) for word in path.read_text().split()]


def walshaw(name: str, folder: Path) -> Path:
    """A copy, since gpmetis writes beside its input."""
    copy = folder / f"{name}.graph"
    copy.write_bytes(data_file(f"partition/{name}.graph").read_bytes())
    return copy


def write_graph(path: Path, rows: Callable[[], Iterable[list[int]]]) -> Path:
    degrees = Counter(map(len, rows()))
    with path.open("w") as file:
        print(degrees.total(), sum(d * n for d, n in degrees.items()) // 2, file=file)
        file.writelines(" ".join(str(v + 1) for v in sorted(row)) + "\n" for row in rows())
    return path


def grid(*sides: int) -> Iterator[list[int]]:
    axes = [(prod(sides[:axis]), side) for axis, side in enumerate(sides)]
    for vertex in range(prod(sides)):
        yield [
            vertex + step * stride
            for stride, side in axes
            for step in (-1, 1)
            if 0 <= vertex // stride % side + step < side
        ]


def triangles(side: int) -> Iterator[list[int]]:
    """A square grid with one diagonal in each cell, chosen at random."""
    falls = random.Random(0).randbytes(side * side)
    for vertex, row in enumerate(grid(side, side)):
        y, x = divmod(vertex, side)
        for dx, dy in product((-1, 1), repeat=2):
            inside = 0 <= x + dx < side and 0 <= y + dy < side
            if inside and falls[vertex + min(dx, 0) + min(dy, 0) * side] % 2 == (dx == dy):
                row.append(vertex + dx + dy * side)
        yield row


MESHES: dict[str, Callable[[], Iterator[list[int]]]] = {
    "square": lambda: grid(1000, 1000),
    "cubic": lambda: grid(100, 100, 100),
    "triangles": lambda: triangles(1000),
}


def compare(task: Task, library: mtkahypar.Initializer) -> dict[str, Result]:
    kaffpa = next(task.kaffpa_runs())
    return {
        "pdit": task.pdit("--time-limit", TIME_LIMIT, "--threads", THREADS),
        "gpmetis": task.metis(),
        "KaFFPa": kaffpa,
        "Mt-KaHyPar": task.mt_kahypar(library),
        "pdit, equal time": task.pdit_for_as_long_as(kaffpa),
    }


def quality(options: argparse.Namespace, folder: Path) -> list[bool]:
    """Five seconds on two threads; and one thread for as long as KaFFPa's one run took."""
    library = mtkahypar.initialize(THREADS, False)
    store = options.results or folder / "results.json"
    stored = json.loads(store.read_text()) if store.exists() else {}
    for name, k in product(options.graphs, options.parts):
        row = compare(Task(walshaw(name, folder), k), library)
        stored[f"{name} | {k}"] = {solver: vars(result) for solver, result in row.items()}
        store.write_text(json.dumps(stored))
    table = {key: {s: Result(**r) for s, r in row.items()} for key, row in stored.items()}
    rows = list(table.values())
    solvers = list(rows[0])

    def ratio(solver: str) -> float:
        return statistics.geometric_mean(row[solver].cut / row["KaFFPa"].cut for row in rows)

    def seconds(solver: str) -> float:
        return statistics.geometric_mean(row[solver].seconds for row in rows)

    print_table(
        ["graph", "k", *solvers],
        [
            *([key, *row.values()] for key, row in table.items()),
            ["cut over KaFFPa's", "", *(f"{ratio(solver):.3f}" for solver in solvers)],
            ["seconds", "", *(f"{seconds(solver):.2f}" for solver in solvers)],
        ],
    )
    wins = sum(row["pdit"].cut <= row["gpmetis"].cut for row in rows)
    slowest = max(row["pdit"].seconds for row in rows)
    return [
        verdict(f"no larger a cut than gpmetis in {wins} of {len(rows)}", wins == len(rows)),
        verdict(f"{ratio('pdit'):.3f} of KaFFPa's cut; at most 0.99", ratio("pdit") <= 0.99),
        verdict(f"the slowest run took {slowest:.2f} s", slowest <= 1.1 * TIME_LIMIT),
    ]


def equal(options: argparse.Namespace, folder: Path) -> list[bool]:
    """One thread each: pdit gets as long as KaFFPa's one run took."""
    rows, cuts, times = [], [], []
    for name, k in product(options.graphs, options.parts):
        task = Task(walshaw(name, folder), k)
        kaffpa = next(task.kaffpa_runs())
        ours = task.pdit_for_as_long_as(kaffpa)
        rows.append([name, k, ours, kaffpa, f"{ours.seconds:.2f}", f"{kaffpa.seconds:.2f}"])
        cuts.append(ours.cut / kaffpa.cut)
        times.append(ours.seconds / kaffpa.seconds)
    print_table(["graph", "k", "pdit", "KaFFPa", "pdit, s", "KaFFPa, s"], rows)
    cut, spent = statistics.geometric_mean(cuts), statistics.geometric_mean(times)
    print(f"pdit's cut is no larger in {sum(ratio <= 1 for ratio in cuts)} of {len(cuts)}")
    return [
        verdict(f"{cut:.3f} of KaFFPa's cut; at most 0.99", cut <= 0.99),
        verdict(f"in {spent:.2f} of its time; at most 1.1", spent <= 1.1),
    ]


def defaults(options: argparse.Namespace, folder: Path) -> list[bool]:
    """4elt with no flags."""
    rows, verdicts = [], []
    for k in options.parts:
        task = Task(walshaw("4elt", folder), k)
        ours, metis, kaffpa = task.pdit(), task.metis(), next(task.kaffpa_runs())
        first = task.path.with_suffix(".pdit").read_bytes()
        alone = task.pdit("--threads", 1)
        same = task.path.with_suffix(".pdit").read_bytes() == first
        times = (f"{result.seconds:.2f}" for result in (ours, alone, kaffpa))
        rows.append([k, ours, metis, kaffpa, *times])
        verdicts.append((ours.seconds <= kaffpa.seconds, ours.cut <= metis.cut, same))
    print_table(["k", "pdit", "gpmetis", "KaFFPa", "pdit, s", "one thread, s", "KaFFPa, s"], rows)
    claims = ["no slower than KaFFPa", "no larger a cut than gpmetis", "the same bytes twice"]
    return [verdict(claim, all(row[i] for row in verdicts)) for i, claim in enumerate(claims)]


def cube(options: argparse.Namespace, folder: Path) -> list[bool]:
    """The time to a cut of 177 at 1%: all the time spent, over the number of successes."""
    task = Task(write_graph(folder / "cube.graph", lambda: grid(10, 10, 10)), 3, imbalance=1)
    default = task.pdit()
    ours = [task.pdit("--seed", seed) for seed in range(50)]
    theirs = [
        result for _, result in zip(range(options.restarts), task.kaffpa_runs(), strict=False)
    ]
    rows, costs = [], []
    for solver, results in [("pdit", ours), ("KaFFPa", theirs)]:
        hits = sum(result.balanced and result.cut <= CUBE_CUT for result in results)
        spent = sum(result.seconds for result in results)
        costs.append(spent / hits if hits else float("inf"))
        rows.append([solver, f"{hits} of {len(results)}", f"{costs[-1]:.3f}"])
    print_table(["solver", f"runs at {CUBE_CUT}", "seconds a success"], rows)
    return [
        verdict(f"the default seed cuts {default}", default.cut <= CUBE_CUT),
        verdict(f"{costs[1] / costs[0]:.1f} times as fast; at least 10", costs[1] / costs[0] >= 10),
    ]


def large(options: argparse.Namespace, folder: Path) -> list[bool]:
    """Meshes of a million vertices at k = 64, with no flags and with a time limit."""
    rows, verdicts = [], []
    for name in options.meshes:
        task = Task(write_graph(folder / f"{name}.graph", MESHES[name]), 64)
        ours, metis, timed = task.pdit(), task.metis(), task.pdit("--time-limit", TIME_LIMIT)
        times = (f"{result.seconds:.2f}" for result in (ours, metis, timed))
        rows.append([name, ours, metis, timed, *times, f"{ours.megabytes:.0f}"])
        verdicts.append(
            (
                ours.seconds <= 20 * metis.seconds,
                ours.megabytes < 2000,
                ours.cut <= metis.cut,
                timed.seconds <= 1.1 * TIME_LIMIT,
            )
        )
    solvers = ["pdit", "gpmetis", f"pdit in {TIME_LIMIT} s"]
    print_table(["mesh", *solvers, *(f"{solver}, s" for solver in solvers), "pdit, MB"], rows)
    claims = ["within 20 times gpmetis's time", "under 2 GB", "no larger a cut", "limit within 10%"]
    return [verdict(claim, all(row[i] for row in verdicts)) for i, claim in enumerate(claims)]


def main() -> None:
    sections = {each.__name__: each for each in (quality, equal, defaults, cube, large)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=sections, default=list(sections))
    parser.add_argument("--graphs", nargs="*", default=GRAPHS, help="names in partition/")
    parser.add_argument("--parts", nargs="+", type=int, default=PARTS)
    parser.add_argument("--meshes", nargs="+", choices=MESHES, default=list(MESHES))
    parser.add_argument("--restarts", type=int, default=300, help="of KaFFPa on the cube")
    parser.add_argument("--results", type=Path, help="gather the quality table here, over runs")
    options = parser.parse_args()
    print(machine())
    verdicts = []
    with tempfile.TemporaryDirectory() as folder:
        for name in options.only:
            print(f"\n{name}: {sections[name].__doc__}\n", flush=True)
            verdicts += sections[name](options, Path(folder))
    sys.exit(0 if all(verdicts) else 1)


if __name__ == "__main__":
    main()
