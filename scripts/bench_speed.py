"""The speed of the sim back end. An update is one tried move of one variable in one replica.

scaling   time and memory on lattices of up to a million vertices
peer      the paper's run on the cube, beside dwave-samplers' simulated annealer
ordinary  max-cut with the default settings, beside that annealer on the same graphs
older     flat runs beside an older pdit, given by --older; the results must be identical

pdit's time is its whole solver loop, and the annealer's is its own count of its C++ sampling loop
alone. On the cube, pdit has three states and the balance constraint. The annealer has two and
none, and is credited with the faster of its default schedule and the paper's.
"""

import argparse
import functools
import statistics
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from benchlib import PDIT, data_file, machine, pdit, print_table, run, verdict

SIDE = 10
SWEEPS = 10_000
REPLICAS = 256
PEER_READS = 2
# How many times the peer's updates a second each vector path must reach on one thread.
PATH_TARGETS = {"avx512": 120.0, "avx2": 20.0, "portable": None}
TWO_THREADS_TARGET = 1.8
SCALING_SIDES = (22, 46, 100)
# Caches hold the smaller lattices, so a vertex of the largest may cost this much more.
LINEAR_SLACK = 2.0
ORDINARY_GRAPHS = ("G1", "G55", "G67")
ORDINARY_SWEEPS = 5000
# The command, the graph, its other arguments and the sweeps: each takes a second at most.
FLAT_RUNS = [
    ("partition", "partition/4elt.graph", ["-k", "32"], 1000),
    ("maxcut", "maxcut/G1.txt", [], 20_000),
    ("maxcut", "maxcut/G55.txt", [], 10_000),
    ("maxcut", "maxcut/G67.txt", [], 5000),
    ("color", "color/DSJC250.5.col", ["-k", "28"], 15_000),
]
# How many times as fast as release efa999e some runs must be. No other may be slower.
OLDER_TARGETS = {("avx512", "G55"): 1.4}
# Two timings of one loop differ by this much.
TIMING_NOISE = 0.97


def cube(side: int) -> list[object]:
    return ["partition", f"grid:{side}x{side}x{side}", "-k", 3, "--preset", "paper"]


def has_path(path: str) -> bool:
    probe = [*cube(3), "--sweeps", 1, "--vector", path, "--json"]
    return bool(run(PDIT, *probe, statuses=(0, 1, 2)).output)


def vector_paths() -> list[str]:
    """The portable path counts only on a CPU that has no other."""
    return [path for path in ("avx512", "avx2") if has_path(path)] or ["portable"]


def sim_rate(path: str, threads: int) -> float:
    """Updates a second on the paper's run."""
    effort = ["--sweeps", SWEEPS, "--replicas", REPLICAS]
    report = pdit(*cube(SIDE), *effort, "--vector", path, "--threads", threads).report
    return float(report["updates"] / report["seconds"])


def annealer_rate(
    couplings: dict[tuple[int, int], float], sweeps: int, options: dict[str, object]
) -> float:
    """The updates a second of dwave-samplers."""
    # Imported late, since a child's peak memory starts from that of this process.
    from dwave.samplers import SimulatedAnnealingSampler

    samples = SimulatedAnnealingSampler().sample_ising(
        {}, couplings, num_sweeps=sweeps, num_reads=PEER_READS, seed=1, **options
    )
    updates = len(samples.variables) * sweeps * PEER_READS
    return float(updates / samples.info["timing"]["sampling_ns"] * 1e9)


def peer_rate(*, papers_schedule: bool) -> float:
    """Updates a second on the same lattice, for as many sweeps."""
    vertices = SIDE**3
    couplings = {
        (vertex, vertex + stride): -0.5  # A cut edge costs 1 more than an uncut one, as in pdit.
        for vertex in range(vertices)
        for stride in (1, SIDE, SIDE**2)
        if vertex // stride % SIDE < SIDE - 1
    }
    options: dict[str, object] = {}
    if papers_schedule:
        betas = [1 / (8 + (0.01 - 8) * sweep / (SWEEPS - 1)) for sweep in range(SWEEPS)]
        options |= {"beta_schedule_type": "custom", "beta_schedule": betas}
    return annealer_rate(couplings, SWEEPS, options)


def compare(rounds: int) -> list[bool]:
    """Takes turns, so that a busy spell hits both sides, and keeps each one's best round."""
    paths = [path for path in PATH_TARGETS if has_path(path)]
    default, papers = "dwave-samplers, its default schedule", "dwave-samplers, the paper's schedule"
    two_threads = f"sim, {paths[0]}, two threads"
    contestants: dict[str, Callable[[], float]] = {
        default: functools.partial(peer_rate, papers_schedule=False),
        papers: functools.partial(peer_rate, papers_schedule=True),
        **{f"sim, {path}": functools.partial(sim_rate, path, 1) for path in reversed(paths)},
        two_threads: functools.partial(sim_rate, paths[0], 2),
    }
    rates = dict.fromkeys(contestants, 0.0)
    for _ in range(rounds):
        for name, rate in contestants.items():
            rates[name] = max(rates[name], rate())
    peer = max(rates[default], rates[papers])
    rows = [(name, f"{rate / 1e6:,.0f}", f"{rate / peer:.1f}") for name, rate in rates.items()]
    print_table(["solver", "million updates a second", "times the peer"], rows)
    verdicts = []
    for path, target in PATH_TARGETS.items():
        if path not in paths:
            print(f"not run: this CPU lacks {path}")
        elif target is not None:
            ratio = rates[f"sim, {path}"] / peer
            claim = f"{path} is {ratio:.1f} times the peer, for a target of {target:.0f}"
            verdicts.append(verdict(claim, ratio >= target))
    gain = rates[two_threads] / rates[f"sim, {paths[0]}"]
    claim = f"two threads are {gain:.2f} times one, for a target of {TWO_THREADS_TARGET}"
    return [*verdicts, verdict(claim, gain >= TWO_THREADS_TARGET)]


def ordinary(rounds: int) -> None:
    """Each side on one thread with its own default schedule, as medians."""
    paths = vector_paths()
    rows = []
    for name in ORDINARY_GRAPHS:
        graph = data_file(f"maxcut/{name}.txt")
        edges = [line.split() for line in graph.read_text().splitlines()[1:] if line.strip()]
        couplings = {(int(a), int(b)): float(weight) for a, b, weight in edges}
        flags = ["maxcut", graph, "--sweeps", ORDINARY_SWEEPS, "--threads", 1]
        samples = []
        for _ in range(rounds):
            reports = [pdit(*flags, "--vector", path).report for path in paths]
            rates = [report["updates"] / report["seconds"] for report in reports]
            samples.append([annealer_rate(couplings, ORDINARY_SWEEPS, {}), *rates])
        peer, *ours = map(statistics.median, zip(*samples, strict=True))
        cells = [f"{rate / 1e6:,.0f} ({rate / peer:.0f} times)" for rate in ours]
        rows.append([name, f"{peer / 1e6:,.0f}", *cells])
    header = ["million updates a second", "dwave-samplers", *(f"sim, {path}" for path in paths)]
    print_table(header, rows)


def race(older: Path, job: list[object], path: str, rounds: int) -> tuple[float, float]:
    """The median updates a second of `older` and of this build, on the settings `older` chose."""
    rates: dict[Path, list[float]] = {older: [], PDIT: []}
    outcomes = set()
    with tempfile.TemporaryDirectory() as folder:
        config, output = Path(folder, "run.toml"), Path(folder, "states")
        flags = [*job, "--replicas", 32, "--finish=false", "--threads", 1, "--vector", path]
        run(older, *flags, "--save-config", config, statuses=(0, 1))
        flags += ["--config", config, "-o", output, "--json"]
        for binary in [older, PDIT] * rounds:
            report = run(binary, *flags, statuses=(0, 1)).report
            rates[binary].append(report["updates"] / report["seconds"])
            scores = [(r.get("cut"), r.get("conflicts"), r["sweeps"]) for r in report["replicas"]]
            outcomes.add((output.read_text(), *scores))
    if len(outcomes) > 1:
        sys.exit(f"the results of {' '.join(map(str, job))} differ")
    return statistics.median(rates[older]), statistics.median(rates[PDIT])


def beside_older(older: Path, rounds: int) -> list[bool]:
    """One batch of replicas on one thread, with no probes and no local search."""
    jobs: dict[str, list[object]] = {
        Path(graph).stem: [command, data_file(graph), *flags, "--sweeps", sweeps]
        for command, graph, flags, sweeps in FLAT_RUNS
    }
    jobs["cube"] = [*cube(SIDE), "--sweeps", 4 * SWEEPS]
    rows, claims = [], []
    for path in vector_paths():
        for name, job in jobs.items():
            before, after = race(older, job, path, rounds)
            gain = after / before
            rates = (f"{rate / 1e6:,.0f}" for rate in (before, after))
            rows.append([path, name, *rates, f"{gain:.2f}"])
            target = OLDER_TARGETS.get((path, name), TIMING_NOISE)
            claim = f"{path}: {name} is {gain:.2f} times as fast; at least {target}"
            claims.append((claim, gain >= target))
    print_table(["path", "run", "older, million updates a second", "this build", "times"], rows)
    return [verdict(*claim) for claim in claims]


def measure_size(side: int, rounds: int) -> tuple[float, float]:
    """The seconds of a sweep of 32 replicas, without the set-up, and the peak megabytes."""
    vertices = side**3
    # At this temperature every vertex keeps moving, so the engine can leave none out.
    hot = ["--start-temperature", 4, "--end-temperature", 4, "--lambda", 100 / vertices]
    flags = [*cube(side), *hot, "--replicas", 32, "--threads", 1]
    extra = 10**8 // vertices
    short, long = ([pdit(*flags, "--sweeps", n) for _ in range(rounds)] for n in (2, 2 + extra))
    least = [min(each.report["seconds"] for each in runs) for runs in (short, long)]
    return (least[1] - least[0]) / extra, long[0].megabytes


def scale(rounds: int) -> list[bool]:
    sizes = [side**3 for side in SCALING_SIDES]
    seconds, megabytes = zip(*(measure_size(side, rounds) for side in SCALING_SIDES), strict=True)
    rows = [
        (f"{size:,}", f"{time * 1e3:.2f}", f"{time / size * 1e9:.1f}", f"{memory:.0f}")
        for size, time, memory in zip(sizes, seconds, megabytes, strict=True)
    ]
    print_table(["vertices", "ms a sweep of 32 replicas", "ns a vertex", "peak MB"], rows)
    slowdown = (seconds[2] / sizes[2]) / (seconds[0] / sizes[0])
    lower, upper = (
        (megabytes[index + 1] - megabytes[index]) * 2**20 / (sizes[index + 1] - sizes[index])
        for index in (0, 1)
    )
    return [
        verdict(
            f"time is linear: a vertex of the largest takes {slowdown:.2f} times one of the least",
            slowdown <= LINEAR_SLACK,
        ),
        verdict(
            f"memory is linear: each further vertex takes {lower:.0f} bytes, and then {upper:.0f}",
            upper <= LINEAR_SLACK * lower,
        ),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--rounds", type=int, default=5, help="runs of each")
    parser.add_argument("--only", choices=["scaling", "peer", "ordinary", "older"])
    parser.add_argument("--older", type=Path, metavar="PDIT", help="the path of an older binary")
    arguments = parser.parse_args()
    only, older, rounds = arguments.only, arguments.older, arguments.rounds
    if rounds < 1:
        parser.error("--rounds must be 1 or more")
    if only is not None and (only == "older") != (older is not None):
        parser.error("--older goes with --only older, or with no --only")
    if older is not None and (not older.is_file() or older.resolve() == PDIT.resolve()):
        parser.error(f"--older must name another build of pdit, not {older}")
    print(f"Measured on {machine()}")
    verdicts = []
    if only in (None, "scaling"):
        verdicts += scale(rounds)
    if only in (None, "peer"):
        verdicts += compare(rounds)
    if only in (None, "ordinary"):
        ordinary(rounds)
    if older is not None:
        verdicts += beside_older(older.resolve(), rounds)
    sys.exit(0 if all(verdicts) else 1)


if __name__ == "__main__":
    main()
