"""Real bitstreams for the ULX3S, by Yosys, nextpnr and ecppack. None is loaded into a board.

cube      the paper's 1,000-vertex cube, folded, at 25 MHz
streamed  a streamed machine for 2,000 vertices, at 60 MHz
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path

from benchlib import pdit, print_table, run, verdict

GRAPHS = "--max-vertices 2000 --max-edges 20000 --max-states 4 --max-constraints 1"
DESIGNS = {
    "cube": (25, "grid:10x10x10 -k 3 --preset paper --arch folded --cells 4"),
    "streamed": (60, f"--arch streamed {GRAPHS} --weight-bits 8 --vertex-weight-bits 8 --lanes 2"),
}
# nextpnr's names for LUTs, flip-flops, multipliers and block RAMs.
CELLS = ("TRELLIS_COMB", "TRELLIS_FF", "MULT18X18D", "DP16KD")
FORECAST = ("luts", "flip_flops", "dsps", "brams")


def build(name: str, folder: Path) -> tuple[list[object], bool]:
    """Generates and builds a design. Gives its row of the table, and whether it met its clock."""
    clock, flags = DESIGNS[name]
    design, bitstream = folder / name, folder / f"{name}.bit"
    board = ("--board", "ulx3s-85f", "--clock", clock)
    forecast = pdit("generate", *flags.split(), *board, "-o", design).report["units"][0]["forecast"]
    built = run(design / "build.sh", bitstream, statuses=(0, 1))
    path = design / "pdit_build" / "report.json"
    if not path.exists():
        return [name, clock, *["-"] * 7], verdict(f"{name}: placed and routed", False)
    report = json.loads(path.read_text())
    reached = min(timing["achieved"] for timing in report["fmax"].values())
    used = [
        f"{report['utilization'][cell]['used']:,} ({forecast[key]:,})"
        for cell, key in zip(CELLS, FORECAST, strict=True)
    ]
    size = bitstream.stat().st_size if bitstream.exists() else 0
    row = [name, clock, f"{reached:.1f}", *used, f"{size:,}", f"{built.seconds:.0f}"]
    return row, verdict(f"{name}: a bitstream at {clock} MHz", size > 0 and reached >= clock)


def main() -> None:
    """Builds the design asked for, or both."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("design", nargs="?", choices=DESIGNS)
    chosen = parser.parse_args().design
    with tempfile.TemporaryDirectory() as folder:
        results = [build(name, Path(folder)) for name in DESIGNS if chosen in (None, name)]
    used = [f"{name} (forecast)" for name in ("LUTs", "flip-flops", "multipliers", "block RAMs")]
    header = ["design", "clock, MHz", "reached", *used, "bytes", "seconds"]
    print_table(header, [row for row, _ in results])
    sys.exit(0 if all(met for _, met in results) else 1)


if __name__ == "__main__":
    main()
