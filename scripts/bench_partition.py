"""Partitions beside gpmetis, KaFFPa strong, Mt-KaHyPar's quality preset and KaMinPar.

The exit status is 1 if a target is missed.
"""

import argparse
import json
import random
import statistics
import sys
import tempfile
from collections.abc import Callable, Iterator
from itertools import product
from math import prod
from pathlib import Path

import mtkahypar
from benchlib import machine, print_table, verdict
from partitioners import THREADS, Result, Task, public_graph, read_parts, write_graph

PUBLIC_MESHES = ["3elt", "4elt", "data", "uk"]
CIRCUITS = ["add20", "add32"]
SOCIAL = ["PGPgiantcompo", "github"]
PARTS = [2, 4, 8, 16, 32]
MANY_PARTS = [*PARTS, 64, 128, 256]
TIME_LIMIT = 5
CUBE_CUT = 177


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
        row = compare(Task(public_graph(name, folder), k), library)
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


def early(options: argparse.Namespace, folder: Path) -> list[bool]:
    """A limit of three times what gpmetis takes, or 0.2 s. Each entry is pdit's cut over its cut."""
    rows, ratios, overruns = [], [], []
    for name in [*options.graphs, *options.social]:
        for k in MANY_PARTS:
            task = Task(public_graph(name, folder), k)
            metis = sorted((task.metis() for _ in range(3)), key=lambda each: each.seconds)[1]
            limit = max(3 * metis.seconds, 0.2)
            ours = task.pdit("--time-limit", limit, "--threads", THREADS)
            ratios.append(ours.cut / metis.cut)
            overruns.append(ours.seconds / limit)
        cells = (f"{ratio:.3f}" for ratio in ratios[-len(MANY_PARTS) :])
        rows.append([name, *cells, f"{max(overruns[-len(MANY_PARTS) :]):.2f}"])
    print_table(["graph", *(f"k = {k}" for k in MANY_PARTS), "most of its limit"], rows)
    return [
        verdict(
            f"every run ends within 10% of its limit: {max(overruns):.2f}", max(overruns) <= 1.1
        ),
        verdict(f"and cuts no more than gpmetis: {max(ratios):.3f}", max(ratios) <= 1),
    ]


def preset(options: argparse.Namespace, folder: Path) -> list[bool]:
    """Cut and time over those of Mt-KaHyPar's quality preset, all on two threads."""
    library, table = mtkahypar.initialize(THREADS, False), dict[str, list[dict[str, Result]]]()
    for name, k in product([*options.graphs, *options.social], options.parts):
        task = Task(public_graph(name, folder), k)
        peer = task.mt_kahypar(library)
        row = {
            "Mt-KaHyPar": peer,
            "pdit, equal time": task.pdit("--time-limit", peer.seconds, "--threads", THREADS),
            "pdit, no flags": task.pdit("--threads", THREADS),
            "KaMinPar": task.kaminpar(),
        }
        if options.older:
            row["older, no flags"] = task.pdit("--threads", THREADS, binary=options.older)
        kind = "social" if name in SOCIAL else "circuits" if name in CIRCUITS else "meshes"
        table.setdefault(kind, []).append(row)
    table["all"] = [row for rows in table.values() for row in rows]

    def ratio(kind: str, solver: str, figure: str, base: str = "Mt-KaHyPar") -> float:
        pairs = ((vars(row[solver]), vars(row[base])) for row in table[kind])
        return statistics.geometric_mean(ours[figure] / theirs[figure] for ours, theirs in pairs)

    def cell(kind: str, solver: str) -> str:
        return f"{ratio(kind, solver, 'cut'):.3f} in {ratio(kind, solver, 'seconds'):.2f}"

    solvers = list(table["all"][0])[1:]
    print_table(["solver", *table], ([s, *(cell(kind, s) for kind in table)] for s in solvers))
    targets = [
        (f"at equal time, cuts on {kind}", ratio(kind, "pdit, equal time", "cut"), most)
        for kind, most in [("meshes", 0.97), ("social", 0.99)]
        if kind in table
    ]
    targets.append(("time with no flags", ratio("all", "pdit, no flags", "seconds"), 1))
    if options.older:
        change = ratio("all", "pdit, no flags", "cut", "older, no flags")
        targets.append(("cuts over the older build's", change, 1.005))
    return [
        verdict(f"{what}: {got:.3f}; at most {most}", got <= most) for what, got, most in targets
    ]


def connected(options: argparse.Namespace, folder: Path) -> list[bool]:
    """`--connected` beside `gpmetis -contig`. The pieces are counted here."""
    rows, ratios, is_whole = [], [], True
    for name in PUBLIC_MESHES:
        cells = []
        for k in options.parts:
            task = Task(public_graph(name, folder), k)
            ours, metis = task.pdit("--connected"), task.metis("-contig")
            is_whole &= task.pieces(read_parts(task.path.with_suffix(".pdit"))) == k
            ratios.append(ours.cut / metis.cut)
            cells.append(f"{ours} / {metis}")
        rows.append([name, *cells])
    print_table(["graph", *(f"k = {k}" for k in options.parts)], rows)
    mean = statistics.geometric_mean(ratios)
    return [
        verdict("every part is in one piece", is_whole),
        verdict(f"every cut is below gpmetis's: {mean:.3f} of it on average", max(ratios) < 1),
    ]


def defaults(options: argparse.Namespace, folder: Path) -> list[bool]:
    """4elt with no flags."""
    rows, verdicts = [], []
    for k in options.parts:
        task = Task(public_graph("4elt", folder), k)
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
    sections = {
        each.__name__: each for each in (quality, early, preset, connected, defaults, cube, large)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=sections, default=list(sections))
    parser.add_argument("--graphs", nargs="*", default=sorted(PUBLIC_MESHES + CIRCUITS))
    parser.add_argument("--social", nargs="*", default=SOCIAL, help="for `early` and `preset`")
    parser.add_argument("--older", type=Path, help="another build of pdit, for `preset`")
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
