"""What a search gives."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Result:
    """The best state that a search found, scored with the problem's own weights.

    Attributes:
        objective: The cut, the number of conflicts, or the model's objective.
        feasible: Whether every constraint holds. If not, this is the nearest state that was found.
        states: The state, part or color of each variable, from 0, in the input's order. For an LP
            file, each variable's value.
        totals: Each constraint's sum. For a partition these are the parts' weights.
        broken: The name of each constraint that fails, and how far it is over (+) or short (-).
        replicas: A record array of each replica's `objective`, `feasible` and `sweeps`.
        settings: The settings that were chosen. Given back as keywords, they repeat the run.
        backend: What ran the machine.
        seconds: The time in the solver.
        load_seconds: The time in reading or converting the problem.
        updates: The p-dit updates that were tried.
        cycles: The machine's clocks for all replicas, on a bit-exact back end.
        modelled: With `model_board`, the search's `seconds` on that card, of which `kernel_seconds`
            are modelled from clocks and `host_seconds` are measured.
        interrupted: Whether Ctrl-C or `progress` ended the search early.
        fault: The fault of a device or of the cluster that ended it early, if one did.
        status: "optimal" or "infeasible" where that is proved; otherwise "feasible" or "unknown".
        bound: The best proved bound on the objective, if there is one.
        operators: For each operator and presolve rule that ran, a dictionary of its `name`, `on`
            ("machine" or "host"), `seconds`, `gain` and `improvements`.
    """

    objective: float
    feasible: bool
    states: NDArray[Any]
    totals: NDArray[np.float64] = field(repr=False)
    broken: list[tuple[str, float]] = field(repr=False)
    replicas: NDArray[np.void] = field(repr=False)
    settings: dict[str, Any] = field(repr=False)
    backend: str
    seconds: float
    load_seconds: float = field(repr=False)
    updates: int = field(repr=False)
    cycles: int | None = field(repr=False)
    modelled: dict[str, float] | None = field(repr=False)
    interrupted: bool
    fault: str | None = field(repr=False)
    status: str
    bound: float | None = field(repr=False)
    operators: list[dict[str, Any]] = field(repr=False)
    _labels: Sequence[Hashable] = field(repr=False)
    _values: Sequence[Any] | None = field(repr=False)
    _replica_states: NDArray[Any] = field(repr=False)

    @cached_property
    def assignment(self) -> dict[Any, Any]:
        """The state of each variable, by the input's own labels and names of states."""
        values = self.states.tolist()
        if self._values is not None:
            values = map(self._values.__getitem__, values)
        return dict(zip(self._labels, values, strict=True))
