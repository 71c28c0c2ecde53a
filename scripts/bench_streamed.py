"""The streamed machine on a filled card.

size    updates a clock on 4elt, and Yosys's estimate of each unit; six CPU-minutes
timing  LUT levels and fan-out by Yosys, and nextpnr's clock beside the interleaved design's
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
from benchlib import ROOT, data_file, machine, pdit, print_table, run, verdict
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


def timing() -> bool:
    """Maps the largest kernel of two filled cards, and places a small core on an ECP5."""
    rows, verdicts = [], []
    for name, flags in [
        ("4elt, k = 4, 2-bit weights", (mesh(), "-k", 4, *NARROW)),
        ("general with multipliers", ("--multipliers",)),
    ]:
        report = generate("design", *flags, *STREAMED, "--fill-card")
        top = report["kernel"]
        script = f"synth_xilinx -family xcup -nowidelut -uram -noiopad -noclkbuf -top {top}"
        files = f"design/{report['core']}.v design/{top}.v"
        run("yosys", "-q", "-p", f"read_verilog {files}; {script}; write_json kernel.json")
        netlist = Netlist(Path("kernel.json"))
        levels, loads = netlist.lut_depth(top), netlist.fan_out(top)[0]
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


COSTS = ("sweeping", "loading", "launching", "driver", "solver")


def jobs() -> bool:
    """The same search, with the same result, on `sim` and on a modelled card."""
    example = ["--release", "--package", "pdit-api", "--no-default-features", "--example"]
    run("cargo", "build", "--manifest-path", ROOT / "Cargo.toml", *example, "modelled_card")
    program = ROOT / "target" / "release" / "examples" / "modelled_card"
    g55, rows = data_file("maxcut/G55.txt"), []
    flat = "levels = 1\nsweeps = 3000\n"
    for name, kind, graph, parts, settings in [
        ("G55, 32 replicas of 3,000 sweeps", "maxcut", g55, 2, flat + "replicas = 32"),
        ("G55, 1,024 replicas", "maxcut", g55, 2, flat + "replicas = 1024"),
        ("G55, default search", "maxcut", g55, 2, ""),
        ("4elt, k = 32, flat, 32 replicas", "partition", mesh(), 32, flat + "replicas = 32"),
        ("4elt, k = 32, flat, 256 replicas", "partition", mesh(), 32, flat + "replicas = 256"),
        ("4elt, k = 32, default search", "partition", mesh(), 32, ""),
    ]:
        runs = [run(program, kind, graph, parts, settings).report for _ in range(3)]
        costs = {key: statistics.median(each[key] for each in runs) for key in runs[0]}
        card, sim = sum(costs[cost] for cost in COSTS), costs["simulating"] + costs["solver"]
        times = [f"{1000 * time:,.1f}" for time in [*(costs[cost] for cost in COSTS), card, sim]]
        rows.append([name, costs["jobs"], *times, f"{sim / card:.1f}"])
    print(f"Milliseconds; one thread of {machine()}")
    print_table(["search", "jobs", *COSTS, "card in all", "`sim`", "`sim` ÷ card"], rows)
    return True


def main() -> None:
    """Runs the part asked for, or all."""
    parts = {"size": size, "timing": timing, "jobs": jobs}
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
