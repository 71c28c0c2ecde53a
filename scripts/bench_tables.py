"""Problems with full tables, beside PyMaxflow's alpha-expansion and toulbar2.

Each solver gets the same time, and every result is scored here from its states. toulbar2 runs its
best-first search and its neighbourhood search side by side, and the better counts. Alpha-expansion
runs on one thread until it converges. The exit status is 1 if a target is missed.
"""

import argparse
import lzma
import math
import multiprocessing
import random
import statistics
import sys
import tempfile
import time
import tomllib
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path

from benchlib import data_file, machine, pdit, print_table, verdict

Costs = dict[tuple[int, ...], int]


@dataclass
class Network:
    """A cost function network. A tuple that is not listed has its function's default cost."""

    domains: list[int]
    top: int
    functions: list[tuple[tuple[int, ...], int, Costs]] = field(default_factory=list)

    @staticmethod
    def read(text: str) -> "Network":
        words = map(int, text.split()[1:])
        variables, _, functions, top = (next(words) for _ in range(4))
        network = Network([next(words) for _ in range(variables)], top)
        for _ in range(functions):
            scope = tuple(next(words) for _ in range(next(words)))
            default, tuples = next(words), next(words)
            costs = {tuple(next(words) for _ in scope): next(words) for _ in range(tuples)}
            network.functions.append((scope, default, costs))
        return network

    def add(self, scope: tuple[int, ...], cost: Callable[..., int], default: int = 0) -> None:
        tuples = product(*(range(self.domains[variable]) for variable in scope))
        costs = {states: c for states in tuples if (c := cost(*states)) != default}
        self.functions.append((scope, default, costs))

    def wcsp(self) -> str:
        lines: list[Sequence[object]] = [
            ["made", len(self.domains), max(self.domains), len(self.functions), self.top],
            self.domains,
        ]
        for scope, default, costs in self.functions:
            lines.append([len(scope), *scope, default, len(costs)])
            lines += [[*states, cost] for states, cost in costs.items()]
        return "".join(" ".join(map(str, line)) + "\n" for line in lines)

    def score(self, states: Sequence[int] | None) -> float:
        if states is None or any(s >= size for s, size in zip(states, self.domains, strict=True)):
            return math.inf
        total = sum(
            costs.get(tuple(states[v] for v in scope), default)
            for scope, default, costs in self.functions
        )
        return total if total < self.top else math.inf


@dataclass
class Image:
    """Each pixel's cost for each label, row by row, and one table for all pairs of neighbours."""

    width: int
    unary: list[list[int]]
    table: list[list[int]]

    @staticmethod
    def read(text: str) -> "Image":
        file = tomllib.loads(text)
        [tables] = file["tables"]
        unary = [file["fields"][str(pixel)] for pixel in range(file["variables"])]
        pairs = sorted((a, b) for a, b, *weight in tables["pairs"] if weight in ([], [1]))
        image = Image(max(b - a for a, b in pairs), unary, tables["values"])
        assert pairs == image.pairs()
        return image

    def pairs(self) -> list[tuple[int, int]]:
        count, width = len(self.unary), self.width
        across = [(a, a + 1) for a in range(count) if (a + 1) % width]
        return sorted(across + [(a, a + width) for a in range(count - width)])

    def toml(self) -> str:
        lines = ["version = 1", 'goal = "minimise"', f"variables = {len(self.unary)}"]
        lines += [f"states = {len(self.table)}"]
        lines += ["[fields]", *(f"{pixel} = {costs}" for pixel, costs in enumerate(self.unary))]
        lines += ["[[tables]]", f"values = {self.table}"]
        return "\n".join([*lines, f"pairs = {[list(pair) for pair in self.pairs()]}", ""])

    def score(self, states: Sequence[int]) -> float:
        own = sum(costs[state] for costs, state in zip(self.unary, states, strict=True))
        return own + sum(self.table[states[a]][states[b]] for a, b in self.pairs())


def noisy_rectangles() -> Image:
    """Restores 32 grey levels of 200 by 200 pixels."""
    rng, side, levels = random.Random(1), 200, range(32)
    truth = [16] * side**2
    for _ in range(40):
        x, y, level = rng.randrange(side), rng.randrange(side), rng.choice(levels)
        columns, rows = (range(at, min(side, at + rng.randint(8, 70))) for at in (x, y))
        for column, row in product(columns, rows):
            truth[row * side + column] = level
    seen = [round(rng.gauss(level, 4)) for level in truth]
    unary = [[min((level - value) ** 2, 100) for level in levels] for value in seen]
    return Image(side, unary, [[8 * min(abs(a - b), 5) for b in levels] for a in levels])


def duplex_links() -> Network:
    """Frequencies for 60 radio links, whose two directions must lie 238 apart."""
    rng, links = random.Random(2), 60
    frequencies = [16 + 14 * step + shift for shift in (0, 238) for step in range(14)]
    network = Network([len(frequencies)] * 2 * links, 10**6)

    def add(a: int, b: int, allows: Callable[[int], bool], cost: int, default: int) -> None:
        network.add(
            (a, b), lambda s, t: cost * (not allows(abs(frequencies[s] - frequencies[t]))), default
        )

    places = [(rng.random(), rng.random()) for _ in range(links)]
    for link in range(links):
        add(2 * link, 2 * link + 1, (238).__eq__, network.top, network.top)
    for a, b in product(range(2 * links), repeat=2):
        if a // 2 < b // 2 and math.dist(places[a // 2], places[b // 2]) < 0.35:
            add(a, b, rng.choice([10, 20, 40, 60]).__lt__, rng.choice([1, 10, 100, 1000]), 0)
    return network


def gauge_glass() -> Network:
    """Six-state clocks on a torus of 30 by 30, each pair with a random twist."""
    rng, side, costs = random.Random(3), 30, [0, 1, 3, 4, 3, 1]
    network = Network([6] * side**2, 10**6)
    for x, y, (right, down) in product(range(side), range(side), [(1, 0), (0, 1)]):
        pair = (y * side + x, (y + down) % side * side + (x + right) % side)
        twist = rng.randrange(6)
        network.add(pair, lambda s, t, twist=twist: costs[(s - t + twist) % 6])
    return network


def random_tables() -> Network:
    """200 variables of 10 states, and 800 tables with no structure."""
    rng, network = random.Random(4), Network([10] * 200, 10**6)
    for _ in range(800):
        network.add(tuple(rng.sample(range(200), 2)), lambda _s, _t: rng.randrange(100))
    return network


PUBLIC = {
    "stereo-motorcycle.toml": (449205, 0.5),
    "CELAR6-SUB0.wcsp": (159, 0),
    "505.wcsp": (21253, 1),
    "scen06.wcsp": (3389, 10),
}
"""Each file's optimum, or alpha-expansion's result, and how many percent above it pdit may end."""

MADE: dict[str, Callable[[], Image | Network]] = {
    "rectangles.toml": noisy_rectangles,
    "duplex.wcsp": duplex_links,
    "gauge-glass.wcsp": gauge_glass,
    "random.wcsp": random_tables,
}
"""No constant was tuned on these."""


def write(path: Path) -> None:
    if path.name in PUBLIC:
        path.write_bytes(lzma.decompress(data_file(f"tables/{path.name}.xz").read_bytes()))
    else:
        made = MADE[path.name]()
        path.write_text(made.toml() if isinstance(made, Image) else made.wcsp())


def scores(path: Path, results: Sequence[Sequence[int]]) -> list[float]:
    problem = (Image if path.suffix == ".toml" else Network).read(path.read_text())
    return [problem.score(states) for states in results]


def alpha_expansion(path: Path) -> str:
    import numpy as np
    from maxflow.fastmin import aexpansion_grid

    image, start = Image.read(path.read_text()), time.perf_counter()
    unary = np.array(image.unary, dtype=float).reshape(-1, image.width, len(image.table))
    labels = aexpansion_grid(unary, np.array(image.table, dtype=float))
    seconds = time.perf_counter() - start
    return f"{image.score(labels.ravel().tolist())} (alpha-expansion, {seconds:.1f} s)"


def toulbar2(path: Path, seconds: int, neighbourhoods: bool) -> float:
    import pytoulbar2

    solver = pytoulbar2.CFN(vns=-1 if neighbourhoods else None)
    solver.Read(str(path))
    try:
        solver.Solve(timeLimit=seconds)
    except pytoulbar2.pytoulbar2.tb2.SolverOut:
        pass
    found = solver.GetSolutions()
    return Network.read(path.read_text()).score(found[-1][1] if found else None)


def workers() -> ProcessPoolExecutor:
    """A child's peak memory counts this process's too, and toulbar2 has global state. So all that is
    large runs in a process of its own."""
    return ProcessPoolExecutor(2, multiprocessing.get_context("spawn"), max_tasks_per_child=1)


def peer(path: Path, seconds: int, pool: ProcessPoolExecutor) -> str:
    if path.suffix == ".toml":
        return pool.submit(alpha_expansion, path).result()
    return f"{min(pool.map(toulbar2, [path] * 2, [seconds] * 2, [False, True]))} (toulbar2)"


def quality(folder: Path, arguments: argparse.Namespace, pool: ProcessPoolExecutor) -> bool:
    table, claims = [], []
    budget = ["--time-limit", arguments.seconds, "--threads", 2]
    for name in arguments.instances:
        path = folder / name
        pool.submit(write, path).result()
        runs = [pdit("solve", path, *budget, "--seed", s + 1) for s in range(arguments.seeds)]
        costs = pool.submit(scores, path, [run.report["states"] for run in runs]).result()
        cost, megabytes = statistics.median_high(costs), max(run.megabytes for run in runs)
        rival = "not run" if arguments.no_peers else peer(path, arguments.seconds, pool)
        best, percent = PUBLIC.get(name, (None, 0))
        table.append([path.stem, best or "", cost, max(costs), f"{megabytes:.0f}", rival])
        if best:
            on_sim = all(run.report["backend"] == "sim" for run in runs)
            holds = on_sim and cost <= best * (1 + percent / 100) and megabytes < 150
            claims.append((f"{path.stem} is within {percent}% on sim, in under 150 MB", holds))
    print_table(["problem", "reference", "pdit, median", "worst", "MB", "peer"], table)
    verdicts = [verdict(claim, holds) for claim, holds in claims]
    return all(verdicts)


def speed(folder: Path, pool: ProcessPoolExecutor) -> bool:
    path = folder / "stereo-motorcycle.toml"
    pool.submit(write, path).result()

    def rate(sweeps: int, *flags: object) -> float:
        plain = ["--threads", 1, "--finish=false", "--proposal", "any", "--sweeps", sweeps]
        plain += ["--start-temperature", 20, "--end-temperature", 2]
        reports = [pdit("solve", path, *plain, *flags).report for _ in range(3)]
        return statistics.median(float(r["updates"] / r["seconds"]) for r in reports)

    scalar = rate(1000, "--backend", "float", "--replicas", 1)
    vector = rate(1000, "--backend", "sim", "--replicas", 16)
    rows = [["float", f"{scalar / 1e6:.0f}"], ["sim", f"{vector / 1e6:.0f}"]]
    print_table(["stereo, one thread", "million updates a second"], rows)
    return verdict(f"sim is ten times as fast: {vector / scalar:.1f}", vector >= 10 * scalar)


def main() -> None:
    names = [*PUBLIC, *MADE]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["quality", "speed"])
    parser.add_argument("--instances", nargs="+", choices=names, default=names)
    parser.add_argument("--seconds", type=int, default=5)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--no-peers", action="store_true")
    arguments = parser.parse_args()
    print(f"Measured on {machine()}")
    with tempfile.TemporaryDirectory() as name, workers() as pool:
        met = [
            arguments.only == "quality" or speed(Path(name), pool),
            arguments.only == "speed" or quality(Path(name), arguments, pool),
        ]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
