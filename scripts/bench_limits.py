"""How closely a search keeps its time limit, Ctrl-C and SIGTERM, on dense, long and wide models.

Each overrun is counted to the end of the process. The exit status is 1 if one is above 0.2 s.
"""

import argparse
import json
import random
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchlib import PDIT, machine, pdit, print_table, verdict

LIMIT = 2.0
ALLOWED = 0.2
SHAPES = {
    "dense": (100, 10_000, 100),
    "long": (2_000, 200_000, 5),
    "wide": (200_000, 5, 200_000),
    "sparse": (200_000, 100_000, 8),
}
"""The binaries, the rows and the terms of each row."""


def knapsack(variables: int, rows: int, length: int) -> str:
    """An LP file in which all zeros is feasible."""
    rng = random.Random(1)
    profits = " + ".join(f"{rng.randint(1, 99)} x{v}" for v in range(variables))
    lines = ["Maximize", f" obj: {profits}", "Subject To"]
    for row in range(rows):
        terms = [(rng.randint(1, 99), v) for v in rng.sample(range(variables), length)]
        total = " + ".join(f"{weight} x{v}" for weight, v in terms)
        lines.append(f" r{row}: {total} <= {sum(weight for weight, _ in terms) // 2}")
    return "\n".join([*lines, "Binary", *(f" x{v}" for v in range(variables)), "End", ""])


def after_signal(path: Path, number: int, wait: float) -> tuple[float, bool]:
    """The seconds from a signal to the end, and whether a feasible result was still reported."""
    command = [str(PDIT), "solve", str(path), "--time-limit", "600", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        try:
            output, _ = process.communicate(timeout=wait)
            return 0.0, json.loads(output)["status"] == "optimal"
        except subprocess.TimeoutExpired:
            process.send_signal(number)
        sent = time.perf_counter()
        output, _ = process.communicate()
        late = time.perf_counter() - sent
    if process.returncode == -number:
        # It was still reading the file, which took longer this time.
        return after_signal(path, number, wait + 0.1)
    report = json.loads(output)
    return late, report["interrupted"] and report["feasible"]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=SHAPES, action="append")
    names = parser.parse_args().only or SHAPES
    print(machine())
    rows, worst, all_feasible = [], 0.0, True
    with tempfile.TemporaryDirectory() as folder:
        for name in names:
            path = Path(folder, f"{name}.lp")
            path.write_text(knapsack(*SHAPES[name]))
            timed = pdit("solve", path, "--time-limit", LIMIT)
            reading = timed.seconds - timed.report["seconds"]
            # An early signal falls in presolve, and a later one in the search.
            ends = [
                (timed.seconds - LIMIT, timed.report["feasible"]),
                after_signal(path, signal.SIGINT, reading + 0.1),
                after_signal(path, signal.SIGINT, reading + 1),
                after_signal(path, signal.SIGTERM, reading + 2),
            ]
            worst = max(worst, *(late for late, _ in ends))
            all_feasible &= all(is_feasible for _, is_feasible in ends)
            rows.append([name, *SHAPES[name][:2], *(f"{late:.2f}" for late, _ in ends)])
    signals = ["Ctrl-C at 0.1 s", "Ctrl-C at 1 s", "SIGTERM at 2 s"]
    print_table(["seconds late", "binaries", "rows", f"limit of {LIMIT:g} s", *signals], rows)
    met = verdict(f"every search ends within {ALLOWED} s", worst <= ALLOWED)
    return int(not (verdict("every result is feasible", all_feasible) and met))


if __name__ == "__main__":
    sys.exit(main())
