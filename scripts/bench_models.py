"""Integer models and clauses with no tuning, beside HiGHS, CP-SAT and Local-MIP.

Each solver gets the same time and threads, and every result is scored on the model as HiGHS reads
it. The exit status is 1 if a target is missed.
"""

import argparse
import gzip
import json
import lzma
import math
import random
import statistics
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import highspy
import numpy as np
from benchlib import data_file, machine, pdit, print_table, run, verdict
from mip_peers import PEERS, Values

INFEASIBLE = math.inf


@dataclass(frozen=True)
class Case:
    source: str
    best_known: float
    target: float | None = None
    """The worst that a default run may give; any feasible result if None."""
    prototype: float = INFEASIBLE
    """What 100 lines of the method gave in floating point, which the machine alone should match."""
    is_for_machine: bool = False
    """Whether the machine should have most of a default run's time."""


PUBLIC = {
    "seymour": Case("models/seymour.mps.gz", 423, 423, 423, True),
    "fast0507": Case("models/fast0507.mps.gz", 174, 177, 177, True),
    "scpnrg1": Case("models/scpnrg1.lp.xz", 176, 176, 176, True),
    "air05": Case("models/air05.mps.gz", 26374, 1.1 * 26374, 33248),
    "eil33-2": Case("models/eil33-2.mps.gz", 934.008, None, 1125),
    "p2756": Case("models/p2756.mps.gz", 3124, None, 3260),
    "10teams": Case("models/10teams.mps.gz", 924, None, 940),
    "roster-30x28": Case("../inputs/models/roster-30x28.lp.xz", 1024, 1030, 1043, True),
    "frb45-21-3": Case("models/frb45-21-3.lp.xz", 45, 44, 43),
    "f1000": Case("models/f1000.cnf", 0, None, 0, True),
    "logistics.c": Case("models/logistics.c.cnf.gz", 0, None, 0, True),
    "Addition_000_Small": Case("models/Addition_000_Small.lp.xz", 0),
    "network05": Case("models/network05.lp.xz", 65500),
    "c20200": Case("constrained/c20200.txt", 2391, None, 2396),
    "d10100": Case("constrained/d10100.txt", 6347, None, 6433),
}
SMALL = {
    name: Case(f"../inputs/models/{name}.lp", best, best * (0.99 if "chain" in name else 1.01))
    for name, best in [
        ("chain-1000", 247),
        ("lot-sizing-5", 296),
        ("tour-mtz-16", 293),
        ("job-shop-8x5", 53),
        ("depots-10x30", 4462),
    ]
} | {"brock200_4": Case("models/brock200_4.clq.wcnf.xz", 183, 183)}
# No setting was chosen on these.
HELD_OUT = {
    "uf250-01": Case("models/uf250-01.cnf", 0),
    "C125-9": Case("lp/C125-9.lp.xz", 34, 34),
    "R_500_005_1": Case("lp/R_500_005_1.lp.xz", 91, 91),
    "bqp_a010": Case("lp/bqp_a010_t10_orig_b004_l0.lp.xz", -110541, -0.995 * 110541),
    "ms_03_050_002": Case("lp/ms_03_050_002.lp.xz", 0, 0),
}
CASES = PUBLIC | SMALL | HELD_OUT


def binary_lp(objective: str, rows: list[str], variables: list[str]) -> str:
    listed = [f" c{index}: {row}" for index, row in enumerate(rows)]
    parts = ["Minimize", f" obj: {objective}", "Subject To", *listed, "Binary", *variables, "End\n"]
    return "\n".join(parts)


def clauses_as_lp(text: str) -> str:
    """A CNF, or a WCNF whose soft clauses have one literal. Variable 7 is named x7."""
    lines = [line.split() for line in text.split("%")[0].splitlines() if line[:1] != "c"]
    header, *lines = (line for line in lines if line)
    rows, costs, constant = [], [], 0
    for line in lines:
        numbers = [int(word) for word in line[:-1]]
        weight = numbers.pop(0) if header[1] == "wcnf" else None
        if weight is not None and weight < int(header[4]):
            [literal] = numbers
            costs.append(f"{-weight if literal > 0 else weight:+} x{abs(literal)}")
            constant += weight * (literal > 0)
        else:
            terms = " ".join(f"{'+' if x > 0 else '-'} x{abs(x)}" for x in numbers)
            rows.append(f"{terms} >= {1 - sum(x < 0 for x in numbers)}")
    variables = [f"x{number + 1}" for number in range(int(header[2]))]
    return binary_lp(" ".join([*costs, f"+ {constant}"]), rows, variables)


def assignment_as_lp(text: str) -> str:
    """A generalised assignment in OR-Library's format."""
    agents, jobs, *rest = (int(word) for word in text.split())
    costs, weights, room = rest, rest[agents * jobs :], rest[2 * agents * jobs :]
    pairs = [(job, agent) for job in range(jobs) for agent in range(agents)]
    rows = [" + ".join(f"x{j}_{a}" for a in range(agents)) + " = 1" for j in range(jobs)]
    for a in range(agents):
        load = " + ".join(f"{weights[a * jobs + j]} x{j}_{a}" for j in range(jobs))
        rows.append(f"{load} <= {room[a]}")
    objective = " + ".join(f"{costs[a * jobs + j]} x{j}_{a}" for j, a in pairs)
    return binary_lp(objective, rows, [f"x{j}_{a}" for j, a in pairs])


class Model:
    """A case in the files that the solvers read. Its values are negated if it is maximised."""

    def __init__(self, case: Case, folder: Path) -> None:
        self.source, self.folder = data_file(case.source), folder
        content, kind = self.source.read_bytes(), self.source.suffix
        if kind in (".gz", ".xz"):
            content = gzip.decompress(content) if kind == ".gz" else lzma.decompress(content)
            kind = self.source.suffixes[-2]
        plain = folder / ("model.mps" if kind == ".mps" else "model.lp")
        convert = {".cnf": clauses_as_lp, ".wcnf": clauses_as_lp, ".txt": assignment_as_lp}
        plain.write_text(convert.get(kind, str)(content.decode()))
        self.source = plain if kind == ".txt" else self.source
        self.prefix = "x" if "cnf" in kind else ""
        reader = highspy.Highs()
        reader.setOptionValue("output_flag", False)
        reader.readModel(str(plain))
        reader.writeModel(str(folder / "peers.mps"))
        whole = reader.getModel()
        self.lp, self.hessian = whole.lp_, whole.hessian_
        self.sign = -1 if self.lp.sense_ == highspy.ObjSense.kMaximize else 1

    def score(self, values: Values) -> float:
        lp, matrix = self.lp, self.lp.a_matrix_
        x = np.array([values.get(name, 0.0) for name in lp.col_names_]).round()
        terms = np.array(matrix.value_) * x.repeat(np.diff(matrix.start_))
        totals = np.bincount(matrix.index_, terms, lp.num_row_)
        objective = lp.offset_ + float(x @ lp.col_cost_)
        if self.hessian.dim_:
            # The lower triangle of Q, in x·Qx/2.
            rows = np.array(self.hessian.index_)
            columns = np.arange(len(x)).repeat(np.diff(self.hessian.start_))
            halves = np.where(rows == columns, 0.5, 1)
            objective += float(x[rows] * x[columns] * halves @ self.hessian.value_)
        holds = [lp.row_lower_ <= totals + 1e-6, totals - 1e-6 <= lp.row_upper_]
        holds += [lp.col_lower_ <= x, x <= lp.col_upper_]
        return round(self.sign * objective, 3) if all(map(np.all, holds)) else INFEASIBLE

    def by_pdit(self, *flags: object) -> tuple[float, float]:
        """The result, and the machine's share of the operators' time."""
        report = pdit("solve", self.source, *flags).report
        values = {self.prefix + name: value for name, value in report["values"].items()}
        times = [(each["on"], each["seconds"]) for each in report["operators"]]
        on_machine = sum(seconds for on, seconds in times if on == "machine")
        return self.score(values), on_machine / sum(seconds for _, seconds in times)

    def by_peer(self, peer: str, seconds: float, threads: int, seed: int) -> float:
        script, found = Path(__file__).with_name("mip_peers.py"), self.folder / "found.json"
        run(sys.executable, script, peer, self.folder / "peers.mps", seconds, threads, seed, found)
        return min(map(self.score, json.loads(found.read_text())), default=INFEASIBLE)

    def show(self, value: float) -> str:
        return "infeasible" if value == INFEASIBLE else f"{self.sign * value + 0:g}"


def quality(folder: Path, arguments: argparse.Namespace) -> bool:
    seeds, claims, matched, level = range(1, arguments.seeds + 1), [], 0, 0
    seconds, threads, median = arguments.seconds, arguments.threads, statistics.median_high
    print_table(["model", "best known", "pdit", "machine's time", "machine alone", *PEERS], [])
    for name in arguments.models:
        case, model = CASES[name], Model(CASES[name], folder)
        budget = ["--time-limit", seconds, "--threads", threads, "--seed"]
        runs = [model.by_pdit(*budget, seed) for seed in seeds]
        whole, share = median(each[0] for each in runs), median(each[1] for each in runs)
        alone = median(model.by_pdit(*budget, seed, "--finish=false")[0] for seed in seeds)
        rivals = [] if arguments.no_peers or model.hessian.dim_ else list(PEERS)
        peers = [median(model.by_peer(p, seconds, threads, s) for s in seeds) for p in rivals]
        shown = [model.show(whole), f"{share:.0%}", *map(model.show, [alone, *peers])]
        print("| " + " | ".join([name, f"{case.best_known:g}", *shown]) + " |", flush=True)
        worst = sys.float_info.max if case.target is None else model.sign * case.target
        aim = "feasible" if case.target is None else f"{case.target:g} or better"
        claims.append((f"{name} is {aim}", whole <= worst))
        if case.is_for_machine:
            claims.append((f"the machine has 70% of the time on {name}", share >= 0.7))
        if name in PUBLIC:
            claims.append((f"the machine alone is feasible on {name}", alone < INFEASIBLE))
            matched += alone <= model.sign * case.prototype
            level += bool(peers) and whole <= min(peers)
    if PUBLIC.keys() <= set(arguments.models):
        claims.append((f"the machine alone matches the prototype on 12: {matched}", matched >= 12))
        if not arguments.no_peers:
            claims.append((f"pdit equals or beats the best peer on 11: {level}", level >= 11))
    verdicts = [verdict(claim, holds) for claim, holds in claims]
    return all(verdicts)


def sweep_seconds(model: Path, sweeps: int, *flags: str) -> float:
    """What one sweep of one replica takes on one thread, at the temperature where covers are found."""
    plain = ["solve", model, "--threads", 1, "--replicas", 32, "--finish=false", "--live-rows"]
    plain += ["--start-temperature", 0.05, "--end-temperature", 0.05, *flags, "--sweeps"]
    short, long = (
        statistics.median(pdit(*plain, count).report["seconds"] for _ in range(3))
        for count in (sweeps // 5, sweeps)
    )
    return float(long - short) / (32 * (sweeps - sweeps // 5))


def write_cover(path: Path, rows: int) -> int:
    """A set cover in the shape of fast0507, which has 507 rows. Returns its nonzeros."""
    rng, columns = random.Random(1), [f"x{index}" for index in range(124 * rows)]
    members: list[list[str]] = [[] for _ in range(rows)]
    for column in columns:
        for row in rng.sample(range(rows), rng.randint(3, 10)):
            members[row].append(column)
    objective = "\n + ".join(f"{rng.randint(1, 2)} {column}" for column in columns)
    path.write_text(binary_lp(objective, [" + ".join(row) + " >= 1" for row in members], columns))
    return sum(map(len, members))


def speed(folder: Path) -> bool:
    seymour, met = data_file(PUBLIC["seymour"].source), []
    has_avx512 = "avx512bw" in Path("/proc/cpuinfo").read_text()
    for vector, floor in [("avx512", 6), ("avx2", 3)][not has_avx512 :]:
        rate = 33_549 / sweep_seconds(seymour, 2500, "--vector", vector) / 1e9
        claim = f"seymour runs at {floor} G terms a second with {vector}: {rate:.1f}"
        met.append(verdict(claim, rate >= floor))
    table, path = [], folder / "cover.lp"
    for rows in (507, 5070):
        nonzeros = write_cover(path, rows)
        megabytes = pdit("solve", path, "--rounds", 2, "--finish=false").megabytes
        table.append((nonzeros, 1e3 * sweep_seconds(path, 30_000 // rows * 5), megabytes))
    rows_shown = ([f"{count:,}", f"{time:.3f}", f"{size:.0f}"] for count, time, size in table)
    print_table(["nonzeros", "ms a sweep of one replica", "MB"], rows_shown)
    growth = max(large / small for small, large in zip(*table, strict=True))
    met.append(verdict(f"ten times the size takes at most 15 times: {growth:.1f}", growth <= 15))
    return all(met)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["quality", "speed"])
    parser.add_argument("--models", nargs="+", choices=list(CASES), default=list(CASES))
    parser.add_argument("--seconds", type=float, default=5)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--no-peers", action="store_true")
    arguments = parser.parse_args()
    print(f"Measured on {machine()}")
    with tempfile.TemporaryDirectory() as name:
        met = [
            arguments.only == "quality" or speed(Path(name)),
            arguments.only == "speed" or quality(Path(name), arguments),
        ]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
