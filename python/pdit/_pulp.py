"""PuLP's problems, which pdit reads without importing PuLP."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from . import _arrays, _native
from ._arrays import Indices, Reals
from ._result import Result

# PuLP's senses, and its status of the problem and of the solution for each of pdit's.
MAXIMIZE, AT_MOST, AT_LEAST = -1, -1, 1
STATUSES = {"optimal": (1, 1), "feasible": (1, 2), "infeasible": (-1, -1), "unknown": (0, 0)}


def is_problem(problem: Any) -> bool:
    return hasattr(problem, "assignStatus") and hasattr(problem, "variables")


def task_of(problem: Any) -> tuple[_native.Task, list[str]]:
    """Its task, and the names of its variables."""
    if problem.sos1 or problem.sos2:
        raise ValueError("the problem has special ordered sets, which pdit does not take")
    variables = problem.variables()
    index = {variable.name: place for place, variable in enumerate(variables)}
    for place, variable in enumerate(variables):
        if index[variable.name] != place:
            raise ValueError(f"two variables are called `{variable.name}`")

    def terms(items: Iterable[tuple[Any, float]]) -> tuple[Indices, Reals]:
        pairs = list(items)
        places = np.array([index[variable.name] for variable, _ in pairs], np.uint32)
        return places, np.array([coefficient for _, coefficient in pairs], np.float64)

    def end(bound: float | None, none: float) -> float:
        return none if bound is None else float(bound)

    declarations = [
        (x.name, end(x.lowBound, -np.inf), end(x.upBound, np.inf), x.cat != "Continuous")
        for x in variables
    ]
    goal = problem.objective
    offset = 0.0 if goal is None else float(_arrays.reals(goal.constant, "the objective"))
    costs = terms([] if goal is None else goal.items())
    listed = problem.constraints
    rows: list[_native._Row] = []
    for number, row in enumerate(listed() if callable(listed) else listed.values(), 1):
        low = -np.inf if row.sense == AT_MOST else -row.constant
        high = np.inf if row.sense == AT_LEAST else -row.constant
        rows.append((row.name or f"row {number}", terms(row.items()), low, high, None))
    objective = (costs, terms([]), offset, problem.sense == MAXIMIZE)
    return _native.Task.of_integers(declarations, objective, rows, False)[0], list(index)


def fill(problem: Any, result: Result) -> None:
    """Gives its variables their values, and it its status."""
    for variable, value in zip(problem.variables(), result.states.tolist(), strict=True):
        variable.varValue = float(value)
    problem.assignStatus(*STATUSES[result.status])
