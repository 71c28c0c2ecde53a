"""Awkward models, written by PuLP and HiGHS, against HiGHS's verdicts and against enumeration."""

import itertools
import random
import warnings
from fractions import Fraction

import highspy
import pulp
import pytest

import pdit

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")

# Solvers draw the line somewhere between these misses, so a point there has no one verdict.
NEAR, FAR = 1e-7, 1e-5


def awkward_model(rng):
    """A few small integers, under rows with thirds, a big M and noise, and their points."""
    problem = pulp.LpProblem("awkward", rng.choice([pulp.LpMinimize, pulp.LpMaximize]))
    spans = [(0, 1)] + [rng.choice([(0, 1), (0, 3), (-2, 1), (1, 3)]) for _ in range(3)]
    x = [pulp.LpVariable(f"x{index}", *span, "Integer") for index, span in enumerate(spans)]
    problem += pulp.lpSum(rng.choice([-7, -2.5, -1, 1, 1 / 3, 4]) * each for each in x)
    points = list(itertools.product(*(range(low, high + 1) for low, high in spans)))
    planted = rng.choice(points)
    for _ in range(rng.randint(1, 3)):
        unit = rng.choice([1, 0.1, 1 / 3, 1 / 7, 13 / 60, 1.15])
        weights = [unit * rng.choice([-3, -1, 1, 2, 5]) for _ in x]
        bound = sum(map(lambda a, b: a * b, weights[1:], planted[1:]))
        sense = rng.choice([-1, -1, 0, 1])
        if sense and rng.random() < 0.6:
            weights[0] = sense * 10.0 ** rng.choice([4, 6, 9, 12])
        else:
            bound += weights[0] * planted[0]
        bound += rng.choice([0, 0, 1e-14, -1e-14, 1e-9, -1e-9, 1e-3, -1e-3, unit, -2 * unit])
        problem += pulp.LpConstraint(pulp.lpDot(weights, x), sense, rhs=bound)
    return problem, points, planted


def read_by_highs(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    return highs


def write(problem, seed, folder):
    """The file of the writer and the format whose turn it is."""
    path = folder / ("model.lp" if seed % 2 else "model.mps")
    if seed % 2:
        problem.writeLP(path)
    else:
        problem.writeMPS(path, with_objsense=True)
    if seed % 4 >= 2:
        read_by_highs(path).writeModel(str(path))
    return path


def scorer(lp):
    """The objective and the greatest miss of a point, in exact arithmetic on HiGHS's reading."""
    order, matrix = [int(name[1:]) for name in lp.col_names_], lp.a_matrix_
    starts, rows, values = matrix.start_, matrix.index_, list(map(Fraction, matrix.value_))
    limits, costs = list(zip(lp.row_lower_, lp.row_upper_, strict=True)), lp.col_cost_

    def score(point):
        totals = [0] * len(limits)
        for column, x in enumerate(order):
            for entry in range(starts[column], starts[column + 1]):
                totals[rows[entry]] += values[entry] * point[x]
        pairs = zip(totals, limits, strict=True)
        miss = max(max(low - total, total - high) for total, (low, high) in pairs)
        return sum(cost * point[x] for cost, x in zip(costs, order, strict=True)), miss

    return order, score


@pytest.mark.parametrize(
    "seeds", [range(200), pytest.param(range(200, 1500), marks=pytest.mark.slow)]
)
def test_verdicts_agree_with_highs_and_proofs_with_enumeration(seeds, rust, tmp_path):
    verdicts, statuses = set(), set()
    for seed in seeds:
        rng = random.Random(seed)
        problem, points, planted = awkward_model(rng)
        path = write(problem, seed, tmp_path)
        highs = read_by_highs(path)
        order, score = scorer(highs.getLp())
        scores = {point: score(point) for point in points}
        if any(NEAR < miss < FAR for _, miss in scores.values()):
            continue
        feasible = [objective for objective, miss in scores.values() if miss <= NEAR]
        try:
            with warnings.catch_warnings(action="ignore", category=pdit.PditWarning):
                result = pdit.solve(path, threads=1)
        except ValueError as error:
            assert "cannot be met" in str(error) and not feasible, (seed, error)
            continue
        statuses.add(result.status)
        assert result.feasible == bool(feasible), seed
        assert result.status in (("optimal", "feasible") if feasible else ("infeasible", "unknown"))
        if feasible:
            best = (max if problem.sense == pulp.LpMaximize else min)(feasible)
            assert result.objective == pytest.approx(best), seed
        for point in (planted, (0, *planted[1:]), rng.choice(points)):
            for column, x in enumerate(order):
                highs.changeColBounds(column, point[x], point[x])
            highs.run()
            holds = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
            (tmp_path / "point.sol").write_text("".join(f"x{x} {point[x]}\n" for x in order))
            report = rust.report("evaluate", path, tmp_path / "point.sol")
            assert report["feasible"] == holds, (seed, point)
            expected = highs.getObjectiveValue() if holds else scores[point][0]
            assert report["objective"] == pytest.approx(expected), (seed, point)
            verdicts.add(holds)
    assert verdicts == {True, False} and "optimal" in statuses


def continuous_model(rng):
    """Stocks, a peak and a deviation, all continuous, that four binaries determine."""
    problem, unit = pulp.LpProblem("continuous", pulp.LpMinimize), rng.choice([1, 0.5, 0.1, 1 / 3])
    x = [pulp.LpVariable(f"x{index}", cat="Binary") for index in range(4)]
    peak, over, under = (pulp.LpVariable(name, 0) for name in ("peak", "over", "under"))

    def total():
        return pulp.lpDot([unit * rng.randint(1, 9) for _ in x], x)

    stocks = [pulp.LpVariable(f"stock{index}", 0) for index in range(4)]
    for bought, before, stock in zip(x, [0, *stocks], stocks, strict=False):
        made = pulp.LpVariable(f"made_{bought}", 0) if unit == 1 else 5 * unit * bought
        problem += before + made - stock == unit * rng.randint(1, 3)
        if unit == 1:
            problem += made <= 6 * bought
    for _ in range(3):
        problem += total() <= peak
    problem += total() - over + under == unit * rng.randint(5, 15)
    problem += 2 * peak + 3 * over + 1.5 * under + pulp.lpSum(stocks) - total()
    return problem


@pytest.mark.filterwarnings("ignore:the weights do not fit")
@pytest.mark.parametrize("seed", range(8))
def test_a_pulp_problem_with_determined_variables_gets_its_optimum(seed, tmp_path):
    problem = continuous_model(random.Random(seed))
    highs = read_by_highs(write(problem, 0, tmp_path))
    highs.run()
    result = pdit.solve(problem, threads=1)
    assert result.objective == pytest.approx(highs.getObjectiveValue(), abs=1e-5)
    assert pulp.value(problem.objective) == pytest.approx(result.objective)
    assert problem.valid(1e-6) and problem.status == pulp.LpStatusOptimal
    assert (problem.sol_status == pulp.LpSolutionOptimal) == (result.status == "optimal")
