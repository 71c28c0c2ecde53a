"""Times the Python package: beside dwave-samplers, in taking a SciPy matrix, and on a cluster."""

import argparse
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import dimod
import networkx as nx
import numpy as np
import scipy.sparse
from bench_load import lattice, write_rows
from benchlib import machine, print_table, verdict
from distributed import Client, LocalCluster
from dwave.samplers import SimulatedAnnealingSampler

import pdit

LADDER = (30, 50, 70, 100, 150, 200, 300, 400, 500, 700, 1000, 1500, 2000, 4000)
# A hundred workers each get one batch of the simulator's lanes.
REPLICAS = 3200


@dataclass(frozen=True)
class Timed:
    result: Any
    seconds: float
    cpu_seconds: float


def timed(work: Callable[[], Any], repeats: int = 1) -> Timed:
    """The median of a few runs."""
    runs = []
    for _ in range(repeats):
        wall, cpu = time.perf_counter(), time.process_time()
        result = work()
        runs.append(Timed(result, time.perf_counter() - wall, time.process_time() - cpu))
    return sorted(runs, key=lambda run: run.seconds)[repeats // 2]


def ocean(arguments: argparse.Namespace) -> list[bool]:
    """Both samplers from a BQM to a SampleSet, on spin glasses with couplings of ±1."""
    cube = nx.convert_node_labels_to_integers(nx.grid_graph([10, 10, 10], periodic=True))
    models = {"sparse: 10×10×10 torus": cube, "dense: 256 spins, all pairs": nx.complete_graph(256)}
    table, ratios = [], []
    for name, graph in models.items():
        bqm = dimod.generators.ran_r(1, graph, seed=1)
        for reads in (1, arguments.reads):
            repeats = 5 if reads == 1 else 1
            peer = timed(
                partial(SimulatedAnnealingSampler().sample, bqm, num_reads=reads, seed=1), repeats
            )
            ours = partial(pdit.ocean.Sampler().sample, bqm, num_reads=reads, seed=1)
            runs = {"dwave-samplers": peer, "pdit": timed(ours, repeats)}
            if reads > 1:
                for sweeps in LADDER:
                    run = timed(partial(ours, num_sweeps=sweeps))
                    if matches := mean_energy(run) <= mean_energy(peer):
                        break
                runs[f"pdit, {sweeps} sweeps"] = run
                ratios.append(peer.seconds / run.seconds if matches else 0)
            for sampler, run in runs.items():
                times = (
                    f"{run.seconds:.3f}",
                    f"{run.cpu_seconds:.3f}",
                    f"{peer.seconds / run.seconds:.1f}",
                )
                table.append([name, reads, sampler, f"{mean_energy(run):.1f}", *times])
    print_table(["model", "reads", "sampler", "mean energy", "s", "CPU s", "times sooner"], table)
    return [verdict("the same mean energy comes 10 times sooner on both", min(ratios) >= 10)]


def mean_energy(run: Timed) -> float:
    return float(run.result.record.energy.mean())


def load(arguments: argparse.Namespace) -> list[bool]:
    """A periodic cube, up to the posed problem."""
    rows = lattice(arguments.side, shuffle=False)
    count, entries = len(rows), rows.size
    columns = np.sort(rows - 1).ravel().astype(np.int32)
    matrix = scipy.sparse.csr_array(
        (np.ones(entries), columns, np.arange(0, entries + 1, 6, dtype=np.int32))
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "cube.graph")
        write_rows(path, f"{count} {entries // 2}\n", rows, " ")
        sources = {"METIS file": path, "CSR matrix": matrix, "COO matrix": matrix.tocoo()}
        search = partial(pdit.maxcut, sweeps=0, replicas=1, finish=False)
        rounds = [[timed(partial(search, each)) for each in sources.values()] for _ in range(5)]
    runs = dict(zip(sources, zip(*rounds, strict=True), strict=True))
    seconds = {name: median(run.result.load_seconds for run in some) for name, some in runs.items()}
    cpu = {name: median(run.cpu_seconds for run in some) for name, some in runs.items()}
    table = [
        [name, f"{entries // 2:,}", f"{seconds[name]:.2f}", f"{cpu[name]:.2f}"] for name in runs
    ]
    print_table(["source", "edges", "load, s", "whole call with no sweep, CPU s"], table)
    holds = max(seconds.values()) == seconds["METIS file"]
    return [verdict("a SciPy matrix is taken no slower than the METIS file", holds)]


def cluster(arguments: argparse.Namespace) -> list[bool]:
    """One-thread workers on loopback, and from their overhead a model of a hundred."""
    if arguments.population:
        search, length = partial(pdit.partition, "grid:30x30x30", 8, replicas=16), "rounds"
    else:
        search, length = partial(pdit.maxcut, "torus:31x31", replicas=REPLICAS), "sweeps"
    trial = 1 if arguments.population else 1000
    effort = {
        length: round(
            trial
            * arguments.seconds
            / timed(partial(search, threads=1, **{length: trial})).cpu_seconds
        )
    }
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=1, **options) as workers, Client(workers) as client:
        tiny = partial(pdit.maxcut, "torus:3x3", sweeps=1, client=client)
        runs = []
        for count in (1, 2):
            workers.scale(count)
            client.wait_for_workers(count)
            tiny(replicas=512)
            runs.append(timed(partial(search, client=client, **effort)))
        errand = (
            timed(partial(tiny, replicas=512), 5).seconds
            - timed(partial(tiny, replicas=32), 5).seconds
        ) / 15
        serial = (
            0.0
            if arguments.population
            else timed(partial(search, sweeps=1, client=client), 3).seconds
        )
    one, two = runs
    table = [
        [n, f"{r.seconds:.1f}", f"{r.cpu_seconds:.2f}", f"{one.seconds / r.seconds:.2f}"]
        for n, r in enumerate(runs, 1)
    ]
    print_table(["workers", "s", "CPU s of client and scheduler", "speed-up"], table)
    if not arguments.population:
        print(f"an errand costs {1000 * errand:.1f} ms, and the job with one sweep {serial:.2f} s")
        for work in (one.seconds, 100 * one.seconds):
            modelled = serial + 100 * errand + work / 100
            print(f"modelled: {work:.0f} s of work take 100 workers {modelled:.1f} s")
    return [
        verdict("both give the same result", one.result.assignment == two.result.assignment),
        verdict("two workers are 1.7 times as fast as one", one.seconds >= 1.7 * two.seconds),
    ]


def main() -> None:
    parts = {part.__name__: part for part in (ocean, load, cluster)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--reads", type=int, default=1000)
    parser.add_argument("--side", type=int, default=150, help="150 gives 10,125,000 edges")
    parser.add_argument(
        "--seconds", type=float, default=20, help="the cluster's job, on one worker"
    )
    parser.add_argument("--population", action="store_true", help="a partition on the cluster")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", pdit.PditWarning)
    print(machine())
    chosen = [part for name, part in parts.items() if arguments.only in (None, name)]
    met = [holds for part in chosen for holds in part(arguments)]
    sys.exit(0 if all(met) else 1)


if __name__ == "__main__":
    main()
