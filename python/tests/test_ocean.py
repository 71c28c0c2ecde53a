"""The sampler, against dimod's own tests and exact solvers."""

import itertools
import re
import unittest

import dimod
import dimod.testing
import numpy as np
import pytest
from dwave.samplers import SimulatedAnnealingSampler

import pdit
from pdit.ocean import Sampler

pytestmark = pytest.mark.filterwarnings("ignore:.*16 bits:pdit.PditWarning")


@dimod.testing.load_sampler_bqm_tests(Sampler)
class TestDimod(unittest.TestCase):
    def test_api(self):
        dimod.testing.assert_sampler_api(Sampler())


@pytest.mark.parametrize("seed", range(8))
def test_bqms_match_the_exact_solver(seed):
    vartype = ["SPIN", "BINARY"][seed % 2]
    bqm = dimod.generators.gnp_random_bqm(10, 0.6, vartype, random_state=seed)
    bqm.add_quadratic_from((u, v, -2 * bias) for (u, v), bias in list(bqm.quadratic.items())[::2])
    bqm.add_linear_from((v, -0.5) for v in bqm.variables)
    bqm.relabel_variables({0: "a", 1: ("b", 2)})
    samples = Sampler().sample(bqm, num_reads=10, seed=seed)
    dimod.testing.assert_sampleset_energies(samples, bqm)
    assert len(samples) == 10
    assert samples.first.energy == pytest.approx(dimod.ExactSolver().sample(bqm).first.energy)


def test_energies_of_a_large_model_are_dimods():
    bqm = dimod.generators.gnp_random_bqm(200, 1.0, "BINARY", random_state=1)
    bqm.add_linear_from((v, -30) for v in bqm.variables)
    samples = Sampler().sample(bqm, num_reads=600, num_sweeps=3, seed=1)
    assert samples.record.energy == pytest.approx(bqm.energies(samples), rel=1e-12)


@pytest.mark.parametrize("seed", range(6))
def test_dqms_match_the_exact_solver(seed):
    rng, dqm = np.random.default_rng(seed), dimod.DQM()
    cases = dict(zip("abcde", rng.integers(1, 5, 5) if seed % 2 else [3] * 5, strict=True))
    for label, count in cases.items():
        dqm.add_variable(count, label)
        dqm.set_linear(label, rng.integers(-4, 5, count))
    for u, v in itertools.combinations(cases, 2):
        shape = (cases[u], cases[v])
        is_potts = seed == 0 or rng.random() < 0.4
        dqm.set_quadratic(
            u, v, np.eye(*shape) * rng.integers(1, 5) if is_potts else rng.integers(-4, 5, shape)
        )
    dqm.offset = 2.5
    samples = Sampler().sample_dqm(dqm, seed=seed)
    assert samples.first.energy == dimod.ExactDQMSolver().sample_dqm(dqm).first.energy
    assert samples.record.energy.tolist() == dqm.energies(samples).tolist()
    assert samples.info["backend"] == "sim"


def test_reads_at_given_temperatures_keep_detailed_balance():
    dqm = dimod.DQM()
    for label in range(40):
        dqm.add_variable(3, label)
        if label:
            dqm.set_quadratic(label - 1, label, -np.eye(3))
    parameters = {"beta_range": (0.5, 1), "num_sweeps": 300, "num_reads": 256, "seed": 1}
    energies = Sampler().sample_dqm(dqm, **parameters).record.energy
    assert energies.mean() == pytest.approx(-39 * np.e / (np.e + 2), abs=1)
    with pytest.warns(UserWarning, match="detailed balance"):
        Sampler().sample_dqm(dqm, proposal="neighbour", **parameters)


def random_cqm(rng):
    cqm = dimod.CQM()
    bits, spin = list(dimod.Binaries("abc")), dimod.Spin("s")
    integers = [dimod.Integer(label, lower_bound=-2, upper_bound=3) for label in "ij"]
    cases = list(dimod.Binaries("xyz"))
    variables = [*bits, spin, *integers, *cases]

    def linear():
        return dimod.quicksum(rng.integers(-8, 9) / 2 * v for v in variables)

    pairs = [(u, v) for u, v in itertools.combinations(variables, 2) if rng.random() < 0.3]
    products = dimod.quicksum(rng.integers(-4, 5) * u * v for u, v in pairs)
    cqm.set_objective(linear() + products + integers[0] * integers[0] + 3)
    cqm.add_discrete(dimod.quicksum(cases) == 1, label="one")
    planted = {"a": 1, "b": 0, "c": 1, "s": -1, "i": 2, "j": -1, "x": 0, "y": 1, "z": 0}
    for sense in ("<=", ">=", "=="):
        row = linear() + 1
        cqm.add_constraint(row, sense, row.energy(planted), label=sense)
    return cqm


@pytest.mark.parametrize("seed", range(8))
def test_cqms_match_the_exact_solver(seed):
    cqm = random_cqm(np.random.default_rng(seed))
    samples = Sampler().sample_cqm(cqm, seed=seed)
    best = samples.filter(lambda row: row.is_feasible).first
    exact = dimod.ExactCQMSolver().sample_cqm(cqm).filter(lambda row: row.is_feasible).first
    assert cqm.check_feasible(best.sample)
    assert best.energy == cqm.objective.energy(best.sample) == exact.energy


def test_a_cqm_starts_from_its_initial_states():
    cqm = random_cqm(np.random.default_rng(0))
    best = dimod.ExactCQMSolver().sample_cqm(cqm).filter(lambda row: row.is_feasible).truncate(2)
    for initial in (best.first.sample, best):
        samples = Sampler().sample_cqm(cqm, initial_states=initial, num_sweeps=1, seed=1)
        assert samples.filter(lambda row: row.is_feasible).first.energy == best.first.energy


def test_an_impossible_cqm_gives_infeasible_samples():
    cqm, (x, y) = dimod.CQM(), dimod.Binaries("xy")
    cqm.add_constraint(x + y >= 3, label="three")
    cqm.set_objective(dimod.Binary("z"))
    cqm.add_constraint(dimod.Binary("z") + dimod.Binary("w") == 2)
    with pytest.warns(pdit.PditWarning, match="`three` cannot be met"):
        samples = Sampler().sample_cqm(cqm)
    assert not samples.record.is_feasible.any()
    assert samples.first.sample == dict.fromkeys("xyzw", 1)


@pytest.mark.parametrize("penalty", ["linear", "quadratic"])
@pytest.mark.parametrize("seed", range(3))
def test_soft_constraints_cost_what_dimod_charges(penalty, seed):
    rng, cqm, x = np.random.default_rng(seed), dimod.CQM(), list(dimod.Binaries(range(8)))

    def total():
        return dimod.quicksum(a * v for a, v in zip(rng.integers(-2, 9, 8) / 2, x, strict=True))

    cqm.set_objective(-3 * total())
    cqm.add_constraint(dimod.quicksum(x) <= 6)
    for wish in (total() <= 2.25, total() >= 7, total() == 4):
        cqm.add_constraint(wish, weight=0.75, penalty=penalty)
    exact = dimod.ExactCQMSolver().sample_cqm(cqm).filter(lambda row: row.is_feasible)
    assert Sampler().sample_cqm(cqm, seed=1).first.energy == pytest.approx(exact.first.energy)


@pytest.mark.parametrize("effort", [{}, {"time_limit": 0.2}, {"time_limit": 0.2, "num_reads": 20}])
def test_the_first_sample_is_feasible(effort):
    values = [12, 7, 25, 9, 18, 4, 21, 15, 6, 28, 11, 17]
    weights = [10, 5, 22, 11, 14, 3, 19, 16, 8, 24, 9, 13]
    cqm = dimod.CQM()
    cqm.add_variables("BINARY", 12)
    cqm.set_objective((index, -value) for index, value in enumerate(values))
    cqm.add_constraint(enumerate(weights), "<=", 60)
    samples = Sampler().sample_cqm(cqm, seed=1, **effort)
    assert samples.record.is_feasible.all() and samples.first.energy == -74
    assert len(samples) == effort.get("num_reads", len(samples))


def test_an_infinite_bias_forbids_its_cases():
    dqm = dimod.DQM()
    for label, biases in {"a": [0, -5], "b": [0, -1, -3]}.items():
        dqm.set_linear(dqm.add_variable(len(biases), label), biases)
    dqm.set_quadratic("a", "b", {(1, 2): np.inf, (0, 0): 1})
    assert Sampler().sample_dqm(dqm, seed=1).first.sample == {"a": 1, "b": 1}


def test_empty_models_give_empty_samples():
    assert len(Sampler().sample_cqm(dimod.CQM()).variables) == 0
    assert len(Sampler().sample_dqm(dimod.DQM()).variables) == 0


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda m, x, y: m.add_constraint(x * y <= 0, label="both"), "'both' is quadratic"),
        (lambda m, x, y: m.set_objective(x * dimod.Integer("n")), "`n` ranges from 0 to"),
        (lambda m, x, y: m.set_objective(dimod.Binary("x", np.nan)), "`x` has a coefficient"),
        (
            lambda m, x, y: [
                m.add_constraint(dimod.Real("r") + k * dimod.Real("s") + x >= k) for k in (2, 3)
            ],
            "`r` is continuous",
        ),
    ],
)
def test_what_cannot_be_expressed_is_refused_by_name(change, cause):
    cqm = dimod.CQM()
    change(cqm, *dimod.Binaries("xy"))
    with pytest.raises(ValueError, match=re.escape(cause)):
        Sampler().sample_cqm(cqm)


GLASS = dimod.generators.ran_r(1, 12, seed=3)
ONES = dict.fromkeys(GLASS.variables, 1)


@pytest.mark.parametrize(
    "parameters",
    [
        {},
        {"num_reads": 7, "num_sweeps": 40, "seed": 2, "num_sweeps_per_beta": 4},
        {"num_reads": 3, "beta_range": (0.1, 4)},
        {"beta_range": [0, 4], "beta_schedule_type": "linear"},
        {"beta_schedule_type": "linear"},
        {"beta_schedule": [0.1, 1, 5], "beta_schedule_type": "custom", "num_sweeps_per_beta": 9},
        {"initial_states": [ONES, ONES], "num_sweeps": 0},
        {"initial_states": ONES, "num_reads": 5},
        {"initial_states": ONES, "num_reads": 5, "initial_states_generator": "tile"},
        {"randomize_order": False, "interrupt_function": lambda: False},
    ],
)
def test_it_stands_in_for_simulated_annealing(parameters):
    ours = Sampler().sample(GLASS, **parameters)
    theirs = SimulatedAnnealingSampler().sample(GLASS, **parameters)
    assert ours.record.dtype == theirs.record.dtype and len(ours) == len(theirs)
    assert (ours.variables, ours.vartype) == (theirs.variables, theirs.vartype)
    dimod.testing.assert_sampleset_energies(ours, GLASS)
    if parameters.get("num_sweeps") == 0:
        assert ours.record.sample.tolist() == theirs.record.sample.tolist()
    else:
        assert ours.info.keys() >= theirs.info.keys()


def test_seeds_repeat_and_are_otherwise_random():
    def sample(**seed):
        return Sampler().sample(GLASS, num_reads=40, num_sweeps=2, **seed)

    first = sample()
    assert np.array_equal(first.record, sample(seed=first.info["seed"]).record)
    assert not np.array_equal(first.record, sample().record)


def test_each_read_has_its_own_start():
    # Every state of aligned pairs is a ground state, which the cold keeps.
    bqm = dimod.BQM.from_ising({}, {(2 * pair, 2 * pair + 1): -1 for pair in range(8)})
    starts = np.random.default_rng(1).choice([-1, 1], (70, 8)).repeat(2, axis=1)
    samples = Sampler().sample(bqm, initial_states=starts, beta_range=(20, 20), num_sweeps=5)
    assert samples.record.sample.tolist() == starts.tolist()


@pytest.mark.parametrize(
    "schedule",
    [
        {"beta_range": (3, 0.5)},
        {"beta_range": (0, 0.5), "beta_schedule_type": "linear"},
        {"beta_schedule": [3, 3, 0.5], "beta_schedule_type": "custom"},
    ],
)
def test_a_given_schedule_samples_at_its_last_beta(schedule):
    bqm = dimod.BQM.from_ising(dict.fromkeys(range(100), -1), {})
    sweeps = {"num_sweeps_per_beta": 10} | (
        {} if "beta_schedule" in schedule else {"num_sweeps": 50}
    )
    samples = Sampler().sample(bqm, num_reads=200, seed=1, **schedule, **sweeps)
    assert samples.record.sample.mean() == pytest.approx(np.tanh(0.5), abs=0.025)


def test_a_time_limit_and_an_interrupt_function_end_the_search():
    assert len(Sampler().sample(GLASS, time_limit=0.1, num_reads=5)) == 5
    for stop in ({"time_limit": 0.1}, {"interrupt_function": lambda: True}):
        assert Sampler().sample(GLASS, num_sweeps=10**11, **stop).info["interrupted"]


@pytest.mark.parametrize(
    ("parameters", "error", "cause"),
    [
        ({"num_reads": 0}, ValueError, "`num_reads` must be from 1"),
        ({"num_sweeps": 2.5}, TypeError, "`num_sweeps` must be a whole number"),
        ({"time_limit": 0}, ValueError, "`time_limit` must be above 0"),
        ({"beta_range": (0, 1)}, ValueError, "`beta_range` cannot hold 0"),
        ({"initial_states": {0: 1}}, ValueError, "`initial_states` has no value for 1"),
        ({"initial_states": ONES | {"z": 1}}, ValueError, "unknown label 'z'"),
        ({"initial_states": ONES | {4: 2}}, ValueError, "gives 4 the value 2"),
        (
            {"initial_states": ONES, "num_reads": 2, "initial_states_generator": "none"},
            ValueError,
            "1 states for 2 reads",
        ),
    ],
)
def test_bad_parameters_are_refused_with_their_cause(parameters, error, cause):
    with pytest.raises(error, match=re.escape(cause)):
        Sampler().sample(GLASS, **parameters)


def test_other_samplers_parameters_are_ignored_with_a_warning():
    with pytest.warns(pdit.PditWarning, match="`label` is ignored"):
        Sampler().sample_qubo({(0, 1): 1}, label="example")
    with pytest.warns(dimod.exceptions.SamplerUnknownArgWarning, match="did you mean `num_reads`"):
        assert len(Sampler().sample(GLASS, num_read=3)) == 1
