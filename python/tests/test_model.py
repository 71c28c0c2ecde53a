"""General models, against enumeration."""

import itertools
import re

import numpy as np
import pytest
import scipy.sparse as sp

import pdit

COUNT = 6


@pytest.mark.parametrize("seed", range(6))
def test_a_model_and_its_file_are_solved_exactly(seed, tmp_path):
    rng, states, maximize = np.random.default_rng(seed), 2 + seed % 2, seed % 3 == 0

    def quarters(*shape):
        return rng.integers(-8, 9, shape) / 4

    ring = np.array([(v, (v + 1) % COUNT) for v in range(COUNT)])
    apart, alike, factors = quarters(3, COUNT)
    fields, shared, own = (
        quarters(COUNT, states),
        quarters(states, states),
        quarters(2, states, states),
    )
    general, simple, qubo = quarters(2, COUNT, states), quarters(COUNT), quarters(COUNT, COUNT)

    def objective(s):
        a, b = s[ring.T]
        pairs = apart @ (a != b) + alike @ (a == b) + factors @ shared[a, b]
        pairs += own[[0, 1], a[:2], b[:2]].sum()
        return 1.5 + pairs + fields[range(COUNT), s].sum() + (s @ qubo @ s if states == 2 else 0)

    def totals(s):
        return np.array([*general[:, range(COUNT), s].sum(axis=1), simple @ (s == 0)])

    planted = rng.integers(states, size=COUNT)
    lows, highs = totals(planted) - [1, 0.75, np.inf], totals(planted) + [0.5, np.inf, 0.25]
    model = pdit.Model(COUNT, states, maximize=maximize).fix({2: planted[2]}).add_fields(fields)
    model.add_couplings(ring, apart).add_couplings(ring, alike, when="same")
    model.add_tables(ring, shared, factors).add_tables(ring[:2], own)
    matrix = sp.coo_array(general.reshape(2, -1)) if seed < 3 else general
    model.add_constraints(matrix, at_least=lows[:2], at_most=highs[:2])
    model.add_constraints(simple, at_most=highs[2], state=0, names='the "last"')
    model.offset = 1.5
    if states == 2:
        model.add_qubo(sp.csr_array(qubo) if seed else qubo)
    model.write(tmp_path / "model.toml")

    everything = map(np.array, itertools.product(range(states), repeat=COUNT))
    feasible = [
        s
        for s in everything
        if s[2] == planted[2] and all((lows <= totals(s)) & (totals(s) <= highs))
    ]
    best = (max if maximize else min)(map(objective, feasible))
    for result in (pdit.solve(model), pdit.solve(tmp_path / "model.toml")):
        assert (result.feasible, result.broken) == (True, [])
        assert result.objective == objective(result.states) == best
        assert result.totals.tolist() == totals(result.states).tolist()


def test_the_broken_constraints_are_named():
    model = pdit.Model(3).add_constraints([1, 1, 1], at_least=2.5, names="many")
    model.add_constraints([1, 1, 1], at_most=1)
    result = pdit.solve(model, sweeps=0, start=[1, 1, 0], finish=False)
    assert (result.feasible, result.broken) == (False, [("many", -1), ("1", 1)])


def test_a_file_is_answered_in_its_own_names(root, rust):
    path = root / "examples/portfolio.toml"
    result, report = pdit.solve(path), rust.report("solve", path)
    assert (result.objective, result.states.tolist()) == (report["objective"], report["states"])
    names = [report["state_names"][state] for state in report["states"]]
    assert result.assignment == dict(zip(report["names"], names, strict=True))
    again = pdit.solve(path, start=result.assignment, sweeps=0)
    assert again.assignment == result.assignment


def test_an_lp_model_is_answered_in_its_own_variables(tmp_path):
    path = tmp_path / "model.lp"
    path.write_text(
        "Maximize\n 5 x + 3 y\nSubject To\n load: 4 x + 3 y <= 11\nGeneral\n x y\nEnd\n"
    )
    result = pdit.solve(path)
    assert (result.assignment, result.objective) == ({"x": 2, "y": 1}, 13)
    given = pdit.solve(path, start={"y": 3, "x": 1}, sweeps=0, finish=False)
    assert (given.objective, given.broken) == (14, [("load", 2)])


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda m: pdit.Model(0), "`variables` must be from 1"),
        (lambda m: m.add_fields(np.zeros((3, 2))), "the shape (4, 3), not (3, 2)"),
        (lambda m: m.add_fields(np.full((4, 3), np.nan)), "holds nan"),
        (lambda m: m.add_couplings([(0, 4)]), "from 0 to 3, not 4"),
        (lambda m: m.add_couplings([(1, 1)]), "joins variable 1 to itself"),
        (lambda m: m.add_couplings([(0, 1)], when="never"), "not 'never'"),
        (lambda m: m.add_qubo(np.eye(4)), "a QUBO has 2 states"),
        (lambda m: m.add_tables([(0, 1)], np.eye(2)), "not (2, 2)"),
        (lambda m: m.add_constraints(np.ones(4), equal=1), "give 4 and a `state`, or 12 and none"),
        (lambda m: m.add_constraints(np.ones(12)), "give `equal`"),
        (lambda m: m.add_constraints(np.ones(12), equal=np.nan), "a bound is nan"),
        (
            lambda m: m.add_constraints(np.ones(12), at_least=2, at_most=1),
            "at least 2 and at most 1",
        ),
        (lambda m: m.fix({9: 0}), "unknown label 9"),
        (lambda m: m.add_couplings([(0, 1)], 1e200), "within ±1e100"),
    ],
)
def test_mistakes_are_refused_with_their_cause(build, cause):
    with pytest.raises(ValueError, match=re.escape(cause)):
        pdit.solve(build(pdit.Model(4, 3)))


def test_domains_forbidden_pairs_and_soft_rows_are_solved_and_written(tmp_path):
    worth = np.array([[0, 1, 99], [0, 2, 4], [0, 3, 6]])
    model = pdit.Model(3, [2, 3, 3], maximize=True).add_fields(worth).forbid([[1, 2]], [[2, 2]])
    model.add_constraints([1, 1, 1], state=1, at_most=0, cost=0.75)
    model.add_constraints([[1, 1, 1], [1, 1, 0]], state=2, at_most=[2, np.inf])
    model.write(tmp_path / "model.toml")
    for problem in (model, tmp_path / "model.toml"):
        result = pdit.solve(problem)
        assert (result.objective, result.states.tolist()) == (7.5, [1, 1, 2])
        assert result.totals[:2].tolist() == [1, 0]
