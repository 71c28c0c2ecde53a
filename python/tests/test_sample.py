"""`pdit.sample`, and the files of samples as NumPy reads them."""

import numpy as np
import pytest

import pdit


def test_an_open_chain_has_its_exact_energy():
    found = pdit.sample("grid:20", [0.8, 1.7], 20_000, k=3)
    unlike = 2 * np.exp(-1 / found.temperatures["temperature"])
    misses = found.temperatures["energy"] - 19 * unlike / (1 + unlike)
    assert (abs(misses) < 4 * found.temperatures["energy_error"]).all()
    assert (found.energies == (np.diff(found.states) != 0).sum(axis=2)).all()
    assert found.energies.mean(axis=1) == pytest.approx(found.temperatures["energy"])


def test_both_files_hold_the_samples(tmp_path):
    def run(name, **more):
        edges = [(0, 1, 1.0), (1, 2, -2.0)]
        return pdit.sample(edges, [2.0, 1.0], 70, k=12, output=tmp_path / name, **more)

    kept = run("kept.npy", keep=True)
    assert run("table.csv").states is None
    records = np.load(tmp_path / "kept.npy")
    table = np.loadtxt(tmp_path / "table.csv", delimiter=",", skiprows=1)
    assert (table == np.column_stack([records[key] for key in records.dtype.names])).all()
    assert (records[records["temperature"] == 1]["states"] == kept.states[1]).all()


def test_a_model_is_sampled_and_a_run_can_be_ended():
    model = pdit.Model(1, 2)
    model.add_fields([[0.0, 1.0]])
    assert pdit.sample(model, 1.0).states.mean() == pytest.approx(1 / (1 + np.e), abs=0.02)
    ended = pdit.sample("torus:16x16", 2, 10**12, keep=False, progress=lambda *_: True)
    assert ended.interrupted


@pytest.mark.parametrize(
    ("keywords", "error", "words"),
    [
        ({"burn_in": -1}, ValueError, "burn_in"),
        ({"swap_every": 2}, ValueError, "`swap_every` is for `tempering`"),
        ({"time_limit": 1}, ValueError, "`time_limit` is for a search"),
        ({"energy": "ising"}, ValueError, "potts"),
        ({"tempering": "yes"}, TypeError, "tempering"),
        ({"samples": 10**13}, ValueError, "keep=False"),
    ],
)
def test_a_wrong_keyword_is_named(keywords, error, words):
    with pytest.raises(error, match=words):
        pdit.sample("grid:3x3", 1.0, **keywords)


def test_a_staircase_is_rows_or_a_file(tmp_path):
    (tmp_path / "steps.csv").write_text("sweeps,beta,beta_lambda\n30,0.5,0.05\n7,4,0.2\n")
    results = [
        pdit.partition("grid:6x6", 2, staircase=staircase, finish=False)
        for staircase in (tmp_path / "steps.csv", np.array([[30, 0.5, 0.05], [7, 4, 0.2]]))
    ]
    results.append(pdit.partition("grid:6x6", 2, **results[0].settings))
    assert all((result.replicas == results[0].replicas).all() for result in results)
    assert set(results[0].replicas["sweeps"]) == {37}
