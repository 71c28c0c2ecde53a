"""The speed of the `cycle` back end beside Verilator's model of the same design, on one thread."""

import argparse
import statistics
import sys

from benchlib import machine, pdit, print_table, verdict

CUBE, SMALL = "grid:6x6x6", "grid:4x4"
# Each design's graph, flags and sweeps.
DESIGNS = {
    "paper-small": (SMALL, "--arch paper --replicas 1", 10_000),
    "interleaved-small": (SMALL, "--arch interleaved --replicas 40", 2500),
    "streamed-small": (SMALL, "--arch streamed --lanes 2 --replicas 2", 4000),
    "paper-cube": (CUBE, "--arch paper --replicas 1", 3000),
    "interleaved-cube": (CUBE, "--arch interleaved --replicas 40", 800),
    "streamed-cube": (CUBE, "--arch streamed --lanes 32 --replicas 32", 400),
}


def race(name: str, rounds: int) -> list[float]:
    """The median seconds of `cycle` and of `rtl`. Only `cycle`'s hold the building of its model."""
    graph, flags, sweeps = DESIGNS[name]
    job = f"partition {graph} -k 3 --preset paper {flags} --sweeps {sweeps} --threads 1".split()
    times: dict[str, list[float]] = {"cycle": [], "rtl": []}
    for _ in range(rounds):
        reports = {backend: pdit(*job, "--backend", backend).report for backend in times}
        if any(reports["cycle"][key] != reports["rtl"][key] for key in ("replicas", "cycles")):
            sys.exit(f"{name}: the two back ends differ")
        for backend, report in reports.items():
            times[backend].append(report["seconds"])
    return [statistics.median(seconds) for seconds in times.values()]


def main() -> int:
    """Prints the table of docs/benchmarks.md, and returns 0 if `cycle` is never the slower."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=DESIGNS, default=list(DESIGNS))
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    print(machine())
    times = {name: race(name, arguments.rounds) for name in arguments.only}
    print_table(
        ["design", "sweeps", "`cycle`, s", "Verilator, s", "times as fast"],
        (
            [name, f"{DESIGNS[name][2]:,}", f"{ours:.3f}", f"{theirs:.3f}", f"{theirs / ours:.1f}"]
            for name, (ours, theirs) in times.items()
        ),
    )
    is_faster = all(ours <= theirs for ours, theirs in times.values())
    return 0 if verdict("cycle is at least as fast as Verilator", is_faster) else 1


if __name__ == "__main__":
    sys.exit(main())
