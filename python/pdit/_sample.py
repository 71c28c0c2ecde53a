"""Samples of a problem's Boltzmann distribution."""

import json
import os
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arrays, _graphs, _native
from ._model import Model
from ._problems import ByLabel, _extras, _numbered, _Posing
from ._search import Watcher, encode, supervise
from ._warnings import warn

ENERGIES = ("potts", "maxcut", "color")
MOST_SWEEPS = 2**48
TYPES = {"samples": np.int64, "burn_in": np.int64, "thin": np.int64, "agree": np.bool_}


@dataclass(frozen=True, eq=False)
class Samples:
    """What `sample` drew and measured. The first axis of each array is the temperature.

    Attributes:
        temperatures: A record array of `temperature`, `energy`, `specific_heat`, `order_parameter`,
            `susceptibility` and `binder`, the standard errors `energy_error` and so on, and the
            other keys of `pdit sample --json`. What is unknown is NaN.
        states: By temperature, sample and variable, or None if the samples were not kept. Sample
            `n` is from replica `n % replicas`. For an LP file they are the variables' values.
        energies: The objective of each of those samples.
        labels: What the input calls each variable.
        replicas: The independent replicas at each temperature.
        backend: What ran the machine.
        seconds: The time in the sampler.
        updates: The p-dit updates that were tried.
        interrupted: Whether Ctrl-C or `progress` ended the run early.
        fault: The fault of a device that ended it early, if one did.
    """

    temperatures: NDArray[np.void]
    states: NDArray[Any] | None = field(repr=False)
    energies: NDArray[np.float64] | None = field(repr=False)
    labels: Sequence[Hashable] = field(repr=False)
    replicas: int
    backend: str
    seconds: float
    updates: int = field(repr=False)
    interrupted: bool
    fault: str | None = field(repr=False)


@dataclass
class Request:
    """What the compiled sampler takes beside its settings."""

    sampling: str
    start: _arrays.Reals | None
    output: tuple[str, list[str]] | None
    keeps_states: bool


def sample(
    problem: Any,
    temperature: ArrayLike,
    samples: int = 10_000,
    *,
    k: int | None = None,
    energy: str | None = None,
    fixed: ByLabel | None = None,
    tempering: bool = False,
    burn_in: int | None = None,
    thin: int | None = None,
    swap_every: int | None = None,
    ordered: bool | None = None,
    start: ByLabel | None = None,
    output: str | os.PathLike[str] | None = None,
    keep: bool | None = None,
    progress: bool | Watcher = False,
    **settings: Any,
) -> Samples:
    """Draws states with weight exp(-objective/T), or exp(objective/T) if that is maximised.

    Args:
        problem: A `Model` or a file that `solve` takes, with no constraints; or any graph that
            `partition` takes.
        temperature: One temperature or several, in units of the objective.
        samples: The samples at each temperature, over all replicas.
        k: The number of states of a graph's vertices; 2 by default.
        energy: The objective on a graph: "potts", the cut and the default; "maxcut"; or "color".
        fixed: The states that some of a graph's vertices are held in.
        tempering: Whether neighbouring temperatures swap their states.
        burn_in: The sweeps before those of the first sample. By default they are measured.
        thin: The sweeps from one of a replica's samples to its next. By default they are measured.
        swap_every: The most sweeps between two attempts to swap.
        ordered: Whether each replica starts with all its variables in one state.
        start: A state for every variable, from which all replicas start.
        output: A .csv or .npy file to stream the samples to.
        keep: Whether the result holds the samples; by default, unless there is an `output`.
        progress: As for `partition`. A function gets None for the best objective.
        **settings: `seed`, `replicas`, `threads`, `backend` and the settings of the machine.

    Raises:
        ValueError, TypeError: An input or a setting is wrong.
        OSError: The output could not be written.
        RuntimeError: A device or a tool is missing or has failed.
    """
    for name, flag in {"tempering": tempering, "ordered": ordered, "keep": keep}.items():
        if not (flag is None or isinstance(flag, bool | np.bool_)):
            raise TypeError(f"`{name}` must be True or False, not {flag!r}")
    ladder = np.atleast_1d(_arrays.reals(temperature, "temperature"))
    sampling = {
        "temperatures": _arrays.shaped(ladder, "temperature", (ladder.size,)).tolist(),
        "samples": _arrays.count(samples, "samples", 1, MOST_SWEEPS),
        "tempering": bool(tempering),
        "ordered": None if ordered is None else bool(ordered),
    }
    for name, sweeps in {"burn_in": burn_in, "thin": thin, "swap_every": swap_every}.items():
        least = int(name != "burn_in")
        sampling[name] = None if sweeps is None else _arrays.count(sweeps, name, least, MOST_SWEEPS)
    task, labels, values, keywords = _pose(problem, k, energy, fixed, settings)
    first = _extras(_numbered(start, values), labels, None if values is None else len(values), 0)
    named = None if output is None else (os.fspath(output), [str(label) for label in labels])
    if named and _graphs.is_path(problem) and _is_same_file(problem, named[0]):
        raise ValueError(f"cannot write {named[0]}: it is also the problem")
    request = Request(
        json.dumps(sampling), first.starts, named, bool(not named if keep is None else keep)
    )
    found = supervise(
        task, lambda control: _native.sample(task, keywords, request, control), progress
    )
    warn(found.pop("warnings"))
    if found["fault"]:
        warn([f"{found['fault']}; the samples are those from before the fault"])
    rows = np.frombuffer(
        found.pop("rows"), [("energy", "f8"), ("states", found.pop("kind"), (len(labels),))]
    )
    rows = rows.reshape(ladder.size, len(rows) // ladder.size)
    return Samples(
        temperatures=_records(json.loads(found.pop("temperatures"))),
        # Signed states can be turned into spins by 2·s − 1.
        states=rows["states"].astype(np.int64 if values is None else np.int32)
        if request.keeps_states
        else None,
        energies=rows["energy"].copy() if request.keeps_states else None,
        labels=labels,
        **found,
    )


def _is_same_file(a: Any, b: str) -> bool:
    return os.path.exists(a) and os.path.exists(b) and os.path.samefile(a, b)


def _pose(
    problem: Any, k: int | None, energy: str | None, fixed: ByLabel | None, settings: dict[str, Any]
) -> tuple[_native.Task, Sequence[Hashable], Sequence[Any] | None, str]:
    """The task, its variables' labels, its states' values, and the encoded settings."""
    if isinstance(problem, Model) or (
        _graphs.is_path(problem) and _native.is_problem_file(problem)
    ):
        if not (k is None and energy is None and fixed is None):
            raise TypeError(
                "`k`, `energy` and `fixed` are for graphs; this states its whole problem"
            )
        keywords = encode(settings)
        if isinstance(problem, Model):
            return problem._task(), range(problem.variables), range(problem.states), keywords
        task, labels, values, warnings = _native.Task.read(problem)
        warn(warnings)
        return task, labels, values, keywords
    if energy not in (None, *ENERGIES):
        raise ValueError(f"`energy` must be one of {', '.join(ENERGIES)}, not {energy!r}")
    posing = _Posing(problem, "color" if energy == "color" else "maxcut", settings)
    states = 2 if k is None else k
    task = posing.unbalanced(states, fixed)
    task = task.negated() if energy in (None, "potts") else task
    return task, posing.graph.labels, range(states), posing.settings


def _records(rows: list[Mapping[str, Any]]) -> NDArray[np.void]:
    kinds = [(key, TYPES.get(key, np.float64)) for key in rows[0]]
    cells = [tuple(np.nan if cell is None else cell for cell in row.values()) for row in rows]
    return np.array(cells, kinds)
