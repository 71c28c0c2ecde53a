"""Has dimod, PuLP and Pyomo write seeded random models, and compares pdit's scores with theirs.

Run it in an empty folder, with the path of pdit.
"""

import json
import random
import subprocess
import sys
import warnings
from dataclasses import dataclass
from pathlib import Path

import dimod
import pulp
import pyomo.environ as pyo

MODELS, ASSIGNMENTS = 12, 6


@dataclass
class Model:
    """Integers with `bounds`, all rows of which hold at `planted`."""

    bounds: list
    planted: list
    maximise: bool
    constant: float
    linear: list
    products: list
    rows: list

    def objective(self, x, quadratic=True):
        products = sum(c * x[i] * x[j] for i, j, c in self.products) if quadratic else 0
        return self.constant + sum(c * x[i] for i, c in enumerate(self.linear)) + products

    def relations(self, x):
        for terms, sense, bound in self.rows:
            total = sum(c * x[i] for i, c in terms)
            yield total <= bound if sense < 0 else total >= bound if sense > 0 else total == bound


def random_model(rng):
    count = rng.randint(3, 30)
    lows = [rng.randint(-3, 2) for _ in range(count)]
    bounds = [(0, 1) if rng.random() < 0.6 else (low, low + rng.randint(2, 9)) for low in lows]
    planted = [rng.randint(*ends) for ends in bounds]

    def number():
        return rng.choice([-1, 1]) * rng.choice([1, rng.randint(1, 99), rng.randint(1, 999) / 100])

    rows = []
    for _ in range(rng.randint(1, 5)):
        terms = [(i, number()) for i in rng.sample(range(count), rng.randint(1, count))]
        sense = rng.choice([-1, -1, 0, 1])
        total = sum(c * planted[i] for i, c in terms)
        rows.append((terms, sense, round(total - sense * rng.randint(0, 40), 2)))
    products = [(rng.randrange(count), rng.randrange(count), number()) for _ in range(count)]
    linear = [number() for _ in range(count)]
    return Model(bounds, planted, rng.random() < 0.5, number(), linear, products, rows)


def by_dimod(model, path):
    """Writes the model. Returns its names, and what gives its objective and rows' violations."""
    names = [f"x_{i}" for i in range(len(model.bounds))]
    x = [
        dimod.Binary(name)
        if (low, high) == (0, 1)
        else dimod.Integer(name, lower_bound=low, upper_bound=high)
        for name, (low, high) in zip(names, model.bounds, strict=True)
    ]
    cqm = dimod.ConstrainedQuadraticModel()
    cqm.set_objective(model.objective(x))
    for index, relation in enumerate(model.relations(x)):
        cqm.add_constraint(relation, label=f"c{index}")
    path.write_text(dimod.lp.dumps(cqm))

    def score(values):
        sample = dict(zip(names, values, strict=True))
        return cqm.objective.energy(sample), list(cqm.violations(sample).values())

    return names, score


def by_pulp(model, path):
    problem = pulp.LpProblem("random", pulp.LpMaximize if model.maximise else pulp.LpMinimize)
    x = [pulp.LpVariable(f"x({i},a)", *ends, "Integer") for i, ends in enumerate(model.bounds)]
    # PuLP has no products, and leaves the objective's constant out of the file.
    problem += model.objective(x, quadratic=False) - model.constant
    rows = list(model.relations(x))
    for row in rows:
        problem += row
    problem.writeLP(path)

    def score(values):
        for variable, value in zip(x, values, strict=True):
            variable.varValue = value
        gaps = [-row.sense * row.value() if row.sense else abs(row.value()) for row in rows]
        return problem.objective.value(), gaps

    return [variable.name for variable in x], score


def by_pyomo(model, path):
    built = pyo.ConcreteModel()
    built.x = pyo.Var(range(len(model.bounds)), within=pyo.Integers)
    for i, ends in enumerate(model.bounds):
        built.x[i].bounds = ends
        if ends == (0, 1):
            built.x[i].domain = pyo.Binary
    sense = pyo.maximize if model.maximise else pyo.minimize
    built.goal = pyo.Objective(expr=model.objective(built.x), sense=sense)
    built.rows = pyo.ConstraintList()
    for relation in model.relations(built.x):
        built.rows.add(relation)
    built.write(str(path), io_options={"symbolic_solver_labels": True})

    def score(values):
        for i, value in enumerate(values):
            built.x[i].value = value
        return pyo.value(built.goal), [-row.slack() for row in built.rows.values()]

    return [f"x({i})" for i in built.x], score


def check(pdit, writer, seed):
    """Returns whether each assignment was feasible."""
    rng = random.Random(seed)
    model, path = random_model(rng), Path(f"{writer.__name__}-{seed}.lp")
    names, score = writer(model, path)
    for share in range(ASSIGNMENTS):
        values = [
            rng.randint(*ends) if rng.random() < share / (ASSIGNMENTS - 1) else value
            for value, ends in zip(model.planted, model.bounds, strict=True)
        ]
        lines = [f"{name} {value}\n" for name, value in zip(names, values, strict=True)]
        Path("values.sol").write_text("".join(lines))
        command = [pdit, "evaluate", path, "values.sol", "--json"]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        assert done.returncode < 2, done.stderr
        report = json.loads(done.stdout)
        objective, violations = score(values)
        broken = sum(violation > 1e-6 for violation in violations)
        assert abs(report["objective"] - objective) < 1e-6, (path, report, objective)
        assert sum(not row["feasible"] for row in report["constraints"]) == broken, (path, report)
        assert report["feasible"] == (broken == 0), (path, report)
        yield report["feasible"]


if __name__ == "__main__":
    warnings.simplefilter("ignore", DeprecationWarning)
    for each in (by_dimod, by_pulp, by_pyomo):
        outcomes = [held for seed in range(MODELS) for held in check(sys.argv[1], each, seed)]
        assert MODELS <= sum(outcomes) < len(outcomes), (each, outcomes)
        print(f"{each.__name__}: {len(outcomes)} assignments agree, {sum(outcomes)} feasible")
