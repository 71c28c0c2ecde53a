"""Settings, progress and interruption."""

import multiprocessing
import pickle
import re
import signal

import numpy as np
import pytest

import pdit

DAY = 86_400


def test_the_papers_run_gives_the_commands_report(rust):
    result = pdit.partition("grid:10x10x10", 3, preset="paper", sweeps=900, replicas=np.int64(5))
    flags = ["--preset", "paper", "--sweeps", "900", "--replicas", "5"]
    report = rust.report("partition", "grid:10x10x10", "-k", 3, *flags)
    assert (result.objective, result.cycles) == (report["cut"], 5 * 900 * 37)
    assert result.replicas.tolist() == [
        (r["cut"], r["feasible"], r["sweeps"]) for r in report["replicas"]
    ]
    assert result.totals.tolist() == report["part_weights"]
    again = pdit.partition("grid:10x10x10", 3, **result.settings)
    assert (again.assignment, again.settings) == (result.assignment, result.settings)
    assert pickle.loads(pickle.dumps(result)).assignment == result.assignment


@pytest.mark.filterwarnings("ignore:the adapter .* is software")
@pytest.mark.parametrize("backend", ["cycle", "gpu"])
def test_bit_exact_back_ends_agree(backend):
    options = {"preset": "paper", "sweeps": 30, "replicas": 3, "lambda_": 0.5}
    result = pdit.partition("grid:4x4", 2, backend=backend, **options)
    assert result.backend == backend
    assert result.assignment == pdit.partition("grid:4x4", 2, **options).assignment


def test_keywords_override_a_configuration(tmp_path):
    (tmp_path / "run.toml").write_text("sweeps = 7\nreplicas = 3\nbackend = 'float'")
    result = pdit.maxcut("grid:4x4", config=tmp_path / "run.toml", replicas=2)
    assert (result.backend, result.replicas["sweeps"].tolist()) == ("float", [7, 7])


@pytest.mark.parametrize(
    ("settings", "error", "cause"),
    [
        ({"timelimit": 1}, TypeError, "unexpected keyword `timelimit`; did you mean `time_limit`?"),
        ({"seed": "one"}, TypeError, '`seed` cannot be "one": expected a whole number'),
        ({"seed": object()}, TypeError, "`seed` cannot be <object"),
        ({"replicas": -1}, ValueError, "`replicas` cannot be -1"),
        ({"replicas": 0}, ValueError, "`replicas` must be 1 or more"),
        ({"threads": 0}, ValueError, "`threads` must be from 1"),
        ({"time_limit": np.nan}, ValueError, "`time_limit` cannot be nan"),
        ({"time_limit": -1}, ValueError, "`time_limit` must be above 0"),
        ({"backend": "quantum"}, ValueError, "expected one of `sim`"),
        ({"backend": "xrt"}, ValueError, "needs `xclbin`"),
        ({"imbalance": 3}, ValueError, "`imbalance` is for partitions"),
        ({"progress": 3}, TypeError, "`progress` must be"),
        ({"client": "tcp"}, TypeError, "`client` must be a dask.distributed.Client"),
    ],
)
def test_bad_settings_are_refused_with_their_cause(settings, error, cause):
    with pytest.raises(error, match=re.escape(cause)):
        pdit.maxcut("grid:4x4", **settings)


def test_python_runs_during_a_search_and_can_end_it():
    seen = []

    def watch(done, best):
        seen.append(best)
        return best is not None

    result = pdit.maxcut("torus:9x9", time_limit=DAY, progress=watch)
    assert result.interrupted and result.objective >= max(filter(None, seen)) > 81


def test_an_error_in_the_watcher_ends_the_search():
    with pytest.raises(ZeroDivisionError):
        pdit.maxcut("torus:9x9", time_limit=DAY, progress=lambda done, best: 1 / 0)


def test_progress_is_drawn_on_one_line(capsys):
    result = pdit.maxcut("torus:9x9", time_limit=0.8, progress=True)
    last = capsys.readouterr().err.split("\r")[-1]
    assert re.fullmatch(rf"\[#{{30}}\] 100% \d+ s, best {result.objective:g} *\n", last)


def test_ctrl_c_keeps_the_best_result(python):
    script = f"""
import pdit
def watch(done, best):
    if best: print(best, flush=True)
result = pdit.partition("grid:30x30", 4, time_limit={DAY}, progress=watch)
print(result.interrupted, result.feasible, result.objective)
"""
    process = python.start("-c", script)
    best = float(process.stdout.readline())
    process.send_signal(signal.SIGINT)
    output, errors = process.communicate(timeout=60)
    interrupted, feasible, objective = output.splitlines()[-1].split()
    assert (process.returncode, interrupted, feasible) == (0, "True", "True")
    assert float(objective) <= best and "the best result so far" in errors


def best_cut(source):
    return pdit.maxcut(source, sweeps=100).objective


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_process_can_search():
    assert best_cut("torus:4x4") == 32
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(best_cut, ["torus:4x4"]).get(60) == 32
