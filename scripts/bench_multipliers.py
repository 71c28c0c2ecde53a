"""Yosys's estimate of what the multipliers cost, on a small core of each wired architecture."""

import os
import sys
import tempfile
from pathlib import Path

from bench_hardware import XILINX, synthesise, total
from benchlib import ROOT, print_table, verdict
from yosys_netlist import Netlist

KNAPSACK = ROOT / "examples" / "knapsack.toml"
OFF, ON = ("--multipliers=false",), ("--multipliers",)
DESIGNS: list[tuple[str, str, tuple[object, ...]]] = [
    ("paper", "off", (KNAPSACK, *OFF)),
    ("paper", "on", (KNAPSACK, *ON)),
    ("interleaved", "off", (KNAPSACK, *OFF)),
    ("interleaved", "on", (KNAPSACK, *ON)),
]
COLUMNS = {
    "LUTs": ("LUT", "INV", "SRL"),
    "flip-flops": ("FD",),
    "DSPs": ("DSP",),
    "block RAMs": ("RAMB",),
}


def main() -> int:
    """Prints the table of docs/hardware.md, and returns 0 if the pipeline stays shallow."""
    rows, depths = [], {}
    for arch, setting, flags in DESIGNS:
        synthesise(XILINX, *flags, "--arch", arch)
        netlist = Netlist(Path("core.json"))
        cells = netlist.primitives("pdit_core")
        depths[arch, setting] = netlist.lut_depth("pdit_core")
        counts = [f"{total(cells, *kinds):,}" for kinds in COLUMNS.values()]
        rows.append([arch, setting, *counts, depths[arch, setting]])
    print_table(["architecture", "multipliers", *COLUMNS, "LUT levels"], rows)
    is_shallow = depths["interleaved", "on"] <= depths["interleaved", "off"] + 1
    return 0 if verdict("interleaved: one more LUT level at most", is_shallow) else 1


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        sys.exit(main())
