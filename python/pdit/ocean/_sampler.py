"""The sampler."""

from typing import Any

import dimod
import numpy as np

from .. import _arrays
from . import _models
from ._reads import KEYWORDS, Reads

# dimod scores samples with up to this many terms in all, so that the last digits are its own too.
MOST_RESCORED = 2_000_000
# What a constraint may miss its bound by, as everywhere in pdit.
TOLERANCE = 1e-6


class Sampler(dimod.Sampler):  # type: ignore[misc]
    """Samples binary, discrete and constrained quadratic models on pdit's machine.

    Every method takes these parameters, and any setting of pdit, such as `backend` or `threads`.
    Any other keyword is ignored, with a warning.

    Parameters:
        num_reads: The number of samples, each from a replica of its own.
        num_sweeps: The length of each anneal.
        seed: Decides all noise. By default it is random, and `info["seed"]` has it.
        time_limit: Search for this many seconds. With `num_sweeps`, stop after so many at most.
        initial_states: Samples to start from, one for each read.
        initial_states_generator: What starts the other reads: "random", "tile" or "none".
        beta_range, beta_schedule_type, beta_schedule, num_sweeps_per_beta: The schedule, as for
            `SimulatedAnnealingSampler`. By default it is measured from the model.
        interrupt_function: Called now and then; a true result ends the search.
        progress, client: As for `pdit.partition`.
    """

    @property
    def parameters(self) -> dict[str, list[str]]:
        """The keywords that the methods take."""
        return {name: [] for name in KEYWORDS}

    @property
    def properties(self) -> dict[str, Any]:
        """The choices that the parameters have."""
        return {"beta_schedule_options": ("linear", "geometric", "custom")}

    def sample(self, bqm: Any, **parameters: Any) -> Any:
        """Samples a `BinaryQuadraticModel`: by default one read of 1,000 sweeps, or 2,000 if sparse."""
        _check_type(bqm, dimod.BinaryQuadraticModel)
        reads, count = Reads(parameters), bqm.num_variables
        reads.as_annealer(2 * bqm.num_interactions / max(count, 1))
        initial = _initial(reads, bqm)
        if initial is not None:
            initial = _arrays.wholes(initial, "initial_states", -1, 1) > 0
        task = _models.of_bqm(bqm) if count else None
        bits = reads.draw(task, initial, lambda rng, rows: rng.integers(2, size=(rows, count)))
        values = bits.astype(np.int8)
        if bqm.vartype is dimod.SPIN:
            values = 2 * values - 1
        samples = (values, bqm.variables)
        energies = reads.energies
        if energies is None or len(values) * bqm.num_interactions <= MOST_RESCORED:
            energies = bqm.energies(samples)
        return dimod.SampleSet.from_samples(samples, bqm.vartype, energies, info=reads.info)

    def sample_dqm(self, dqm: Any, **parameters: Any) -> Any:
        """Samples a `DiscreteQuadraticModel`, with a p-dit for each variable.

        An infinite quadratic bias forbids its pair of cases. By default pdit chooses the reads and
        the sweeps.
        """
        _check_type(dqm, dimod.DiscreteQuadraticModel)
        reads = Reads(parameters)
        task, cases = _models.of_dqm(dqm) if dqm.num_variables() else (None, np.ones(0, int))
        initial = _initial(reads, dqm, 0, cases - 1)
        states = reads.draw(
            task, initial, lambda rng, rows: rng.integers(cases, size=(rows, len(cases)))
        )
        samples = (states.astype(np.int32), list(dqm.variables))
        return dimod.SampleSet.from_samples(
            samples, "DISCRETE", dqm.energies(samples), info=reads.info
        )

    def sample_cqm(self, cqm: Any, **parameters: Any) -> Any:
        """Samples a `ConstrainedQuadraticModel` of binary, spin, discrete and bounded integer variables.

        Its constraints must be linear, and may be soft. By default pdit chooses the reads and the
        sweeps. If any read is feasible, all samples are.
        """
        _check_type(cqm, dimod.ConstrainedQuadraticModel)
        reads, labels, spins = Reads(parameters), list(cqm.variables), _models.spins(cqm)
        task = _models.of_cqm(cqm) if labels else None
        lows = np.array([cqm.lower_bound(label) for label in labels])
        highs = np.array([cqm.upper_bound(label) for label in labels])
        initial = _initial(reads, cqm, lows, highs)
        if initial is not None:
            initial = np.where(spins, initial > 0, initial)
        lows = np.ceil(np.where(spins, 0, lows))

        def at_random(rng: np.random.Generator, rows: int) -> Any:
            return lows + np.floor(rng.random((rows, len(labels))) * np.floor(highs - lows + 1))

        values = reads.draw(task, initial, at_random)
        samples = (np.where(spins, 2 * values - 1, values), labels)
        return dimod.SampleSet.from_samples_cqm(
            samples, cqm, rtol=0, atol=TOLERANCE, info=reads.info
        )


def _check_type(model: Any, expected: type) -> None:
    if not isinstance(model, expected):
        raise TypeError(f"expected a {expected.__name__}, not {type(model).__name__}")


def _initial(reads: Reads, model: Any, lows: Any = -1, highs: Any = 1) -> Any:
    """The initial states, if there are any, in the order of the model's variables."""
    if reads.initial_states is None:
        return None
    samples, labels = dimod.as_samples(reads.initial_states)
    columns = dict(zip(labels, range(len(labels)), strict=True))
    variables = list(model.variables)
    order = _arrays.in_order(columns, "initial_states", variables)
    values = _arrays.reals(samples[:, order], "initial_states")
    for row, column in np.argwhere((values < lows) | (values > highs)):
        raise ValueError(
            f"`initial_states` gives {variables[column]!r} the value {values[row, column]:g}"
        )
    return values
