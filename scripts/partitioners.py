"""Runs pdit and its peers on a graph. Every partition is scored here, from its list of parts."""

import gzip
import sys
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, count
from pathlib import Path

import kahip
import kaminpar
import mtkahypar
from benchlib import PDIT, data_file, run

THREADS = 2


@dataclass(frozen=True)
class Result:
    """A partition's cut, whether it is balanced, and what it took."""

    cut: int
    balanced: bool
    seconds: float
    megabytes: float = 0

    def __str__(self) -> str:
        return f"{self.cut}{'' if self.balanced else ' (unbalanced)'}"


@dataclass(frozen=True)
class Task:
    """An unweighted METIS file in a scratch folder, to be cut into k parts."""

    path: Path
    k: int
    imbalance: int = 3

    def rows(self) -> Iterator[list[int]]:
        with self.path.open() as file:
            lines = (line for line in file if not line.startswith("%"))
            vertices = int(next(lines).split()[0])
            for _, line in zip(range(vertices), lines, strict=False):
                yield [int(word) - 1 for word in line.split()]

    def score(self, parts: Sequence[int], seconds: float, megabytes: float = 0) -> Result:
        ends = zip(parts, self.rows(), strict=True)
        cut = sum(parts[other] != part for part, row in ends for other in row) // 2
        sizes = Counter(parts)
        bound = -(-len(parts) // self.k) * (100 + self.imbalance) // 100
        balanced = max(sizes.values()) <= bound and set(sizes) <= set(range(self.k))
        return Result(cut, balanced, seconds, megabytes)

    def pieces(self, parts: Sequence[int]) -> int:
        """The connected pieces of all parts together."""
        rows, unseen, pieces = list(self.rows()), set(range(len(parts))), 0
        while unseen:
            pieces, pending = pieces + 1, [unseen.pop()]
            while pending:
                vertex = pending.pop()
                found = [v for v in rows[vertex] if v in unseen and parts[v] == parts[vertex]]
                unseen.difference_update(found)
                pending += found
        return pieces

    def pdit(self, *flags: object, binary: Path = PDIT) -> Result:
        """Timed as a whole process, with its reading and writing."""
        output = self.path.with_suffix(".pdit")
        if self.imbalance != 3:
            flags += ("--imbalance", self.imbalance)
        done = run(binary, "partition", self.path, "-k", self.k, "-o", output, "--json", *flags)
        result = self.score(read_parts(output), done.seconds, done.megabytes)
        if (result.cut, result.balanced) != (done.report["cut"], True):
            sys.exit(f"pdit reported {done.report['cut']} on {self}, but it scores {result}")
        return result

    def pdit_for_as_long_as(self, peer: Result) -> Result:
        """On one thread, as KaFFPa is."""
        return self.pdit("--time-limit", peer.seconds, "--threads", 1)

    def metis(self, *flags: str) -> Result:
        """Timed as a whole process too."""
        done = run("gpmetis", f"-ufactor={10 * self.imbalance}", *flags, self.path, self.k)
        parts = read_parts(Path(f"{self.path}.part.{self.k}"))
        return self.score(parts, done.seconds, done.megabytes)

    def kaffpa_runs(self) -> Iterator[Result]:
        """One seed after another, each timed by its processor time on a graph already loaded."""
        rows = list(self.rows())
        offsets = [0, *accumulate(map(len, rows))]
        targets = [other for row in rows for other in row]
        graph = ([1] * len(rows), offsets, [1] * len(targets), targets)
        for seed in count():
            start = time.thread_time()
            _, parts = kahip.kaffpa(*graph, self.k, self.imbalance / 100, True, seed, kahip.STRONG)
            yield self.score(parts, time.thread_time() - start)

    def mt_kahypar(self, library: mtkahypar.Initializer) -> Result:
        context = library.context_from_preset(mtkahypar.PresetType.QUALITY)
        context.set_partitioning_parameters(self.k, self.imbalance / 100, mtkahypar.Objective.CUT)
        context.logging = False
        mtkahypar.set_seed(0)
        rows = list(self.rows())
        edges = [(a, b) for a, row in enumerate(rows) for b in row if a < b]
        graph = library.create_graph(context, len(rows), len(edges), edges)
        start = time.perf_counter()
        partition = graph.partition(context)
        return self.score(partition.get_partition(), time.perf_counter() - start)

    def kaminpar(self) -> Result:
        """Its default preset, on a graph already loaded."""
        graph = kaminpar.load_graph(str(self.path), kaminpar.GraphFileFormat.METIS)
        solver = kaminpar.KaMinPar(THREADS, kaminpar.default_context())
        start = time.perf_counter()
        parts = solver.compute_partition(graph, self.k, self.imbalance / 100)
        return self.score(parts, time.perf_counter() - start)


def read_parts(path: Path) -> list[int]:
    return [int(word) for word in path.read_text().split()]


def public_graph(name: str, folder: Path) -> Path:
    """A METIS file in `folder`, since gpmetis reads no other and writes beside it."""
    copy = folder / f"{name}.graph"
    if copy.exists():
        return copy
    if name != "github":
        copy.write_bytes(data_file(f"partition/{name}.graph").read_bytes())
        return copy
    rows = defaultdict[int, list[int]](list)
    for line in gzip.decompress(data_file("partition/github.csv.gz").read_bytes()).split()[1:]:
        a, b = map(int, line.split(b","))
        rows[a].append(b)
        rows[b].append(a)
    return write_graph(copy, lambda: (rows[vertex] for vertex in range(len(rows))))


def write_graph(path: Path, rows: Callable[[], Iterable[list[int]]]) -> Path:
    degrees = Counter(map(len, rows()))
    with path.open("w") as file:
        print(degrees.total(), sum(d * n for d, n in degrees.items()) // 2, file=file)
        file.writelines(" ".join(str(v + 1) for v in sorted(row)) + "\n" for row in rows())
    return path
