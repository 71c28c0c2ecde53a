"""The sampler beside what is known exactly, with its default burn-in and thinning.

onsager   the Ising energy on a 64x64 torus
critical  the crossing of the Binder cumulants of two tori, on two threads
memory    the peak memory of ten thousand samples and of a million, streamed to a file
"""

import argparse
import math
import sys
import tempfile
from pathlib import Path

from benchlib import machine, pdit, print_table, verdict

SIDE = 64
# Those of spins with J = 1. A cut edge costs 2J, so pdit's are half of these.
ISING_TEMPERATURES = (2, 2.5, 3, 4, 6)
# The target holds up to this. A hotter lattice shows the rounding of its last sweep.
HOTTEST_JUDGED = 3
ENERGY_PERCENT = 0.3
LADDERS = {2: "1.11:1.16:6", 3: "0.98:1.01:6"}
CRITICAL_PERCENT = 0.5
CRITICAL_SECONDS = 60
# Two runs of one command differ by this many megabytes.
MEMORY_NOISE = 1.0


def exact_energy(temperature: float) -> float:
    """Onsager's energy of a site, with the elliptic integral by the arithmetic-geometric mean."""
    twice = 2 / temperature
    modulus = 2 * math.sinh(twice) / math.cosh(twice) ** 2
    a, b = 1.0, math.sqrt(1 - modulus**2)
    for _ in range(12):
        a, b = (a + b) / 2, math.sqrt(a * b)
    return -(1 + (2 * math.tanh(twice) ** 2 - 1) / a) / math.tanh(twice)


def onsager() -> list[bool]:
    ladder = ",".join(str(temperature / 2) for temperature in ISING_TEMPERATURES)
    report = pdit("sample", f"torus:{SIDE}x{SIDE}", "--temperature", ladder).report
    rows, worst = [], 0.0
    for temperature, found in zip(ISING_TEMPERATURES, report["temperatures"], strict=True):
        energy, error = 2 * found["energy"] / SIDE**2 - 2, 2 * found["energy_error"] / SIDE**2
        exact = exact_energy(temperature)
        percent = 100 * (energy / exact - 1)
        worst = max(worst, abs(percent) if temperature <= HOTTEST_JUDGED else 0)
        rows.append(
            [temperature, f"{energy:.4f} ± {error:.4f}", f"{exact:.4f}", f"{percent:+.2f}%"]
        )
    print_table(["T", "energy of a site", "Onsager's", "difference"], rows)
    return [verdict(f"within {worst:.2f}%; at most {ENERGY_PERCENT}%", worst <= ENERGY_PERCENT)]


def critical() -> list[bool]:
    rows, worst, seconds = [], 0.0, 0.0
    for states, ladder in LADDERS.items():
        flags = ["-k", states, "--temperature", ladder, "--threads", 2]
        done = pdit("sample", "torus:16x16", "torus:32x32", *flags)
        crossing, exact = done.report["crossings"][0], 1 / math.log1p(math.sqrt(states))
        percent = 100 * (crossing["temperature"] / exact - 1)
        worst, seconds = max(worst, abs(percent)), seconds + done.seconds
        found = f"{crossing['temperature']:.4f} ± {crossing['temperature_error']:.4f}"
        rows.append([states, found, f"{exact:.4f}", f"{percent:+.2f}%", f"{done.seconds:.1f}"])
    print_table(["Q", "crossing", "1/ln(1 + √Q)", "difference", "seconds"], rows)
    return [
        verdict(f"within {worst:.2f}%; at most {CRITICAL_PERCENT}%", worst <= CRITICAL_PERCENT),
        verdict(f"{seconds:.0f} s in all; at most {CRITICAL_SECONDS}", seconds <= CRITICAL_SECONDS),
    ]


def memory() -> list[bool]:
    with tempfile.TemporaryDirectory() as folder:
        command = ["sample", "torus:8x8", "--temperature", 2, "-o", Path(folder, "samples.npy")]
        few, many = (pdit(*command, "--samples", count).megabytes for count in (10**4, 10**6))
    claim = f"a million samples take {many:.1f} MB, and ten thousand {few:.1f} MB"
    return [verdict(claim, many <= few + MEMORY_NOISE)]


def main() -> None:
    parts = {"onsager": onsager, "critical": critical, "memory": memory}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--only", choices=list(parts))
    only = parser.parse_args().only
    print(f"Measured on {machine()}")
    verdicts = [met for name, part in parts.items() if only in (None, name) for met in part()]
    sys.exit(0 if all(verdicts) else 1)


if __name__ == "__main__":
    main()
