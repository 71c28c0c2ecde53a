"""Runs HiGHS, CP-SAT or Local-MIP on an MPS file, and prints the values that it found as JSON.

Each runs in a process of its own, since highspy and OR-Tools cannot be loaded together.
"""

import json
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

Values = dict[str, float]


def highs(model: str, seconds: float, threads: int, seed: int) -> list[Values]:
    import highspy

    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("time_limit", seconds)
    solver.setOptionValue("threads", threads)
    solver.setOptionValue("random_seed", seed)
    solver.readModel(model)
    solver.run()
    return [dict(zip(solver.getLp().col_names_, solver.getSolution().col_value, strict=False))]


def cp_sat(model: str, seconds: float, threads: int, seed: int) -> list[Values]:
    from ortools.linear_solver.python import model_builder

    built, solver = model_builder.Model(), model_builder.Solver("sat")
    built.import_from_mps_file(model)
    solver.set_time_limit_in_seconds(seconds)
    solver.set_solver_specific_parameters(f"num_workers:{threads} random_seed:{seed}")
    found = (model_builder.SolveStatus.OPTIMAL, model_builder.SolveStatus.FEASIBLE)
    if solver.solve(built) not in found:
        return []
    return [{x.name: float(solver.value(x)) for x in built.get_variables()}]


def one_local_mip(model: str, seconds: float, seed: int) -> Values:
    import localmip_py

    with tempfile.TemporaryDirectory() as folder:
        solver, solution = localmip_py.LocalMIP(), Path(folder) / "found.sol"
        solver.set_model_file(model)
        solver.set_time_limit(seconds)
        solver.set_random_seed(seed)
        solver.set_log_obj(False)
        solver.set_sol_path(str(solution))
        solver.run()
        lines = solution.read_text().splitlines()[1:] if solution.exists() else []
    return {line.split()[0]: float(line.split()[1]) for line in lines}


def local_mip(model: str, seconds: float, threads: int, seed: int) -> list[Values]:
    """It has one thread, so each of `threads` runs it with a seed of its own."""
    with ProcessPoolExecutor(threads) as pool:
        seeds = range(seed * threads, (seed + 1) * threads)
        runs = [pool.submit(one_local_mip, model, seconds, each) for each in seeds]
        return [run.result() for run in runs]


PEERS: dict[str, Callable[[str, float, int, int], list[Values]]] = {
    "HiGHS": highs,
    "CP-SAT": cp_sat,
    "Local-MIP": local_mip,
}

if __name__ == "__main__":
    peer, path, limit, width, first_seed, output = sys.argv[1:]
    found = PEERS[peer](path, float(limit), int(width), int(first_seed))
    Path(output).write_text(json.dumps(found))
