"""Published constrained problems with no tuning, beside OR-Tools' CP-SAT.

Each solver gets the same time and threads. Every result is scored here from its states. The exit
status is 1 if a target is missed.
"""

import argparse
import random
import statistics
import sys
import tempfile
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from benchlib import data_file, machine, pdit, print_table, verdict

Term = tuple[int, int, int]
"""A variable, a state and a weight."""


@dataclass
class Model:
    """Minimise or maximise `linear` plus, for each pair, its weight times `table`, under `rows`."""

    variables: int
    states: int
    maximise: bool
    linear: list[Term] = field(default_factory=list)
    pairs: list[tuple[int, int, int]] = field(default_factory=list)
    table: list[list[int]] = field(default_factory=list)
    rows: list[tuple[list[Term], int]] = field(default_factory=list)
    """Terms, and the most that they may add up to."""
    is_permutation: bool = False

    def score(self, states: Sequence[int]) -> int | None:
        """The objective, or None unless `states` are feasible."""

        def total(terms: list[Term]) -> int:
            return sum(weight for v, state, weight in terms if states[v] == state)

        if any(total(terms) > most for terms, most in self.rows):
            return None
        if self.is_permutation and len(set(states)) < self.variables:
            return None
        products = (weight * self.table[states[a]][states[b]] for a, b, weight in self.pairs)
        return total(self.linear) + sum(products)

    def toml(self) -> str:
        goal = "maximise" if self.maximise else "minimise"
        lines = ["version = 1", f'goal = "{goal}"', f"variables = {self.variables}"]
        lines += [f"states = {self.states}", "[fields]"]
        fields: dict[int, list[int]] = defaultdict(lambda: [0] * self.states)
        for variable, state, weight in self.linear:
            fields[variable][state] += weight
        lines += [f"{variable} = {values}" for variable, values in fields.items()]
        if self.pairs:
            lines += ["[[tables]]", f"values = {self.table}"]
            lines += [f"pairs = {[list(pair) for pair in self.pairs]}"]
        for terms, most in self.rows:
            lines += ["[[constraints]]", f"state = {terms[0][1]}", f"at_most = {most}"]
            lines += [f"over = {[t[0] for t in terms]}", f"weights = {[t[2] for t in terms]}"]
        if self.is_permutation:
            lines += ["[[constraints]]", 'states = "all"', "equal = 1"]
        return "\n".join(lines) + "\n"


def numbers(words: Sequence[str]) -> Callable[[int], list[int]]:
    """A function that takes the next so many."""
    rest = iter(words)
    return lambda count: [int(next(rest)) for _ in range(count)]


def in_state(state: int, weights: list[int]) -> list[Term]:
    return [(variable, state, weight) for variable, weight in enumerate(weights)]


def quadratic_knapsack(words: list[str]) -> Model:
    take = numbers(words[1:])
    [n] = take(1)
    model = Model(n, 2, True, in_state(1, take(n)), table=[[0, 0], [0, 1]])
    for a in range(n):
        model.pairs += [(a, b, p) for b, p in enumerate(take(n - a - 1), a + 1) if p]
    _, capacity = take(2)
    model.rows = [(in_state(1, take(n)), capacity)]
    return model


def multidimensional_knapsack(words: list[str]) -> Model:
    take = numbers(words)
    _, n, m, _ = take(4)
    profits, *weights = (in_state(1, take(n)) for _ in range(m + 1))
    return Model(n, 2, True, profits, rows=list(zip(weights, take(m), strict=True)))


def generalised_assignment(words: list[str]) -> Model:
    take = numbers(words)
    m, n = take(2)
    costs = [term for agent in range(m) for term in in_state(agent, take(n))]
    weights = [in_state(agent, take(n)) for agent in range(m)]
    return Model(n, m, False, costs, rows=list(zip(weights, take(m), strict=True)))


def quadratic_assignment(words: list[str]) -> Model:
    take = numbers(words)
    [n] = take(1)
    distances, flows = ([take(n) for _ in range(n)] for _ in range(2))
    # The distances are symmetric, so one pair serves both directions.
    pairs = [(a, b, flows[a][b] + flows[b][a]) for a in range(n) for b in range(a)]
    return Model(n, n, False, [], [p for p in pairs if p[2]], distances, is_permutation=True)


@dataclass(frozen=True)
class Instance:
    read: Callable[[list[str]], Model]
    best_known: int
    percent: float | None
    """How far from the best known the default run may end."""
    machine_percent: float | None
    """The same without the host's local search."""


INSTANCES = {
    "jeu_100_25_1": Instance(quadratic_knapsack, 18558, 0, 1),
    "jeu_200_75_2": Instance(quadratic_knapsack, 286643, 0, 1),
    "jeu_300_25_1": Instance(quadratic_knapsack, 29140, 0, 1),
    "mknapcb1-00": Instance(multidimensional_knapsack, 24381, 0.3, 1),
    "mknapcb5-00": Instance(multidimensional_knapsack, 59187, 0.3, 1),
    "mknapcb8-00": Instance(multidimensional_knapsack, 56693, 0.3, 1),
    "c05100": Instance(generalised_assignment, 1931, 0.5, 1),
    "c20200": Instance(generalised_assignment, 2391, 0.5, None),
    "d10100": Instance(generalised_assignment, 6347, 1, None),
    "nug12": Instance(quadratic_assignment, 578, 0, None),
    "nug30": Instance(quadratic_assignment, 6124, 0.5, None),
}


def cp_sat(model: Model, seconds: float, threads: int, seed: int) -> int | None:
    from ortools.sat.python import cp_model

    sat, states = cp_model.CpModel(), range(model.states)
    chosen = [[sat.new_bool_var("") for _ in states] for _ in range(model.variables)]
    for options in [*chosen, *(zip(*chosen, strict=True) if model.is_permutation else [])]:
        sat.add_exactly_one(options)
    for terms, most in model.rows:
        sat.add(sum(weight * chosen[v][state] for v, state, weight in terms) <= most)
    objective = [weight * chosen[v][state] for v, state, weight in model.linear]
    if model.is_permutation:
        places = [sat.new_int_var(0, model.states - 1, "") for _ in chosen]
        for place, options in zip(places, chosen, strict=True):
            sat.add_map_domain(place, options)
        distances = [distance for row in model.table for distance in row]
        for a, b, weight in model.pairs:
            distance = sat.new_int_var(1, max(distances), "")
            sat.add_element(places[a] * model.states + places[b], distances, distance)
            objective.append(weight * distance)
    else:
        for a, b, weight in model.pairs:
            both = sat.new_bool_var("")
            sat.add_implication(both, chosen[a][1])
            sat.add_implication(both, chosen[b][1])
            sat.add_bool_or(both, chosen[a][0], chosen[b][0])
            objective.append(weight * both)
    (sat.maximize if model.maximise else sat.minimize)(sum(objective))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = seconds
    solver.parameters.num_workers = threads
    solver.parameters.random_seed = seed
    if solver.solve(sat) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None
    return model.score([[solver.boolean_value(x) for x in row].index(True) for row in chosen])


def gap(values: Sequence[int | None], model: Model, best_known: int) -> float:
    """The median distance from the best known, in percent; infinite if infeasible."""
    sign = -100 if model.maximise else 100
    return statistics.median_high(
        float("inf") if v is None else sign * (v - best_known) / best_known + 0.0 for v in values
    )


def quality(folder: Path, arguments: argparse.Namespace) -> bool:
    seeds, table, claims = range(1, arguments.seeds + 1), [], []
    budget = ["--time-limit", arguments.seconds, "--threads", arguments.threads]
    for name in arguments.instances:
        instance, path = INSTANCES[name], folder / f"{name}.toml"
        model = instance.read(data_file(f"constrained/{name}.txt").read_text().split())
        path.write_text(model.toml())
        gaps = []
        for flags, percent in [
            ([], instance.percent),
            (["--finish=false"], instance.machine_percent),
        ]:
            runs = [pdit("solve", path, *budget, "--seed", seed, *flags) for seed in seeds]
            scores = [model.score(run.report["states"]) for run in runs]
            gaps.append(gap(scores, model, instance.best_known))
            if percent is not None:
                claims.append((" ".join([name, *flags, f"within {percent}%"]), gaps[-1] <= percent))
        scores = [cp_sat(model, arguments.seconds, arguments.threads, seed) for seed in seeds]
        gaps.append(gap(scores, model, instance.best_known))
        shown = ["infeasible" if percent == float("inf") else f"{percent:.2f}" for percent in gaps]
        table.append([name, instance.best_known, *shown])
    print_table(
        ["percent from the best known", "best known", "pdit", "machine alone", "CP-SAT"], table
    )
    verdicts = [verdict(claim, holds) for claim, holds in claims]
    return all(verdicts)


def sparse_model(variables: int) -> Model:
    """A tenth as many rows as variables, each a knapsack of 50."""
    rng = random.Random(0)
    model = Model(variables, 2, True, in_state(1, [rng.randint(1, 100) for _ in range(variables)]))
    for _ in range(variables // 10):
        terms = [(v, 1, rng.randint(1, 100)) for v in rng.sample(range(variables), 50)]
        model.rows.append((terms, sum(term[2] for term in terms) // 3))
    return model


def scale(folder: Path) -> bool:
    table, sweep_seconds, megabytes = [], [], 0.0
    for variables in (10_000, 100_000):
        model, path = sparse_model(variables), folder / "sparse.toml"
        path.write_text(model.toml())
        plain = ["solve", path, "--threads", 1, "--replicas", 32, "--finish=false", "--sweeps"]
        short, long = (
            statistics.median(pdit(*plain, sweeps).report["seconds"] for _ in range(3))
            for sweeps in (50, 300)
        )
        sweep_seconds.append((long - short) / 250)
        run = pdit("solve", path)
        megabytes, is_feasible = run.megabytes, model.score(run.report["states"]) is not None
        default = [f"{run.seconds:.1f}", f"{megabytes:.0f}", "yes" if is_feasible else "no"]
        table.append([variables, f"{1e3 * sweep_seconds[-1]:.2f}", *default])
    print_table(["variables", "ms a sweep of 32 replicas", "no flags: s", "MB", "feasible"], table)
    ratio = sweep_seconds[1] / sweep_seconds[0]
    in_time = verdict(
        f"ten times the size takes at most 15 times as long: {ratio:.1f}", ratio <= 15
    )
    return verdict("100,000 variables take under 1 GB", megabytes < 1000) and in_time


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["quality", "scale"])
    parser.add_argument("--instances", nargs="+", choices=list(INSTANCES), default=list(INSTANCES))
    parser.add_argument("--seconds", type=float, default=5)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    print(f"Measured on {machine()}")
    with tempfile.TemporaryDirectory() as name:
        met = [
            # A child's peak memory counts this process's too, so CP-SAT is loaded last.
            arguments.only == "quality" or scale(Path(name)),
            arguments.only == "scale" or quality(Path(name), arguments),
        ]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
