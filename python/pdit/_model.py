"""General problems, from arrays."""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays, _native
from ._arrays import Indices, Reals, Wholes


@dataclass(frozen=True)
class _Rows:
    """Compressed rows, whose columns are variable * states + state."""

    offsets: list[int]
    columns: Wholes
    weights: Reals
    limits: list[tuple[str, float, float, float | None]]


class Model:
    """A problem on variables that each take one of `states` states. Both are numbered from 0.

    The objective is `offset` plus every term, with the sign as given. Each method adds terms and
    returns the model. `pdit.solve` solves it.

    Args:
        variables: The number of variables.
        states: The number of states of each, or a number for each variable in turn. Arrays by
            state then have the greatest, and their entries beyond a variable's own are ignored.
        maximize: Whether more is better.
    """

    def __init__(
        self, variables: int, states: int | ArrayLike = 2, *, maximize: bool = False
    ) -> None:
        self._variables = _arrays.count(variables, "variables", 1, _arrays.MOST_VERTICES)
        self._domains: list[int] = []
        if np.ndim(states):
            counts = _arrays.wholes(states, "states", 1, _arrays.MOST_STATES)
            self._domains = _arrays.shaped(counts, "states", (self._variables,)).tolist()
        most = max(self._domains, default=states)
        self._states = _arrays.count(most, "states", 1, _arrays.MOST_STATES)
        self._maximize = bool(maximize)
        self.offset = 0.0
        self._couplings: list[tuple[Indices, Reals]] = []
        self._fields: Reals | None = None
        self._tables: list[tuple[Indices, Reals, Reals]] = []
        self._rows: list[_Rows] = []
        self._forbidden: list[tuple[list[list[int]], list[list[int]]]] = []
        self._fixed: dict[int, int] = {}
        # The constant that turns couplings of agreement into the machine's, of difference.
        self._constant = 0.0

    @property
    def variables(self) -> int:
        """The number of variables."""
        return self._variables

    @property
    def states(self) -> int:
        """The number of states of each variable, or the greatest such number."""
        return self._states

    def add_couplings(
        self,
        pairs: ArrayLike,
        weights: ArrayLike = 1,
        *,
        when: Literal["different", "same"] = "different",
    ) -> Self:
        """Adds each pair's weight while its two variables are in different states, or the same."""
        if when not in ("different", "same"):
            raise ValueError(f"`when` must be 'different' or 'same', not {when!r}")
        ends, values = self._weighted(pairs, weights)
        if when == "same":
            self._constant += values.sum()
        self._couplings.append((ends, -values if when == "same" else values))
        return self

    def add_fields(self, values: ArrayLike) -> Self:
        """Adds `values[i, s]` while variable i is in state s."""
        shape = (self._variables, self._states)
        array = _arrays.shaped(_arrays.reals(values, "values"), "values", shape)
        self._fields = array.copy() if self._fields is None else self._fields + array
        return self

    def add_qubo(self, matrix: Any) -> Self:
        """Adds `x @ matrix @ x`, where x is each variable's state, 0 or 1. It may be sparse."""
        if self._states != 2:
            raise ValueError(f"a QUBO has 2 states, and this model has {self._states}")
        count = self._variables
        shape, offsets, second, values = _compressed(matrix)
        if shape != (count, count):
            raise ValueError(f"`matrix` must have the shape {(count, count)}, not {shape}")
        first = np.arange(count).repeat(np.diff(offsets))
        # x·y = (x + y - [x ≠ y]) / 2, and x·x = x.
        linear = (np.bincount(first, values, count) + np.bincount(second, values, count)) / 2
        apart = first != second
        self.add_couplings(np.column_stack([first, second])[apart], -values[apart] / 2)
        return self.add_fields(np.column_stack([np.zeros(count), linear]))

    def add_tables(self, pairs: ArrayLike, values: ArrayLike, weights: ArrayLike = 1) -> Self:
        """Adds `weight * values[s, t]` for each pair whose variables are in states s and t.

        `values` is one table, which is stored once, or a stack of one for each pair.
        """
        ends, factors = self._weighted(pairs, weights)
        square = (self._states, self._states)
        tables = _arrays.reals(values, "values")
        _arrays.shaped(tables, "values", square, (len(ends), *square))
        self._tables.append((ends, factors, tables.copy()))
        return self

    def forbid(self, pairs: ArrayLike, states: ArrayLike) -> Self:
        """Keeps each pair of variables out of each (s, t) of `states`.

        Unlike a great entry in a table, this takes no resolution from the other terms.
        """
        entries = _arrays.pairs(states, "states", self._states)
        self._forbidden.append((self._weighted(pairs, 1)[0].tolist(), entries.tolist()))
        return self

    def add_constraints(
        self,
        matrix: Any,
        *,
        at_least: ArrayLike | None = None,
        at_most: ArrayLike | None = None,
        equal: ArrayLike | None = None,
        state: int | None = None,
        names: Sequence[str] | str | None = None,
        cost: ArrayLike | None = None,
    ) -> Self:
        """Bounds one weighted sum for each row of `matrix`, which may be sparse, or one vector.

        Args:
            matrix: With a column for each variable, the weights that count while it is in `state`.
                Otherwise the weight of each variable in each state, with the shape
                (rows, variables, states) or (rows, variables * states).
            at_least: The lower bound of each row, or of all.
            at_most: The upper bound.
            equal: Both bounds.
            state: The state that counts; 1 by default, if there are two.
            names: What results call each row; by default its number.
            cost: Makes the rows soft: each unit by which a sum misses its bounds makes the
                objective worse by this much. One for each row, or one for all.
        """
        variables, states = self._variables, self._states
        if not _arrays.is_sparse(matrix):
            matrix = _arrays.reals(matrix, "matrix")
            if matrix.shape[1:] == (variables, states):
                matrix = matrix.reshape(len(matrix), variables * states)
        (count, width), offsets, columns, weights = _compressed(matrix)
        if width == variables and (state is not None or states == 2):
            counted = _arrays.count(1 if state is None else state, "state", 0, states - 1)
            columns = columns * states + counted
        elif width != variables * states or state is not None:
            raise ValueError(
                f"`matrix` has {width} columns: give {variables} and a `state`, "
                f"or {variables * states} and none"
            )
        if (equal is None) == (at_least is None and at_most is None):
            raise ValueError("give `equal`, or else `at_least`, `at_most` or both")
        lows = _bounds(at_least if equal is None else equal, -np.inf, count)
        highs = _bounds(at_most if equal is None else equal, np.inf, count)
        first = sum(len(rows.limits) for rows in self._rows)
        called = [names] if isinstance(names, str) else names
        listed = list(map(str, range(first, first + count) if called is None else called))
        if len(listed) != count:
            raise ValueError(f"`names` has {len(listed)} names for {count} rows")
        costs: list[float | None] = [None] * count
        if cost is not None:
            costs = _arrays.each(_arrays.reals(cost, "cost"), "cost", count).tolist()
        limits = list(zip(listed, lows, highs, costs, strict=True))
        self._rows.append(_Rows(offsets.tolist(), columns, weights.copy(), limits))
        return self

    def fix(self, states: Mapping[int, int] | ArrayLike) -> Self:
        """Holds variables in states: a mapping, or a state for each variable with -1 for free."""
        labels = range(self._variables)
        held = _arrays.states_of(states, "states", labels, self._states, may_be_free=True)
        (variables,) = np.nonzero(held >= 0)
        self._fixed.update(zip(variables.tolist(), held[variables].tolist(), strict=True))
        return self

    def write(self, path: str | os.PathLike[str]) -> None:
        """Writes the problem file that `pdit solve` reads."""
        self._task()
        Path(path).write_text("\n".join(self._lines()) + "\n", encoding="utf-8")

    def _weighted(self, pairs: ArrayLike, weights: ArrayLike) -> tuple[Indices, Reals]:
        ends = _arrays.pairs(pairs, "pairs", self._variables)
        for variable in ends[ends[:, 0] == ends[:, 1], 0]:
            raise ValueError(f"`pairs` joins variable {variable} to itself")
        return ends, _arrays.each(_arrays.reals(weights, "weights"), "weights", len(ends))

    def _offset(self) -> float:
        offset = _arrays.shaped(_arrays.reals(self.offset, "offset"), "offset", ())
        return float(offset + self._constant)

    def _task(self) -> _native.Task:
        model = _native.Model(self._variables, self._states, self._maximize)
        for couplings in self._couplings:
            model.couplings(*couplings)
        if self._fields is not None:
            model.fields(self._fields)
        for tables in self._tables:
            model.tables(*tables)
        for rows in self._rows:
            model.rows(rows.offsets, rows.columns, rows.weights, rows.limits)
        model.domains(self._domains)
        for forbidden in self._forbidden:
            model.forbid(*forbidden)
        model.fix(list(self._fixed.items()))
        return model.task(self._offset())

    def _lines(self) -> Iterator[str]:
        def triples(*columns: Any) -> str:
            return json.dumps(list(zip(*(column.tolist() for column in columns), strict=True)))

        is_soft = any(limit[3] is not None for rows in self._rows for limit in rows.limits)
        version = 2 if is_soft or self._domains or self._forbidden else 1
        yield f'version = {version}\ngoal = "{"maximise" if self._maximize else "minimise"}"'
        yield f"variables = {self._variables}\nstates = {self._states}\noffset = {self._offset()}"
        if self._domains:
            yield f"domains = {self._domains}"
        for ends, weights in self._couplings:
            yield f"[[couplings]]\nedges = {triples(*ends.T, weights)}"
        if self._fields is not None:
            yield "[fields]"
            yield from (f"{index} = {row}" for index, row in enumerate(self._fields.tolist()))
        for ends, weights, values in self._tables:
            each = zip(ends[:, None], weights[:, None], values, strict=False)
            for some, factors, table in each if values.ndim == 3 else [(ends, weights, values)]:
                yield f"[[tables]]\npairs = {triples(*some.T, factors)}\nvalues = {table.tolist()}"
        for pairs, entries in self._forbidden:
            yield f"[[tables]]\npairs = {pairs}\nforbidden = {entries}"
        if self._fixed:
            yield "[fixed]"
            yield from (f"{variable} = {state}" for variable, state in self._fixed.items())
        for rows in self._rows:
            for row, (name, low, high, cost) in enumerate(rows.limits):
                span = slice(rows.offsets[row], rows.offsets[row + 1])
                if np.isinf([low, high]).all():
                    # A file's constraint needs a bound, and this one is beyond the sum's reach.
                    high = float(np.ceil(np.abs(rows.weights[span]).sum()))
                terms = triples(*np.divmod(rows.columns[span], self._states), rows.weights[span])
                yield f"[[constraints]]\nname = {_toml_text(name)}"
                yield f"terms = {terms}"
                ranges = {
                    "at_least": low,
                    "at_most": high,
                    "cost": np.inf if cost is None else cost,
                }
                yield from (f"{key} = {end}" for key, end in ranges.items() if np.isfinite(end))


def _toml_text(text: str) -> str:
    """JSON's escapes are TOML's, but that TOML needs one for DEL too."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _compressed(matrix: Any) -> tuple[tuple[int, ...], Wholes, Wholes, Reals]:
    """The shape of a matrix, or of a vector as one row, and its offsets, columns and nonzeros."""
    if _arrays.is_sparse(matrix):
        rows = (matrix.reshape(1, -1) if matrix.ndim == 1 else matrix).tocsr()
        values = _arrays.reals(rows.data, "matrix")
        return rows.shape, rows.indptr, rows.indices.astype(np.int64), values
    dense = np.atleast_2d(_arrays.reals(matrix, "matrix"))
    if dense.ndim != 2:
        raise ValueError(f"`matrix` cannot have the shape {dense.shape}")
    offsets = np.concatenate([[0], np.count_nonzero(dense, axis=1).cumsum()])
    places = np.nonzero(dense)
    return dense.shape, offsets, places[1].astype(np.int64), dense[places]


def _bounds(given: ArrayLike | None, none: float, count: int) -> list[float]:
    bounds = _arrays.each(
        _arrays.numbers(none if given is None else given, "bounds"), "bounds", count
    )
    if np.isnan(bounds).any():
        raise ValueError("a bound is nan")
    return list(bounds.tolist())
