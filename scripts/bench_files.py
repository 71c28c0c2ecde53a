"""Times the reading of models at two sizes, and runs graphs and models under caps on memory."""

import argparse
import random
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median

from benchlib import PDIT, machine, print_table, run, verdict

# The size of MIPLIB's fast0507: its columns, its rows, and the entries of a column.
COLUMNS, ROWS, ENTRIES = 63_009, 507, 7
CAPS_MB = (100, 150, 200, 300, 450, 700, 1000, 2000)

Writer = Callable[[random.Random, int], Iterator[str]]


def lp(rng: random.Random, scale: int) -> Iterator[str]:
    names = [f"x{column:07}" for column in range(COLUMNS * scale)]
    yield "Minimize"
    yield from (f" + 2 {name}" for name in names)
    yield "Subject To"
    for row in range(ROWS * scale):
        members = sorted(rng.sample(names, COLUMNS * ENTRIES // ROWS))
        yield f" c{row:05}: {' + '.join(members)} >= 1"
    yield from ("Binaries", *names, "End")


def mps(rng: random.Random, scale: int) -> Iterator[str]:
    rows = [f"c{row:05}" for row in range(ROWS * scale)]
    yield from ("NAME", "ROWS", " N cost", *(f" G {row}" for row in rows))
    yield "COLUMNS\n m 'MARKER' 'INTORG'"
    for column in range(COLUMNS * scale):
        yield from (f" x{column:07} {row} 1" for row in ("cost", *rng.sample(rows, ENTRIES)))
    yield from ("RHS", *(f" rhs {row} 1" for row in rows), "ENDATA")


def wcnf(rng: random.Random, scale: int) -> Iterator[str]:
    variables = range(1, COLUMNS * scale + 1)
    for _ in range(COLUMNS * ENTRIES * scale // 3):
        literals = (f"{rng.choice('+-')}{x:07}" for x in rng.sample(variables, 3))
        yield f"{rng.choice('h123')} {' '.join(literals)} 0"


def wcsp(rng: random.Random, scale: int) -> Iterator[str]:
    count = COLUMNS * scale
    yield f"net {count} 4 {2 * count} 999999999\n{'4 ' * count}"
    for _ in range(2 * count):
        first, second = rng.sample(range(count), 2)
        yield f"2 {first:07} {second:07} 0 2\n0 1 {rng.randint(1, 9)}\n2 3 {rng.randint(1, 9)}"


def write(folder: Path, writer: Writer, scale: int) -> Path:
    path = folder / f"{scale}.{writer.__name__}"
    with path.open("w") as file:
        file.writelines(line + "\n" for line in writer(random.Random(1), scale))
    return path


def time_reading(folder: Path, rounds: int) -> bool:
    table, ratios = [], []
    for writer in (lp, mps, wcnf, wcsp):
        # The model is read and encoded before the missing assignment is noticed.
        jobs = [(PDIT, "evaluate", write(folder, writer, scale), "absent") for scale in (1, 10)]
        times = [[run(*job, statuses=(2,)).seconds for job in jobs] for _ in range(rounds)]
        small, large = map(median, zip(*times, strict=True))
        ratios.append(large / small)
        table.append([writer.__name__, f"{small:.3f}", f"{large:.3f}", f"{ratios[-1]:.1f}"])
    print_table(["format", "the size of fast0507, s", "ten times that, s", "ratio"], table)
    return verdict("ten times the size takes at most 20 times as long", max(ratios) <= 20)


def sweep_caps(folder: Path) -> bool:
    wide = folder / "wide.toml"
    wide.write_text("version = 1\ngoal = 'minimise'\nvariables = 200000\nstates = 100\n")
    wide.write_text(wide.read_text() + "[fields]\n0 = { 1 = 2 }\n")
    jobs = {
        "partition": ["partition", "grid:700x700", "-k", "16"],
        "max-cut": ["maxcut", "torus:701x701"],
        "coloring": ["color", "torus:501x501", "-k", "3"],
        "100 states": ["solve", str(wide)],
        **{each.__name__: ["solve", str(write(folder, each, 1))] for each in (mps, wcnf, wcsp)},
    }

    def outcome(job: list[str], cap: int) -> str:
        capped = ["sh", "-c", f'ulimit -v {cap << 10} && exec "$@"', "sh", str(PDIT), *job]
        done = subprocess.run(
            [*capped, "--time-limit", "0.5", "--json"], capture_output=True, text=True, check=False
        )
        if done.returncode == 2:
            return "ran out" if "out of memory" in done.stderr else "refused"
        return "answer" if done.returncode in (0, 1) and done.stdout else f"died {done.returncode}"

    table = [[name, *(outcome(job, cap) for cap in CAPS_MB)] for name, job in jobs.items()]
    print_table(["job", *(f"{cap} MB" for cap in CAPS_MB)], table)
    died = any(cell.startswith("died") for row in table for cell in row)
    return verdict("each run gives an answer or exit status 2", not died)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["reading", "memory"], help="run one section")
    parser.add_argument("--rounds", type=int, default=5, help="the runs behind each median")
    arguments = parser.parse_args()
    print(machine())
    with tempfile.TemporaryDirectory() as name:
        met = [
            arguments.only == "memory" or time_reading(Path(name), arguments.rounds),
            arguments.only == "reading" or sweep_caps(Path(name)),
        ]
    sys.exit(0 if all(met) else 1)


if __name__ == "__main__":
    main()
