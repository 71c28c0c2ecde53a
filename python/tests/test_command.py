"""The package's command and `generate`, against the executable that cargo built."""

import json
import re
import signal

import networkx as nx
import pytest

import pdit


@pytest.mark.parametrize(
    "line",
    [
        "--version",
        "partition --help",
        "partition",
        "partition missing\udcff.graph -k 2",
        "generate grid:4x4 -k 3 --preset paper -o design",
    ],
)
def test_the_command_says_the_same(line, python, rust, tmp_path):
    words = line.split()
    assert python.run("-m", "pdit", *words, cwd=tmp_path) == rust.run(*words, cwd=tmp_path)


def test_an_infeasible_result_has_status_1(python):
    assert python.run("-m", "pdit", "color", "torus:3x3", "-k", 2, "--sweeps", 9)[0] == 1


def test_ctrl_c_ends_the_command_with_its_result(python):
    process = python.start(
        "-m", "pdit", *["maxcut", "torus:9x9", "--time-limit", "86400", "--threads", "1", "--json"]
    )
    assert "done" in process.stderr.readline()
    process.send_signal(signal.SIGINT)
    output, errors = process.communicate(timeout=60)
    assert (process.returncode, json.loads(output)["interrupted"]) == (0, True), errors


def test_generate_takes_a_graph_in_memory(rust, tmp_path):
    lists = {
        "fixed": "-1\n-1\n1\n-1\n-1\n-1\n",
        "vertex-weights": "1,1,2\n2,2,1\n3,1,2\n4,2,1\n5,1,2\n6,2,1\n",
    }
    for name, text in lists.items():
        (tmp_path / name).write_text(text)
    flags = [f"--{name}={tmp_path / name}" for name in lists]
    flags += ["--shares=1,2", "--arch=interleaved", "--keep-best=false", "--imbalance=20"]
    expected = rust.report("generate", "grid:6", "-k", 2, *flags, "-o", tmp_path / "rust")
    options = {"shares": [1, 2], "arch": "interleaved", "keep_best": False, "imbalance": 20}
    options["vertex_weights"] = [(1, 2), (2, 1)] * 3
    for source, fixed in ((nx.path_graph("abcdef"), {"c": 1}), ("grid:6", {3: 1})):
        report = pdit.generate(source, 2, output=tmp_path / "ours", fixed=fixed, **options)
        assert report == expected
    for file in report["files"]:
        assert (tmp_path / "ours" / file).read_bytes() == (tmp_path / "rust" / file).read_bytes()


def test_generate_takes_a_model_or_nothing(tmp_path):
    model = pdit.Model(3).add_couplings([(0, 1), (1, 2)]).add_constraints([1, 2, 3], at_most=4)
    assert pdit.generate(model, output=tmp_path / "wired")["arch"] == "paper"
    general = pdit.generate(arch="streamed", lanes=2, output=tmp_path / "general")
    assert general["capacity"]["lanes"] == 2


def test_generate_fills_the_card(tmp_path):
    filled = pdit.generate("grid:4x3", 3, arch="streamed", lanes=4, fill_card=True, output=tmp_path)
    assert [(unit["slr"], unit["replicas"]) for unit in filled["units"]] == [
        (0, 4),
        (2, 4),
        (3, 4),
        (1, 2),
    ]


@pytest.mark.parametrize(
    ("options", "error", "cause"),
    [
        ({"clock_rate": 3}, TypeError, "unexpected keyword `clock_rate`"),
        ({"arch": "baroque"}, ValueError, "invalid value 'baroque'"),
        ({"time_limit": 1}, ValueError, "changes no hardware"),
    ],
)
def test_generate_refuses_bad_options(options, error, cause, tmp_path):
    with pytest.raises(error, match=re.escape(cause)):
        pdit.generate("grid:4", 2, output=tmp_path / "design", **options)
