"""The streamed machine on a filled card.

size    updates a clock on 4elt, and Yosys's estimate of each unit; six CPU-minutes
timing  LUT levels and fan-out by Yosys, and nextpnr's clock beside the interleaved design's
engines updates or terms a clock of cards filled for G55, G67 and seymour, with Yosys's estimates
jobs    whole searches on a filled card, modelled from cycles, beside `sim`'s measured time
"""

import argparse
import os
import statistics
import sys
import tempfile
from pathlib import Path
from typing import Any

from bench_hardware import INTERLEAVED, fmax, generate
from benchlib import data_file, machine, pdit, print_table, run, verdict
from yosys_netlist import Netlist

VERTICES = 15606
STREAMED = ("--arch", "streamed")
NARROW = ("--weight-bits", 2, "--vertex-weight-bits", 2)
RESOURCES = ("luts", "flip_flops", "dsps", "brams", "urams")
# What the shell leaves free in each SLR, by Vivado's counts.
FREE = [
    (427_520, 855_040, 3072, 672, 320),
    (213_120, 426_240, 1536, 384, 128),
    (424_608, 849_216, 3072, 672, 320),
    (432_000, 864_000, 3072, 672, 320),
]
MOST_LEVELS = 5
MOST_LOADS = 512


def mesh() -> Path:
    """4elt."""
    return data_file("partition/4elt.graph")


def counted_clocks(capacity: dict[str, int], parts: int) -> int:
    """The clocks of a sweep of 4elt on one lane of such a machine, in Verilator."""
    flags = [
        f"--{'' if 'bits' in name else 'max-'}{name}={limit}"
        for name, limit in capacity.items()
        if name != "lanes"
    ]
    effort = ("--lanes", 1, "--replicas", 1, "--sweeps", 3, "--multipliers=false")
    counted = pdit("verify", mesh(), "-k", parts, *STREAMED, *flags, *effort).report
    if not counted["match"]:
        sys.exit(f"the Verilog differs from the cycle model: {counted}")
    return int(counted["cycles_per_sweep"])


def shares(unit: dict[str, Any]) -> list[float]:
    """How much of each resource of its SLR a unit takes."""
    return [unit[name] / free for name, free in zip(RESOURCES, FREE[unit["slr"]], strict=True)]


def size() -> bool:
    """Fills the card with two machines. A row is the tightest SLR of those with one kernel."""
    rows, verdicts = [], []
    for name, parts, least, flags in [
        ("4elt, k = 4, 2-bit weights", 4, 700, (mesh(), "-k", 4, *NARROW)),
        ("general with multipliers, on 4elt at k = 32", 32, 0, ("--multipliers",)),
    ]:
        report = pdit("generate", *flags, *STREAMED, "--fill-card", "--estimate").report
        units, clocks = report["units"], counted_clocks(report["capacity"], parts)
        if report["cycles_per_sweep"] not in (None, clocks / report["replicas"]):
            sys.exit(f"{name}: the formula differs from Verilator's {clocks} clocks")
        updates = VERTICES * sum(unit["replicas"] for unit in units) / clocks
        whole = [name, f"{clocks:,}", f"{updates:.0f}"]
        for kernel in dict.fromkeys(unit["kernel"] for unit in units):
            alike = [unit for unit in units if unit["kernel"] == kernel]
            unit = max(alike, key=shares)
            used = zip(RESOURCES, shares(unit), strict=True)
            figures = [f"{unit[name]:,} ({share:.0%})" for name, share in used]
            rows.append([*whole, f"{len(alike)} of {unit['replicas']} lanes", *figures])
            whole = [""] * len(whole)
        verdicts.append((f"{name}: within 75%", all(max(shares(u)) <= 0.75 for u in units)))
        if least:
            verdicts.append((f"{name}: {least} updates a clock", updates >= least))
    header = ["machine", "clocks a sweep", "updates a clock", "units"]
    print_table([*header, "LUTs", "flip-flops", "DSPs", "block RAMs", "UltraRAMs"], rows)
    return all([verdict(*each) for each in verdicts])  # noqa: C419 - every line must print


def mapped(report: dict[str, Any]) -> tuple[int, int]:
    """The LUT levels and the greatest fan-out of the largest kernel in the folder `design`."""
    top = report["kernel"]
    script = f"synth_xilinx -family xcup -nowidelut -uram -noiopad -noclkbuf -top {top}"
    files = f"design/{report['core']}.v design/{top}.v"
    run("yosys", "-q", "-p", f"read_verilog {files}; {script}; write_json kernel.json")
    netlist = Netlist(Path("kernel.json"))
    return netlist.lut_depth(top), netlist.fan_out(top)[0]


def timing() -> bool:
    """Maps the largest kernel of two filled cards, and places a small core on an ECP5."""
    rows, verdicts = [], []
    for name, flags in [
        ("4elt, k = 4, 2-bit weights", (mesh(), "-k", 4, *NARROW)),
        ("general with multipliers", ("--multipliers",)),
    ]:
        levels, loads = mapped(generate("design", *flags, *STREAMED, "--fill-card"))
        rows.append([name, levels, loads])
        verdicts.append((f"{name}: at most {MOST_LEVELS} LUT levels", levels <= MOST_LEVELS))
        verdicts.append((f"{name}: no net has over {MOST_LOADS} loads", loads <= MOST_LOADS))
    print_table(["kernel", "LUT levels", "greatest fan-out"], rows)
    interleaved, streamed = fmax(INTERLEAVED), fmax((*STREAMED, "--lanes", "2"))
    clocks = [["interleaved", f"{interleaved:.1f}"], ["streamed, 2 lanes", f"{streamed:.1f}"]]
    print_table(["design", "Fmax on LFE5U-45F-6, MHz"], clocks)
    share = streamed / interleaved
    verdicts.append((f"{share:.0%} of the interleaved design's clock", share >= 0.8))
    return all([verdict(*each) for each in verdicts])  # noqa: C419 - every line must print


def engines() -> bool:
    """Fills the card for two max-cuts and a covering model, and counts a sweep in Verilator."""
    rows, verdicts = [], []
    for name, source, work, least in [
        ("G55", (data_file("maxcut/G55.txt"), "--problem", "maxcut"), "vertices", 2000),
        ("G67", (data_file("maxcut/G67.txt"), "--problem", "maxcut"), "vertices", 2000),
        ("seymour", (data_file("models/seymour.mps.gz"), "--live-rows"), "terms", 400),
    ]:
        report = generate("design", *source, *STREAMED, "--fill-card", "--estimate")
        capacity, units = report["capacity"], report["units"]
        count, replicas = capacity.get("engines", 1), sum(unit["replicas"] for unit in units)
        effort = ("--engines", count, "--lanes", 1, "--replicas", 1)
        short = () if capacity.get("live") else ("--sweeps", 3)
        counted = pdit("verify", *source, *STREAMED, *effort, *short).report
        clocks = int(counted["cycles_per_sweep"])
        if not counted["match"] or clocks != round(report["cycles_per_sweep"] * report["replicas"]):
            sys.exit(f"{name}: Verilator differs from the model: {counted}")
        rate, levels = capacity[work] * replicas / clocks, mapped(report)[0]
        unit = max(units, key=lambda unit: max(shares(unit)))
        used = [f"{share:.0%}" for share in shares(unit)]
        rows.append([name, count, replicas, f"{clocks:,}", f"{rate:,.0f} {work}", *used, levels])
        verdicts.append((f"{name}: {least} {work} a clock", rate >= least))
        verdicts.append(
            (f"{name}: within 75% and 6 levels", max(shares(unit)) <= 0.75 and levels <= 6)
        )
    header = ["card for", "engines", "replicas", "clocks a sweep", "a clock", *RESOURCES]
    print_table([*header, "LUT levels"], rows)
    return all([verdict(*each) for each in verdicts])  # noqa: C419 - every line must print


SEEDS = (1, 2, 3)
# The card's efforts, in the order in which they are tried. A limit is in modelled time.
EFFORTS = [(), *(("--time-limit", limit) for limit in (0.05, 0.15, 0.5, 1.0))]


def median_run(*arguments: object) -> tuple[float, float]:
    """The median objective, to be minimised, and the median seconds of a search on one thread."""
    reports = [pdit(*arguments, "--threads", 1, "--seed", seed).report for seed in SEEDS]
    key = next(key for key in ("cut", "conflicts", "objective") if key in reports[0])
    sign = -1 if arguments[0] == "maxcut" else 1
    seconds = [report.get("modelled", report)["seconds"] for report in reports]
    return statistics.median(sign * each[key] for each in reports), statistics.median(seconds)


def jobs() -> bool:
    """The least effort with which a modelled card matches `sim`'s median result. It takes hours."""
    cuts = {
        name: ("maxcut", data_file(f"maxcut/{name}.txt")) for name in ("G55", "G35", "G1", "G67")
    }
    coloring = ("color", data_file("color/DSJC250.5.col"), "-k", 28)
    timed = ("--time-limit", 5)
    rows, verdicts = [], []
    for name, search, budget, least in [
        ("G55, 5 s", cuts["G55"], timed, 30),
        ("G35, 5 s", cuts["G35"], timed, 10),
        ("DSJC250.5, k = 28, 5 s", coloring, timed, 5),
        *((f"{name}, default", cut, (), 8 if name == "G55" else 1) for name, cut in cuts.items()),
        ("4elt, k = 32, default", ("partition", mesh(), "-k", 32), (), 1),
        ("seymour, default", ("solve", data_file("models/seymour.mps.gz")), (), 1),
    ]:
        goal, seconds = median_run(*search, *budget)
        for effort in EFFORTS:
            found, modelled = median_run(*search, "--model-board", "u250", *effort)
            if found <= goal:
                break
        ratio = seconds / modelled
        sooner = [f"{ratio / cores:.2g}" if found <= goal else "not reached" for cores in (1, 32)]
        times = [f"{1000 * time:,.0f}" for time in (seconds, modelled)]
        rows.append([name, abs(goal), abs(found), *times, *sooner])
        verdicts.append((f"{name}: {least} times sooner", found <= goal and ratio >= least))
    print(f"Milliseconds; one thread of {machine()}. The card and the 32 cores are modelled")
    results = ["`sim`'s result", "the card's", "`sim`", "card"]
    print_table(["search", *results, "`sim` ÷ card", "32 perfect cores ÷ card"], rows)
    return all([verdict(*each) for each in verdicts])  # noqa: C419 - every line must print


def main() -> None:
    """Runs the part asked for, or all."""
    parts = {"size": size, "timing": timing, "engines": engines, "jobs": jobs}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", nargs="?", choices=parts)
    chosen = parser.parse_args().part
    # nextpnr runs in a sandbox, which reaches files by relative names only.
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        results = [part() for name, part in parts.items() if chosen in (None, name)]
    sys.exit(0 if all(results) else 1)


if __name__ == "__main__":
    main()
