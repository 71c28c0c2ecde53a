"""What each operator and presolve rule is worth: the default search with one of them switched off.

The instances are generated here from fixed seeds, and no constant was tuned on them. Each search has its
default effort, which is counted in work, so the figures are the same on any computer.
"""

import argparse
import itertools
import random
import statistics
import sys
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from benchlib import pdit, print_table

Edge = tuple[int, int, int]
Sum = Iterable[tuple[int, str]]
Instance = tuple[str, str, str]
"""A file's suffix, its text, and the command with its flags."""
ESSENTIAL = {"multilevel", "coarsening", "bookkeeping"}
FOR_ROWS = {"propagate", "slack", "one-hot", "pairs", "conflicts"}


def graph(edges: Iterable[Edge], command: str) -> Instance:
    weights = {(min(a, b), max(a, b)): weight for a, b, weight in edges if a != b}
    return ".edges", "".join(f"{a} {b} {w}\n" for (a, b), w in weights.items()), command


def model(cost: Sum, rows: Iterable[tuple[Sum, str]]) -> Instance:
    names: set[str] = set()

    def total(terms: Sum) -> str:
        pairs = list(terms)
        names.update(name for _, name in pairs)
        return " ".join(f"{weight:+} {name}" for weight, name in pairs)

    lines = ["Minimize", f" obj: {total(cost)}", "Subject To"]
    lines += [f" r{i}: {total(terms)} {bound}" for i, (terms, bound) in enumerate(rows)]
    return ".lp", "\n".join([*lines, "Binary", *sorted(names), "End", ""]), "solve"


def geometric(rng: random.Random, count: int, command: str) -> Instance:
    radius = (3.5 / count) ** 0.5
    points = [complex(x, rng.random()) for x in sorted(rng.random() for _ in range(count))]
    reach = int(2 * radius * count)
    pairs = ((a, b) for a in range(count) for b in range(max(a - reach, 0), a))
    return graph(((a, b, 1) for a, b in pairs if abs(points[a] - points[b]) < radius), command)


def hubs(rng: random.Random) -> Instance:
    ends, edges = [0], []
    for vertex in range(1, 3000):
        for other in rng.choices(ends, k=rng.choice([1, 1, 2, 4])):
            edges.append((vertex, other, 1))
            ends += [vertex, other]
    return graph(edges, "partition -k 12")


def spin_glass(rng: random.Random, side: int = 30) -> Instance:
    cells = itertools.product(range(side), repeat=2)
    pairs = [(x, y, n) for x, y in cells for n in [((x + 1) % side, y), (x, (y + 1) % side)]]
    edges = [(x * side + y, u * side + v, rng.randint(-9, 9) or 1) for x, y, (u, v) in pairs]
    return graph(edges, "maxcut")


def sparse(rng: random.Random, count: int, edges: int, command: str, heavy: int = 0) -> Instance:
    weights = [10**7 if i < heavy else rng.randint(1, 9) if heavy else 1 for i in range(edges)]
    return graph(((rng.randrange(count), rng.randrange(count), w) for w in weights), command)


def knapsack(rng: random.Random, count: int = 120) -> Instance:
    weights = [[rng.randint(1, 999) for _ in range(count)] for _ in range(6)]
    profits = [sum(column) // 6 + rng.randint(0, 500) for column in zip(*weights, strict=True)]
    rows = [([(w, f"x{i}") for i, w in enumerate(r)], f"<= {sum(r) // 3}") for r in weights]
    return model([(-profit, f"x{i}") for i, profit in enumerate(profits)], rows)


def with_slack(rng: random.Random, count: int = 60) -> Instance:
    weights = [rng.randint(1, 99) for _ in range(count)]
    terms = dict(enumerate([*weights, *(2**bit for bit in range(10))]))
    profits = [weight + rng.randint(0, 20) for weight in weights]
    penalty, capacity = 10_000, 1000
    linear = {i: penalty * w * (w - 2 * capacity) for i, w in terms.items()}
    lines = [f"{i} {i} {v - (profits[i] if i < count else 0)}" for i, v in linear.items()]
    pairs = list(itertools.combinations(terms, 2))
    lines += [f"{a} {b} {2 * penalty * terms[a] * terms[b]}" for a, b in pairs]
    header = f"p qubo 0 {len(terms)} {len(terms)} {len(pairs)}"
    return ".qubo", "\n".join([header, *lines, ""]), "solve"


def assignment(rng: random.Random, jobs: int = 60, agents: int = 8) -> Instance:
    size = {f"x{j}_{a}": rng.randint(1, 100) for j in range(jobs) for a in range(agents)}
    rows: list[tuple[Sum, str]] = []
    rows += [([(1, f"x{j}_{a}") for a in range(agents)], "= 1") for j in range(jobs)]
    for agent in range(agents):
        terms = [(size[f"x{j}_{agent}"], f"x{j}_{agent}") for j in range(jobs)]
        rows.append((terms, f"<= {sum(weight for weight, _ in terms) * 4 // 5 // agents}"))
    return model([(111 - s + rng.randint(-10, 10), name) for name, s in size.items()], rows)


def independent_set(rng: random.Random, count: int = 300) -> Instance:
    pairs = [rng.sample(range(count), 2) for _ in range(5 * count)]
    rows = [([(1, f"x{a}"), (1, f"x{b}")], "<= 1") for a, b in pairs]
    return model([(-rng.randint(1, 20), f"x{i}") for i in range(count)], rows)


FAMILIES: dict[str, Callable[[random.Random], Instance]] = {
    "mesh": lambda rng: geometric(rng, 3000, "partition -k 12 --imbalance 1 --rounds 6"),
    "small mesh": lambda rng: geometric(rng, 80, "partition -k 4 --imbalance 0"),
    "hubs": hubs,
    "spin glass": spin_glass,
    "random cut": lambda rng: sparse(rng, 1500, 4000, "maxcut"),
    "wide weights": lambda rng: sparse(rng, 90, 400, "maxcut", heavy=20),
    "coloring": lambda rng: sparse(rng, 180, 11_000, "color -k 21"),
    "knapsack": knapsack,
    "penalty QUBO": with_slack,
    "assignment": assignment,
    "independent set": independent_set,
}


def cost(report: dict[str, Any], command: str) -> float | None:
    """Less is better. None is an infeasible result."""
    if "conflicts" in report:
        return float(report["conflicts"])
    value = float(report["cut"] if "cut" in report else report["objective"])
    return (-value if command == "maxcut" else value) if report["feasible"] else None


def losses(name: str, seeds: int, folder: str) -> dict[str, list[float | None]]:
    """For each operator that runs on the family, the cost without it less that with it."""
    found: dict[str, list[float | None]] = defaultdict(list)
    for seed in range(1, seeds + 1):
        suffix, text, words = FAMILIES[name](random.Random(seed))
        path = Path(folder, f"instance{suffix}")
        path.write_text(text)
        command, *flags = words.split()
        whole = pdit(command, path, *flags).report
        usual = cost(whole, command)
        if usual is None:
            sys.exit(f"the default search found no feasible result for {name}, seed {seed}")
        found[""].append(usual)
        skipped = ESSENTIAL | (set() if command == "solve" else FOR_ROWS)
        for operator in (entry["name"] for entry in whole["operators"]):
            if operator not in skipped:
                without = cost(pdit(command, path, *flags, "--without", operator).report, command)
                found[operator].append(None if without is None else without - usual)
    return found


def summary(values: list[float | None]) -> str:
    known = [value for value in values if value is not None]
    if len(known) < len(values):
        return f"infeasible in {len(values) - len(known)} of {len(values)}"
    error = statistics.stdev(known) / len(known) ** 0.5 if len(known) > 1 else 0
    return f"{statistics.mean(known):+.1f} ± {error:.1f}" if any(known) else ""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=FAMILIES, action="append")
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()

    def row(name: str) -> list[str]:
        with tempfile.TemporaryDirectory() as folder:
            found = losses(name, arguments.seeds, folder)
        usual = f"{statistics.mean(value or 0 for value in found.pop('')):.1f}"
        changes = {operator: summary(values) for operator, values in found.items()}
        changed = ", ".join(f"`{operator}` {text}" for operator, text in changes.items() if text)
        same = ", ".join(f"`{operator}`" for operator, text in changes.items() if not text)
        return [name, usual, changed, same]

    header = ["family", "mean cost", "mean rise without", "no change without"]
    print_table(header, map(row, arguments.only or FAMILIES))


if __name__ == "__main__":
    main()
