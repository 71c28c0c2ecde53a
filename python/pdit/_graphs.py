"""Graphs from files, NetworkX, SciPy and NumPy."""

import os
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import chain
from operator import methodcaller
from typing import Any

import numpy as np

from . import _arrays, _native
from ._arrays import MOST_VERTICES, Reals, Wholes
from ._warnings import warn

READING = (
    "format",
    "edge_weights",
    "repeats",
    "header",
    "columns",
    "delimiter",
    "decimal",
    "encoding",
)
KEYWORDS = ("weights", "vertices", *READING)

# The command that a graph is for, and its options for reading.
Reading = tuple[str, dict[str, str]]


@dataclass(frozen=True)
class Graph:
    """A graph in the compiled part, and what the user calls its vertices."""

    source: Any
    native: _native.Graph
    labels: Sequence[Hashable]

    def vertex_weights(self, given: Any) -> list[Wholes]:
        """One array for each quantity to balance."""
        name, count = "vertex_weights", len(self.labels)
        if isinstance(given, str):
            if not _is_networkx(self.source):
                raise TypeError(f"`{name}` can name an attribute only of a NetworkX graph")
            given = {v: w for v, w in self.source.nodes(data=given) if w is not None}
        array = _arrays.wholes(_arrays.in_order(given, name, self.labels), name, 0, 2**53)
        columns = array.shape[1] if array.ndim == 2 and array.shape[1] else 1
        _arrays.shaped(array, name, (count,), (count, columns))
        return list(np.ascontiguousarray(array.reshape(count, columns).T))


def is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def spelt(value: Any) -> str:
    """A keyword's value as the command line has it."""
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, list | tuple | np.ndarray):
        return ",".join(map(spelt, value))
    return os.fspath(value) if is_path(value) else str(value)


def load(source: Any, problem: str, keywords: dict[str, Any]) -> Graph:
    """The graph of `source`. The keywords that say how to read it are taken out of `keywords`."""
    given = {key: value for key in KEYWORDS if (value := keywords.pop(key, None)) is not None}
    reading = (problem, {key: spelt(given.pop(key)) for key in READING if key in given})
    labels: Sequence[Hashable] | None = None
    if is_path(source):
        native = _native.Graph.read(source, reading)
    elif _is_networkx(source):
        labels = list(source)
        native = _of_networkx(source, given.pop("weights", None), reading)
    elif _arrays.is_sparse(source):
        native = _of_matrix(source, reading)
    elif isinstance(source, list | tuple) or hasattr(source, "__array__"):
        native = _of_edges(source, given.pop("weights", None), given.pop("vertices", None), reading)
    else:
        raise TypeError(
            "a graph is a path, a NetworkX graph, a SciPy sparse matrix or an array of edges, "
            f"not {type(source).__name__}"
        )
    for key in given:
        raise TypeError(f"`{key}` does not go with a graph of type {type(source).__name__}")
    warn(native.warnings())
    return Graph(source, native, native.labels() if labels is None else labels)


def _is_networkx(source: Any) -> bool:
    return hasattr(source, "adjacency") and hasattr(source, "is_multigraph")


def _unless_ones(values: Any, name: str) -> Reals | None:
    array = _arrays.numbers(values, name)
    return None if (array == 1).all() else _arrays.reals(array, name)


def _of_networkx(graph: Any, attribute: Any, reading: Reading) -> _native.Graph:
    if not isinstance(attribute, str | None):
        raise TypeError("`weights` must name an attribute of a NetworkX graph's edges")
    index = dict(zip(graph, range(len(graph)), strict=True)).__getitem__
    rows = list(map(dict(graph.adjacency()).__getitem__, graph))
    lengths = np.fromiter(map(len, rows), np.int64, len(rows))
    offsets = np.concatenate([[0], lengths.cumsum()])
    targets = np.fromiter(map(index, chain.from_iterable(rows)), np.uint32)
    data = list(chain.from_iterable(map(methodcaller("values"), rows)))
    if graph.is_multigraph():
        copies = np.fromiter(map(len, data), np.int64, len(data))
        offsets, targets = np.concatenate([[0], copies.cumsum()])[offsets], targets.repeat(copies)
        data = list(chain.from_iterable(map(methodcaller("values"), data)))
    name = attribute or "weight"
    if attribute and data and not any(map(methodcaller("__contains__", name), data)):
        raise ValueError(f"`weights`: no edge has the attribute {name!r}")
    values = list(map(methodcaller("get", name, 1), data))
    # Parallel edges count together, and repeats without weights would count once.
    weights = (_arrays.reals if graph.is_multigraph() else _unless_ones)(values, name)
    return _native.Graph.of_rows(offsets.astype(np.uint32), targets, weights, reading)


def _compressed(matrix: Any) -> Any:
    """The matrix by rows or by columns, since the transpose is the same graph."""
    if matrix.format == "coo":
        for lines, entries in [(matrix.row, matrix.col), (matrix.col, matrix.row)]:
            # SciPy would copy entries that are already in order.
            if (lines[:-1] <= lines[1:]).all():
                offsets = lines.searchsorted(np.arange(matrix.shape[0] + 1, dtype=lines.dtype))
                compressed = type(type(matrix)((1, 1)).tocsr())
                return compressed((matrix.data, entries, offsets.astype(lines.dtype)), matrix.shape)
    return matrix if matrix.format == "csc" else matrix.tocsr()


def _of_matrix(matrix: Any, reading: Reading) -> _native.Graph:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"only a square matrix is a graph, and this one is {matrix.shape}")
    _arrays.count(matrix.shape[0], "the matrix's order", 0, MOST_VERTICES)
    rows = _compressed(matrix)
    weights = _unless_ones(rows.data, "the matrix")
    if not rows.has_canonical_format or (weights is not None and not weights.all()):
        rows = rows.copy()
        rows.sum_duplicates()
        rows.eliminate_zeros()
        weights = _unless_ones(rows.data, "the matrix")
    indices = np.ascontiguousarray(rows.indices)
    targets = indices.view(np.uint32) if indices.dtype == np.int32 else indices.astype(np.uint32)
    return _native.Graph.of_rows(rows.indptr.astype(np.uint32), targets, weights, reading)


def _could_be_matrix(array: Any) -> bool:
    """Whether an array of edges is a square that, as a matrix, would be another graph."""
    if array.shape[0] != array.shape[1] or array.tolist() == [[0, 1], [1, 0]]:
        return False
    is_triangle = not (np.tril(array).any() and np.triu(array).any())
    return bool(is_triangle or (array == array.T).all() and not array.diagonal().any())


def _of_edges(edges: Any, weights: Any, vertices: Any, reading: Reading) -> _native.Graph:
    array = _arrays.numbers(edges, "edges")
    if array.shape == (0,):
        array = array.reshape(0, 2)
    if array.ndim != 2 or array.shape[1] not in (2, 3):
        raise ValueError(
            f"an array of edges has the shape (n, 2) or (n, 3), not {array.shape}; "
            "give an adjacency matrix as scipy.sparse.csr_array(matrix)"
        )
    if weights is None and vertices is None and _could_be_matrix(array):
        raise ValueError(
            "the array could be an adjacency matrix or a list of edges; give a matrix as "
            "scipy.sparse.csr_array(matrix), or edges with their number of `vertices`"
        )
    if array.shape[1] == 3:
        if weights is not None:
            raise ValueError("`weights` is given, and the edges have a column of weights too")
        weights = array[:, 2]
    most = (
        MOST_VERTICES if vertices is None else _arrays.count(vertices, "vertices", 1, MOST_VERTICES)
    )
    ends = _arrays.pairs(array[:, :2], "edges", most)
    if weights is not None:
        weights = _arrays.each(_arrays.reals(weights, "weights"), "weights", len(ends))
    if vertices is None:
        most = int(ends.max()) + 1 if ends.size else 0
    return _native.Graph.of_edges(most, ends, weights, reading)
