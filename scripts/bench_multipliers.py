"""Yosys's estimate of what the multipliers cost, on a small core of each architecture."""

import os
import sys
import tempfile
from pathlib import Path

from bench_hardware import XILINX, synthesise, total
from benchlib import ROOT, print_table, verdict
from yosys_netlist import Netlist

KNAPSACK = ROOT / "examples" / "knapsack.toml"
STREAMED = ("--max-vertices", 500, "--max-edges", 1000, "--max-states", 4, "--max-constraints", 1)
ROWS = ("--max-rows", 256, "--max-terms", 2000)
OFF, ON = ("--multipliers=false",), ("--multipliers",)
DESIGNS: list[tuple[str, str, tuple[object, ...]]] = [
    ("paper", "off", (KNAPSACK, *OFF)),
    ("paper", "on", (KNAPSACK, *ON)),
    ("interleaved", "off", (KNAPSACK, *OFF)),
    ("interleaved", "on", (KNAPSACK, *ON)),
    ("streamed", "off", (*STREAMED, "--lanes", 8)),
    ("streamed", "on", (*STREAMED, "--lanes", 8, *ROWS)),
]
# What each column counts. A LUT RAM is a primitive of up to eight LUTs.
COLUMNS = {
    "LUTs": ("LUT", "INV", "SRL"),
    "LUT RAMs": ("RAM3", "RAM6", "RAM1", "RAM2", "RAM5"),
    "flip-flops": ("FD",),
    "DSPs": ("DSP",),
    "block RAMs": ("RAMB",),
    "UltraRAMs": ("URAM",),
}


def main() -> int:
    """Prints the table of docs/benchmarks.md, and returns 0 if the pipelines stay shallow."""
    rows, depths = [], {}
    for arch, setting, flags in DESIGNS:
        synthesise(f"{XILINX} -uram", *flags, "--arch", arch)
        netlist = Netlist(Path("core.json"))
        cells = netlist.primitives("pdit_core")
        depths[arch, setting] = netlist.lut_depth("pdit_core")
        counts = [f"{total(cells, *kinds):,}" for kinds in COLUMNS.values()]
        rows.append([arch, setting, *counts, depths[arch, setting]])
    print_table(["architecture", "multipliers", *COLUMNS, "LUT levels"], rows)
    verdicts = [
        verdict(f"{arch}: six LUT levels at most", depths[arch, "on"] <= 6)
        for arch in ("interleaved", "streamed")
    ]
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        sys.exit(main())
