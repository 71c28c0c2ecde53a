"""Ocean's parameters as pdit's settings, and the search that gives the reads."""

import difflib
import secrets
import time
from collections.abc import Callable
from typing import Any

import dimod
import numpy as np
from numpy.typing import NDArray

from .. import _arrays, _native
from .._result import Result
from .._search import SETTINGS, Extras, encode, search
from .._warnings import warn

# What SimulatedAnnealingSampler runs by default.
USUAL_SWEEPS = 1000
# A p-dit takes a level move half as often as its Metropolis rule does. Up to this mean degree such
# moves matter, and twice the sweeps cost little.
SPARSE_DEGREE = 16
MOST_STEPS = 1024

PARAMETERS = (
    "num_reads",
    "num_sweeps",
    "seed",
    "time_limit",
    "initial_states",
    "initial_states_generator",
    "beta_range",
    "beta_schedule",
    "beta_schedule_type",
    "num_sweeps_per_beta",
    "interrupt_function",
    "progress",
    "client",
)
# Beside any of these settings, the solver decides whether the problem may be reduced.
MACHINE_CHOICES = (
    "multipliers",
    "lambda",
    "lambda_",
    "alpha",
    "preset",
    "config",
    "arch",
    "xclbin",
    "design",
)
# Parameters of Ocean's other samplers, each with the value that asks for nothing.
FOREIGN = {
    "randomize_order": False,
    "proposal_acceptance_criteria": "Metropolis",
    "label": None,
    "annealing_time": None,
    "answer_mode": None,
    "chain_strength": None,
}
OF_PARTITIONS = ("imbalance", "underweight", "connected")
KEYWORDS = tuple(key for key in (*PARAMETERS, *FOREIGN, *SETTINGS) if key not in OF_PARTITIONS)


class Reads:
    """One call's parameters."""

    def __init__(self, parameters: dict[str, Any]) -> None:
        self._began = time.perf_counter()
        given = {key: value for key, value in parameters.items() if value is not None}
        for key in [key for key in given if key not in (*KEYWORDS, "lambda")]:
            del given[key]
            hints = [
                f"; did you mean `{close}`?"
                for close in difflib.get_close_matches(key, KEYWORDS, 1)
            ]
            unknown = f"the unknown keyword `{key}` is ignored{''.join(hints)}"
            warn([unknown], dimod.exceptions.SamplerUnknownArgWarning)
        ignored = [key for key, usual in FOREIGN.items() if given.pop(key, usual) != usual]
        warn(f"`{key}` is ignored: pdit's machine has no such choice" for key in ignored)
        self._own = own = {key: given.pop(key) for key in PARAMETERS if key in given}
        self._settings = given
        encode(given, PARAMETERS)
        self.initial_states = own.get("initial_states")
        self.count = self._whole("num_reads", "replicas", 1, 2**24)
        self._sweeps = self._whole("num_sweeps", "sweeps", 0, 2**41)
        self._per_beta = _arrays.count(
            own.get("num_sweeps_per_beta", 1), "num_sweeps_per_beta", 1, 2**32
        )
        self.seed = _arrays.count(own.get("seed", secrets.randbits(31)), "seed", 0, 2**64 - 1)
        self._time_limit = own.get("time_limit")
        if self._time_limit is not None:
            self._time_limit = float(
                _arrays.shaped(_arrays.reals(self._time_limit, "time_limit"), "time_limit", ())
            )
            if self._time_limit <= 0:
                raise ValueError(f"`time_limit` must be above 0 seconds, not {self._time_limit}")
        if not callable(own.get("interrupt_function", bool)):
            raise TypeError("`interrupt_function` must be a function")
        self._shape = own.get("beta_schedule_type", "geometric")
        self._betas = self._read_betas()
        self.energies: _arrays.Reals | None = None
        self.info: dict[str, Any] = {"seed": self.seed}

    def _whole(self, name: str, setting: str, low: int, high: int) -> int | None:
        """The parameter `name`, which pdit calls `setting`."""
        if name in self._own and setting in self._settings:
            raise TypeError(f"give `{name}` or `{setting}`, not both")
        value = self._own.get(name, self._settings.pop(setting, None))
        return None if value is None else _arrays.count(value, name, low, high)

    def _read_betas(self) -> Any:
        """A custom schedule, or the ends of another, or None."""
        if self._shape not in ("geometric", "linear", "custom"):
            raise ValueError(f"`beta_schedule_type` cannot be {self._shape!r}")
        if (self._shape == "custom") != ("beta_schedule" in self._own):
            raise ValueError("`beta_schedule` and beta_schedule_type='custom' go together")
        name = "beta_schedule" if self._shape == "custom" else "beta_range"
        if name not in self._own:
            return None
        betas = _arrays.reals(self._own[name], name)
        _arrays.shaped(betas, name, (betas.size if self._shape == "custom" else 2,))
        if (betas <= 0 if self._shape == "geometric" else betas < 0).any():
            raise ValueError(f"`{name}` cannot hold {betas.min()} in a {self._shape} schedule")
        if self._shape == "custom":
            sweeps = len(betas) * self._per_beta
            if self._sweeps not in (None, sweeps):
                raise ValueError(f"`num_sweeps` is {self._sweeps}, but the schedule has {sweeps}")
            self._sweeps = sweeps
        return betas

    def as_annealer(self, mean_degree: float) -> None:
        """Takes the defaults of SimulatedAnnealingSampler, unless the time decides the effort."""
        if self._time_limit is None:
            is_doubled = mean_degree <= SPARSE_DEGREE and self._betas is None
            if self._sweeps is None:
                self._sweeps = 2 * USUAL_SWEEPS if is_doubled else USUAL_SWEEPS
            if self.initial_states is None:
                self.count = self.count or 1

    def draw(
        self,
        task: _native.Task | None,
        initial: NDArray[Any] | None,
        at_random: Callable[[np.random.Generator, int], NDArray[Any]],
    ) -> NDArray[Any]:
        """A row of values for each read. `at_random` makes so many rows. No task means no variables."""
        starts = None if initial is None else self._extend(initial, at_random)
        if task is None or self._sweeps == 0:
            rng = np.random.default_rng(self.seed)
            return at_random(rng, self.count or 1) if starts is None else starts
        extras = Extras(replica_states=True)
        settings = {"seed": self.seed, "replicas": self.count, "sweeps": self._sweeps}
        if self._sweeps is None:
            settings["time_limit"] = self._time_limit
        if starts is not None:
            extras.starts = np.asarray(
                starts[:1] if (starts == starts[0]).all() else starts, np.float64, order="C"
            )
        settings |= self._schedule(task, extras)
        # A schedule and a start for each read are given for the problem as it stands.
        has_starts = extras.starts is not None and len(extras.starts) > 1
        if has_starts or "start_temperature" in settings:
            settings["reduce"] = False
        elif self._settings.keys().isdisjoint(MACHINE_CHOICES):
            # A number of sweeps alone would turn it off.
            settings["reduce"] = True
        extras.load_seconds = time.perf_counter() - self._began
        result = self._search(task, settings | self._settings, extras)
        self._describe(result)
        reads, scores = result._replica_states, result.replicas
        ranks = np.lexsort([scores["objective"], ~scores["feasible"]])
        energies = scores["objective"]
        if not (reads == result.states).all(axis=1).any():
            # The last stages of a search improve only its best replica.
            reads[ranks[0]], energies[ranks[0]] = result.states, result.objective
        kept = ranks[: self.count]
        # `SampleSet.first` goes by energy alone, so a read that broke a constraint would win.
        holds = scores["feasible"][kept]
        holds[0] |= result.feasible
        if holds.any():
            kept = np.resize(kept[holds], len(kept) if self.count else holds.sum())
        kept = np.sort(kept)
        self.energies = energies[kept]
        return reads[kept]

    def _extend(self, initial: NDArray[Any], at_random: Callable[..., NDArray[Any]]) -> Any:
        """An initial state for each read."""
        generator = self._own.get("initial_states_generator", "random")
        self.count = self.count or len(initial) or 1
        missing = max(self.count - len(initial), 0)
        if generator not in ("none", "tile", "random"):
            raise ValueError(f"`initial_states_generator` cannot be {generator!r}")
        if generator == "tile" and len(initial):
            return initial[np.arange(self.count) % len(initial)]
        if missing and generator != "random":
            raise ValueError(f"`initial_states` has {len(initial)} states for {self.count} reads")
        others = at_random(np.random.default_rng(self.seed), missing)
        return np.concatenate([initial[: self.count], others])

    def _schedule(self, task: _native.Task, extras: Extras) -> dict[str, Any]:
        """The settings of the schedule. One that they cannot state goes into `extras`."""
        steps = min(max((self._sweeps or MOST_STEPS) // self._per_beta, 1), MOST_STEPS)
        settings: dict[str, Any] = {} if self._per_beta == 1 else {"steps": steps}
        betas = self._betas
        if betas is not None:
            # Whoever names the temperatures wants the states at the last of them.
            settings |= {"steps": steps, "finish": False, "keep_best": False}
            settings |= self._symmetric_rule(is_level=bool(np.ptp(betas) == 0))
        elif self._shape == "linear":
            self._describe(self._search(task, {"sweeps": 1, "replicas": 1}, Extras()))
            betas = self.info["beta_range"]
        else:
            return settings
        if self._shape == "geometric":
            return settings | {"start_temperature": 1 / betas[0], "end_temperature": 1 / betas[1]}
        extras.betas = list(
            betas if self._shape == "custom" else np.linspace(betas[0], betas[1], max(steps, 2))
        )
        self.info["beta_range"] = [float(betas[0]), float(betas[-1])]
        coldest = 1 / max(betas) if max(betas) else 1
        return settings | {"start_temperature": coldest, "end_temperature": coldest}

    def _symmetric_rule(self, *, is_level: bool) -> dict[str, Any]:
        """The setting that keeps detailed balance, unless the user or a built machine has a rule."""
        # At one temperature the solver gives the warning itself.
        warns = is_level or self._shape != "geometric"
        if self._settings.get("proposal") in ("neighbour", "neighbor") and not warns:
            warn(["the neighbour rule breaks detailed balance; proposal='any' keeps it"])
        has_rule = not self._settings.keys().isdisjoint(("preset", "config", "xclbin", "design"))
        return {} if has_rule else {"proposal": "any"}

    def _search(self, task: _native.Task, settings: dict[str, Any], extras: Extras) -> Result:
        interrupt = self._own.get("interrupt_function", bool)
        # With a number of sweeps, a time limit only cuts the anneal off.
        limit = np.inf if self._sweeps is None else self._time_limit or np.inf
        return search(
            task,
            (),
            None,
            encode(settings),
            extras,
            progress=self._own.get("progress", False),
            client=self._own.get("client"),
            should_stop=lambda: bool(interrupt()) or time.perf_counter() > self._began + limit,
        )

    def _describe(self, result: Result) -> None:
        chosen = result.settings
        if "start_temperature" in chosen:
            ends = [1 / chosen["start_temperature"], 1 / chosen["end_temperature"]]
            self.info.setdefault("beta_range", ends)
        elapsed = time.perf_counter() - self._began
        seconds = {
            "preprocessing_ns": result.load_seconds,
            "sampling_ns": result.seconds,
            "postprocessing_ns": max(elapsed - result.load_seconds - result.seconds, 0),
        }
        self.info.update(
            beta_schedule_type=self._shape,
            timing={key: round(value * 1e9) for key, value in seconds.items()},
            settings=chosen,
            backend=result.backend,
            interrupted=result.interrupted,
        )
