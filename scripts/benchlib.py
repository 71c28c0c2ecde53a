"""What the benchmarks share: running pdit, finding the public graphs and printing results."""

import json
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
PDIT = Path(os.environ.get("PDIT", ROOT / "target" / "release" / "pdit"))
DATA = Path(os.environ.get("PDIT_DATA", ROOT.parent / "shared" / "data"))


@dataclass(frozen=True)
class Run:
    """A finished command, with its wall-clock time and peak resident memory."""

    output: str
    seconds: float
    megabytes: float

    @property
    def report(self) -> dict[str, Any]:
        """The object that `pdit --json` printed."""
        report: dict[str, Any] = json.loads(self.output)
        return report


def run(*command: object, statuses: Sequence[int] = (0,)) -> Run:
    """Runs a command, and ends the benchmark unless its exit status is one of `statuses`."""
    words = [str(word) for word in command]
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        process = subprocess.Popen(words, stdout=output, stderr=errors)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode not in statuses:
            errors.seek(0)
            sys.exit(f"{' '.join(words)} exited with {process.returncode}:\n{errors.read()}")
        output.seek(0)
        return Run(output.read(), seconds, usage.ru_maxrss / 1024)


def pdit(*arguments: object) -> Run:
    """Runs pdit with --json. An infeasible result is returned too: check `feasible`."""
    return run(PDIT, *arguments, "--json", statuses=(0, 1))


def data_file(name: str) -> Path:
    """A public graph, such as `partition/4elt.graph`; these are not part of the project."""
    path = DATA / name
    if not path.exists():
        sys.exit(f"{path} is missing; set PDIT_DATA to the folder of public graphs")
    return path


def machine() -> str:
    """The processor and the cores that the figures were measured on."""
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    return f"{names[0] if names else platform.machine()}, {os.cpu_count()} cores"


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Prints a Markdown table."""
    for row in chain([header, ["---"] * len(header)], rows):
        print("| " + " | ".join(str(cell) for cell in row) + " |", flush=True)


def verdict(claim: str, holds: bool) -> bool:
    """Prints whether a target was met, and returns that."""
    print(f"{'met   ' if holds else 'MISSED'} {claim}", flush=True)
    return holds
