"""The searches."""

import os
import time
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays, _graphs, _native, _pulp
from ._model import Model
from ._result import Result
from ._search import Extras, Watcher, encode, search
from ._warnings import warn

ByLabel = Mapping[Any, Any] | ArrayLike


def partition(
    graph: Any,
    k: int | None = None,
    *,
    shares: ArrayLike | None = None,
    vertex_weights: ByLabel | str | None = None,
    fixed: ByLabel | None = None,
    start: ByLabel | None = None,
    progress: bool | Watcher = False,
    client: Any = None,
    **settings: Any,
) -> Result:
    """Splits a graph into balanced parts with a small cut.

    Args:
        graph: A NetworkX graph, a SciPy sparse matrix, an array of (from, to) or
            (from, to, weight) rows, the path of a file, or a lattice such as "grid:10x10x10".
        k: The number of parts.
        shares: The parts' relative sizes; equal by default.
        vertex_weights: One or more whole weights for each vertex, each of which is balanced: a
            mapping by label, an array, or the name of an attribute of a NetworkX graph's nodes.
        fixed: The parts that some vertices must be in: a mapping, or an array with -1 for free.
        start: A part for every vertex, to refine.
        progress: True to show progress on standard error. Or a function, which is called with the
            share done and the best objective so far, and ends the search by returning True.
        client: A `dask.distributed.Client` whose workers do the annealing.
        **settings: Any setting of the command, such as `imbalance`, `underweight`, `connected`,
            `time_limit`, `seed`, `backend` or `config`, and any of its options for reading a graph.
            `weights` is an array for an array of edges, or the attribute of a NetworkX graph's
            edges. `vertices` is the number of vertices of an array of edges.

    Returns:
        The best result, even if it is not feasible or Ctrl-C ended the search.

    Raises:
        ValueError, TypeError: An input or a setting is wrong.
        RuntimeError: A device or a tool is missing or has failed.
    """
    posing = _Posing(graph, "partition", settings)
    sizes = None
    if shares is not None:
        array = _arrays.reals(shares, "shares")
        sizes = _arrays.shaped(array, "shares", (array.size,)).tolist()
        k = len(sizes) if k is None else k
    parts = _arrays.count(k, "k", 1, _arrays.MOST_STATES)
    weights = None if vertex_weights is None else posing.graph.vertex_weights(vertex_weights)
    held = posing.held(fixed, parts)
    task = _native.Task.partition(posing.graph.native, parts, sizes, weights, held, posing.settings)
    return posing.search(task, parts, start, progress, client)


def maxcut(
    graph: Any,
    k: int = 2,
    *,
    fixed: ByLabel | None = None,
    start: ByLabel | None = None,
    progress: bool | Watcher = False,
    client: Any = None,
    **settings: Any,
) -> Result:
    """Splits a graph into `k` parts of any size with a large cut. Weights may be negative.

    The other arguments are those of `partition`.
    """
    posing = _Posing(graph, "maxcut", settings)
    return posing.search(posing.unbalanced(k, fixed), k, start, progress, client)


def color(
    graph: Any,
    k: int,
    *,
    fixed: ByLabel | None = None,
    start: ByLabel | None = None,
    progress: bool | Watcher = False,
    client: Any = None,
    **settings: Any,
) -> Result:
    """Gives each vertex one of `k` colors. The objective counts the edges within a color, and only
    0 is feasible.

    The other arguments are those of `partition`.
    """
    posing = _Posing(graph, "color", settings)
    return posing.search(posing.unbalanced(k, fixed), k, start, progress, client)


def solve(
    problem: Model | str | os.PathLike[str] | Any,
    *,
    start: ByLabel | None = None,
    progress: bool | Watcher = False,
    client: Any = None,
    **settings: Any,
) -> Result:
    """Solves a `Model`, a `pulp.LpProblem`, or any file that `pdit solve` reads.

    A PuLP problem gets its status, and its variables their values.

    `start` is an earlier result's `assignment` or `states`. The other arguments are those of
    `partition`.
    """
    began, encoded = time.perf_counter(), encode(settings)
    labels: Sequence[Hashable]
    values: Sequence[Any] | None
    if isinstance(problem, Model):
        task, labels, values = problem._task(), range(problem.variables), range(problem.states)
    elif _graphs.is_path(problem):
        task, labels, values, warnings = _native.Task.read(problem)
        warn(warnings)
    elif _pulp.is_problem(problem):
        (task, labels), values = _pulp.task_of(problem), None
    else:
        kind = type(problem).__name__
        raise TypeError(f"a problem is a pdit.Model, a PuLP problem or a path, not {kind}")
    start = _numbered(start, values)
    extras = _extras(start, labels, None if values is None else len(values), began)
    result = search(task, labels, values, encoded, extras, progress=progress, client=client)
    if _pulp.is_problem(problem):
        _pulp.fill(problem, result)
    return result


def _numbered(start: ByLabel | None, values: Sequence[Any] | None) -> ByLabel | None:
    """`start`, with numbers in place of the states' `values`."""
    if not isinstance(start, Mapping) or values is None:
        return start
    places = {value: place for place, value in enumerate(values)}
    for unknown in set(start.values()) - set(places):
        raise ValueError(f"`start` has the unknown state {unknown!r}")
    return {label: places[value] for label, value in start.items()}


def _extras(
    start: ByLabel | None, labels: Sequence[Hashable], states: int | None, began: float
) -> Extras:
    """With no number of `states`, the variables take the values of an LP model."""
    extras = Extras(load_seconds=time.perf_counter() - began)
    if start is not None and states is None:
        values = _arrays.reals(_arrays.in_order(start, "start", labels), "start")
        extras.starts = _arrays.shaped(values, "start", (len(labels),))
    elif start is not None and states is not None:
        extras.starts = _arrays.states_of(start, "start", labels, states).astype(np.float64)
    return extras


class _Posing:
    """A graph on its way to a search."""

    def __init__(self, source: Any, problem: str, keywords: dict[str, Any]) -> None:
        self._began, self._problem = time.perf_counter(), problem
        settings = {key: value for key, value in keywords.items() if key not in _graphs.KEYWORDS}
        self.settings = encode(settings, _graphs.KEYWORDS)
        self.graph = _graphs.load(source, problem, keywords)

    def held(self, fixed: ByLabel | None, states: int) -> Any:
        if fixed is None:
            return None
        held = _arrays.states_of(fixed, "fixed", self.graph.labels, states, may_be_free=True)
        return held.astype(np.int32)

    def unbalanced(self, k: int, fixed: ByLabel | None) -> _native.Task:
        states = _arrays.count(k, "k", 1, _arrays.MOST_STATES)
        is_maxcut, held = self._problem == "maxcut", self.held(fixed, states)
        return _native.Task.unbalanced(self.graph.native, is_maxcut, states, held)

    def search(
        self,
        task: _native.Task,
        states: int,
        start: ByLabel | None,
        progress: bool | Watcher,
        client: Any,
    ) -> Result:
        labels = self.graph.labels
        extras = _extras(start, labels, states, self._began)
        return search(task, labels, None, self.settings, extras, progress=progress, client=client)
