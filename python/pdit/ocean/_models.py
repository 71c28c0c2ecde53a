"""dimod's models as pdit's problems."""

from collections.abc import Hashable, Iterable
from operator import itemgetter
from typing import Any

import dimod
import numpy as np

from .. import _arrays, _native
from .._arrays import Indices, Reals
from .._model import Model
from .._warnings import warn

# The most values in all the tables of a DQM, which take 8 bytes each.
MOST_TABLE_VALUES = 200_000_000
# The most rows that stand for the square of one soft inequality's violation.
MOST_STEPS = 1000


def of_bqm(bqm: Any) -> _native.Task:
    """State 1 is the value 1, and state 0 the other."""
    linear, (first, second, biases), offset = bqm.to_numpy_vectors(list(bqm.variables))
    linear, biases = _arrays.reals(linear, "linear"), _arrays.reals(biases, "quadratic")
    count, ends = len(linear), np.column_stack([first, second])
    model = Model(count)
    model.offset = float(offset)
    if bqm.vartype is dimod.SPIN:
        # s·t = 1 - 2[s ≠ t]
        model.offset += biases.sum()
        return model.add_couplings(ends, -2 * biases).add_fields(np.outer(linear, [-1, 1]))._task()
    # x·y = (x + y - [x ≠ y]) / 2
    linear = linear + (np.bincount(first, biases, count) + np.bincount(second, biases, count)) / 2
    return model.add_couplings(ends, -biases / 2).add_fields(np.outer(linear, [0, 1]))._task()


def of_dqm(dqm: Any) -> tuple[_native.Task, Any]:
    """Its p-dits, and each one's number of cases."""
    starts, linear, (first, second, biases), _, offset = dqm.to_numpy_vectors(return_offset=True)
    starts, is_forbidden = starts.astype(np.int64), biases == np.inf
    biases = _arrays.reals(np.where(is_forbidden, 0, biases), "quadratic")
    cases = np.diff(starts, append=len(linear))
    count, states = len(cases), int(cases.max())
    case_of = np.arange(states) % cases[:, None]
    model = Model(count, cases)
    model.add_fields(_arrays.reals(linear, "linear")[starts[:, None] + case_of])
    model.offset = float(offset)

    owner = np.arange(count).repeat(cases)
    first, second = np.minimum(first, second), np.maximum(first, second)
    row, column = first - starts[owner[first]], second - starts[owner[second]]
    keys, sample, pair = np.unique(
        owner[first] * count + owner[second], return_index=True, return_inverse=True
    )
    ends = np.column_stack(np.divmod(keys, count))
    forbidden = np.column_stack([pair, row, column])[is_forbidden]
    forbidden = forbidden[forbidden[:, 0].argsort()]
    for own in np.split(forbidden, np.flatnonzero(np.diff(forbidden[:, 0])) + 1):
        model.forbid(ends[own[:1, 0]], own[:, 1:])
    # One bias on the whole diagonal is a Potts coupling, which every back end runs.
    is_plain = (row == column) & (biases == biases[sample][pair])
    diagonal = cases[ends].min(axis=1)
    is_potts = (np.bincount(pair, is_plain) == diagonal) & (np.bincount(pair) == diagonal)
    model.add_couplings(ends[is_potts], biases[sample][is_potts], when="same")

    ends, rest = ends[~is_potts], ~is_potts[pair]
    if len(ends) * states**2 > MOST_TABLE_VALUES:
        raise ValueError(
            f"the DQM needs {len(ends)} tables of {states} by {states} values, and the limit is "
            f"{MOST_TABLE_VALUES} values; state it as a CQM with discrete variables"
        )
    tables = np.zeros((len(ends), states, states))
    tables[((~is_potts).cumsum() - 1)[pair[rest]], row[rest], column[rest]] = biases[rest]
    is_used = tables.any(axis=(1, 2))
    model.add_tables(ends[is_used], tables[is_used])
    return model._task(), cases


def of_cqm(cqm: Any) -> _native.Task:
    """Its values are those of the variables, but that a spin is 0 or 1."""
    for label, constraint in cqm.constraints.items():
        if any(map(itemgetter(2), constraint.lhs.iter_quadratic())):
            raise ValueError(f"constraint {label!r} is quadratic, and pdit takes only linear ones")
    if spins(cqm).any():
        cqm = cqm.spin_to_binary(inplace=False)
    index = {label: place for place, label in enumerate(cqm.variables)}
    variables = [
        (str(v), cqm.lower_bound(v), cqm.upper_bound(v), cqm.vartype(v) is not dimod.REAL)
        for v in index
    ]
    linear, quadratic = list(cqm.objective.iter_linear()), list(cqm.objective.iter_quadratic())
    offset = float(_arrays.reals(cqm.objective.offset, "offset"))
    rows: list[_native._Row] = []
    for label, constraint in cqm.constraints.items():
        lhs, bound = constraint.lhs, float(constraint.rhs - constraint.lhs.offset)
        if np.isnan(bound):
            raise ValueError(f"constraint {label!r} has the bound nan")
        low = -np.inf if constraint.sense is dimod.sym.Sense.Le else bound
        high = np.inf if constraint.sense is dimod.sym.Sense.Ge else bound
        own, cost = list(lhs.iter_linear()), lhs.weight() if lhs.is_soft() else None
        row = (str(label), _terms(own, index), low, high, cost)
        if cost is None or lhs.penalty() == "linear":
            rows.append(row)
        elif low == high:
            quadratic += [(u, v, cost * a * b) for u, a in own for v, b in own]
            linear += [(v, -2 * cost * bound * a) for v, a in own]
            offset += cost * bound**2
        else:
            rows += _squared(row, cost)
    objective = (_terms(linear, index), _terms(quadratic, index), offset, False)
    # Ocean's samplers answer an infeasible model with infeasible samples.
    task, warnings = _native.Task.of_integers(variables, objective, rows, True)
    warn(warnings)
    return task


def _squared(row: "_native._Row", cost: float) -> list["_native._Row"]:
    """Soft rows whose costs add up to `cost` times the square of an inequality's violation.

    They are the chords of the parabola between the violations that binaries can give.
    """
    name, terms, low, high, _ = row
    side, bound = (1, high) if np.isinf(low) else (-1, low)
    totals = np.zeros(1)
    for weight in terms[1]:
        totals = np.unique(np.concatenate([totals, totals + weight]).round(9))
        if len(totals) > MOST_STEPS:
            raise ValueError(
                f"constraint {name!r} has a quadratic penalty and over {MOST_STEPS} different "
                "totals; give it penalty='linear'"
            )
    corners = np.unique(np.append(side * (totals - bound), 0).clip(0))
    rises = np.diff(corners[1:] + corners[:-1], prepend=0)
    return [
        (name, terms, low - corner, high + corner, cost * rise)
        for corner, rise in zip(corners, rises, strict=False)
    ]


def spins(cqm: Any) -> Any:
    """Whether each variable is a spin."""
    return np.array([cqm.vartype(label) is dimod.SPIN for label in cqm.variables], bool)


def _terms(terms: Iterable[tuple[Any, ...]], index: dict[Hashable, int]) -> tuple[Indices, Reals]:
    """The variables of each term in turn, and the terms' biases."""
    *labels, biases = list(zip(*terms, strict=True)) or [(), ()]
    places = [np.fromiter(map(index.__getitem__, column), np.uint32) for column in labels]
    return np.column_stack(places).ravel(), np.array(biases, np.float64)
