"""Solves QOBLIB's LP files and scores the answers by HiGHS's reader; times reading and refusing."""

import argparse
import lzma
import random
import sys
import tempfile
from pathlib import Path
from statistics import median

import highspy
import numpy as np
from benchlib import PDIT, data_file, machine, pdit, print_table, run, verdict

# Each model's best known value, and the share of it by which a result may fall short.
MODELS = {
    "C125-9": (34, 0.0),
    "R_500_005_1": (91, 0.0),
    "bqp_a010_t10_orig_b004_l0": (-110541, 0.005),
    "ms_03_050_002": (0, 0.0),
}


def score(model: Path, solution: Path) -> tuple[float, bool]:
    """The objective of a .sol file and whether it is feasible, in the model that HiGHS reads."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(model))
    whole = highs.getModel()
    lp, hessian = whole.lp_, whole.hessian_
    values = dict(line.split() for line in solution.read_text().splitlines()[1:])
    x = np.array([float(values[name]) for name in lp.col_names_])
    matrix = lp.a_matrix_
    terms = np.array(matrix.value_) * x.repeat(np.diff(matrix.start_))
    totals = np.bincount(matrix.index_, terms, lp.num_row_)
    objective = lp.offset_ + float(x @ lp.col_cost_)
    if hessian.dim_:
        # The lower triangle of Q, in x·Qx/2.
        rows, columns = np.array(hessian.index_), np.arange(len(x)).repeat(np.diff(hessian.start_))
        objective += float(
            x[rows] * x[columns] * np.where(rows == columns, 0.5, 1) @ hessian.value_
        )
    holds = [lp.row_lower_ <= totals, totals <= lp.row_upper_, x == x.round()]
    holds += [lp.col_lower_ <= x, x <= lp.col_upper_]
    return objective, all(np.all(each) for each in holds)


def solve_all(folder: Path, seconds: float) -> bool:
    table, met = [], []
    for name, (best, allowance) in MODELS.items():
        packed, plain, solution = data_file(f"lp/{name}.lp.xz"), folder / "m.lp", folder / "m.sol"
        report = pdit("solve", packed, "--time-limit", seconds, "-o", solution).report
        plain.write_bytes(lzma.decompress(packed.read_bytes()))
        objective, feasible = score(plain, solution)
        is_near = abs(objective - best) <= allowance * abs(best)
        met.append(feasible and is_near and objective == report["objective"])
        table.append([name, best, report["objective"], f"{objective:g}", feasible])
    print_table(["model", "best known", "pdit", "by HiGHS's reader", "feasible"], table)
    return verdict("each reaches its best known value, the portfolio within 0.5%", all(met))


def write_model(folder: Path, variables: int) -> tuple[Path, Path]:
    """Binaries that are each in five rows and a product, and a solution to score."""
    rng, model, zeros = random.Random(1), folder / f"{variables}.lp", folder / "zeros.sol"
    names = [f"x{index:07}" for index in range(variables)]
    with model.open("w") as file:
        file.write("Maximize\n obj: [\n")
        file.writelines(f" + 2 {name} * {rng.choice(names)}\n" for name in names)
        file.write("] / 2\nSubject To\n")
        for row in range(variables // 10):
            terms = "".join(f" + {rng.randint(1, 9)} {name}" for name in rng.sample(names, 50))
            file.write(f" c{row:06}:{terms} <= 100\n")
        file.write("Binaries\n" + "\n".join(names) + "\nEnd\n")
    zeros.write_text(f"{names[0]} 0\n")
    return model, zeros


def time_reading(folder: Path) -> bool:
    sizes = (10_000, 100_000)
    models = [write_model(folder, size) for size in sizes]
    rounds = [[run(PDIT, "evaluate", *files).seconds for files in models] for _ in range(9)]
    times = [median(each) for each in zip(*rounds, strict=True)]
    rows = [[f"{size:,}", f"{time:.3f}"] for size, time in zip(sizes, times, strict=True)]
    print_table(["variables", "to read and score, s"], rows)
    return verdict("ten times the size takes at most 12 times as long", times[1] <= 12 * times[0])


def time_refusals(folder: Path) -> bool:
    array = folder / "array.toml"
    array.write_text(f"version = 1\ngoal = 'minimise'\n[qubo]\nlinear = [{'1,' * 25_000_000}]\n")
    capped = ("sh", "-c", 'ulimit -v 4194304 && exec "$@"', "sh", PDIT)
    jobs = {
        "grid:10000x10000": ("partition", "grid:10000x10000", "-k", 2),
        "50 MB": ("solve", array),
    }
    times = {name: run(*capped, *job, statuses=(2,)).seconds for name, job in jobs.items()}
    print_table(["under 4 GB", "refused in, s"], ([n, f"{t:.3f}"] for n, t in times.items()))
    return verdict("each oversized input is refused in under a second", max(times.values()) < 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=5, help="the time limit for each model")
    seconds = parser.parse_args().seconds
    print(machine())
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        met = [solve_all(folder, seconds), time_reading(folder), time_refusals(folder)]
    sys.exit(0 if all(met) else 1)


if __name__ == "__main__":
    main()
