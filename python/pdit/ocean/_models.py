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
    """Its p-dits, and each one's number of cases. A state past the last case repeats an earlier one."""
    starts, linear, (first, second, biases), _, offset = dqm.to_numpy_vectors(return_offset=True)
    starts, biases = starts.astype(np.int64), _arrays.reals(biases, "quadratic")
    cases = np.diff(starts, append=len(linear))
    count, states = len(cases), int(cases.max())
    case_of = np.arange(states) % cases[:, None]
    model = Model(count, states)
    model.add_fields(_arrays.reals(linear, "linear")[starts[:, None] + case_of])
    model.offset = float(offset)

    owner = np.arange(count).repeat(cases)
    first, second = np.minimum(first, second), np.maximum(first, second)
    row, column = first - starts[owner[first]], second - starts[owner[second]]
    keys, sample, pair = np.unique(
        owner[first] * count + owner[second], return_index=True, return_inverse=True
    )
    ends = np.column_stack(np.divmod(keys, count))
    # One bias on the whole diagonal is a Potts coupling, which every back end runs.
    is_plain = (row == column) & (biases == biases[sample][pair])
    is_potts = (np.bincount(pair, is_plain) == states) & (np.bincount(pair) == states)
    model.add_couplings(ends[is_potts], biases[sample][is_potts], when="same")

    ends, rest = ends[~is_potts], ~is_potts[pair]
    if len(ends) * states**2 > MOST_TABLE_VALUES:
        raise ValueError(
            f"the DQM needs {len(ends)} tables of {states} by {states} values, and the limit is "
            f"{MOST_TABLE_VALUES} values; state it as a CQM with discrete variables"
        )
    tables = np.zeros((len(ends), states, states))
    tables[((~is_potts).cumsum() - 1)[pair[rest]], row[rest], column[rest]] = biases[rest]
    each = np.arange(len(ends))[:, None, None]
    model.add_tables(ends, tables[each, case_of[ends[:, 0], :, None], case_of[ends[:, 1], None, :]])
    return model._task(), cases


def of_cqm(cqm: Any) -> _native.Task:
    """Its values are those of the variables, but that a spin is 0 or 1."""
    for label, constraint in cqm.constraints.items():
        if constraint.lhs.is_soft():
            raise ValueError(f"constraint {label!r} is soft, and pdit takes only hard constraints")
        if any(map(itemgetter(2), constraint.lhs.iter_quadratic())):
            raise ValueError(f"constraint {label!r} is quadratic, and pdit takes only linear ones")
    if spins(cqm).any():
        cqm = cqm.spin_to_binary(inplace=False)
    index = {label: place for place, label in enumerate(cqm.variables)}
    variables = [
        (str(v), cqm.lower_bound(v), cqm.upper_bound(v), cqm.vartype(v) is not dimod.REAL)
        for v in index
    ]
    objective = (
        _terms(cqm.objective.iter_linear(), index),
        _terms(cqm.objective.iter_quadratic(), index),
        float(_arrays.reals(cqm.objective.offset, "offset")),
    )
    rows = []
    for label, constraint in cqm.constraints.items():
        bound = float(constraint.rhs - constraint.lhs.offset)
        if np.isnan(bound):
            raise ValueError(f"constraint {label!r} has the bound nan")
        low = -np.inf if constraint.sense is dimod.sym.Sense.Le else bound
        high = np.inf if constraint.sense is dimod.sym.Sense.Ge else bound
        rows.append((str(label), _terms(constraint.lhs.iter_linear(), index), low, high))
    try:
        return _native.Task.of_integers(variables, objective, rows)
    except ValueError as error:
        if "cannot be met" not in str(error):
            raise
        # Ocean's samplers answer an infeasible model with infeasible samples.
        warn([f"{error}, so the samples ignore the constraints"])
        return _native.Task.of_integers(variables, objective, [])


def spins(cqm: Any) -> Any:
    """Whether each variable is a spin."""
    return np.array([cqm.vartype(label) is dimod.SPIN for label in cqm.variables], bool)


def _terms(terms: Iterable[tuple[Any, ...]], index: dict[Hashable, int]) -> tuple[Indices, Reals]:
    """The variables of each term in turn, and the terms' biases."""
    *labels, biases = list(zip(*terms, strict=True)) or [(), ()]
    places = [np.fromiter(map(index.__getitem__, column), np.uint32) for column in labels]
    return np.column_stack(places).ravel(), np.array(biases, np.float64)
