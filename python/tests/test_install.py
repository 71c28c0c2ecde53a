"""An installed package needs nothing from the checkout."""

import os
import subprocess
import sys
import venv

import pytest

pytestmark = pytest.mark.slow

JOB = [
    "partition",
    "grid:10x10x10",
    "-k",
    "3",
    "--preset",
    "paper",
    "--sweeps",
    "10000",
    "--replicas",
    "256",
]
SCRIPT = """
import pdit
result = pdit.partition("grid:10x10x10", 3, preset="paper", sweeps=10000, replicas=256)
print(*result.states, sep="\\n")
"""
PROFILE = f"--profile={os.environ.get('PDIT_PROFILE', 'release')}"


def wheel(root, folder):
    maturin = [sys.executable, "-m", "maturin", "build", PROFILE, "--out", folder]
    subprocess.run(maturin, cwd=root, check=True)
    (built,) = folder.glob("pdit-*-abi3-*.whl")
    return built


def sdist(root, folder):
    """pip unpacks it far from the checkout, so it must hold every file that the build reads."""
    maturin = [sys.executable, "-m", "maturin", "sdist", "--out", folder]
    subprocess.run(maturin, cwd=root, check=True)
    (built,) = folder.glob("pdit-*.tar.gz")
    return built


def git(root, folder):
    """The last commit, not the working tree. An older pip needs the host in the URL."""
    return f"pdit[ocean,dask] @ git+file://localhost{root}"


@pytest.mark.parametrize(("source", "has_extras"), [(wheel, False), (sdist, False), (git, True)])
def test_an_installed_package_runs_the_papers_job(
    source, has_extras, root, rust, command, tmp_path
):
    venv.create(tmp_path / "venv", with_pip=True)
    scripts = tmp_path / "venv/bin"
    # The dependencies are reused. A wrapper keeps the clone's own crates apart from the checkout's.
    building = {"CARGO_TARGET_DIR": str(root / "target"), "RUSTC_WORKSPACE_WRAPPER": "env"}
    pip = command(scripts / "pip", MATURIN_PEP517_ARGS=PROFILE, **building)
    status, _, errors = pip.run("install", source(root, tmp_path), cwd=tmp_path)
    assert status == 0, errors

    assert rust.report(*JOB, "-o", tmp_path / "expected")["cut"] == 177
    expected = (tmp_path / "expected").read_text()
    assert command(scripts / "pdit").run(*JOB, "-o", "parts", cwd=tmp_path)[0] == 0
    assert (tmp_path / "parts").read_text() == expected
    python = command(scripts / "python", "-I", "-c")
    assert python.run(SCRIPT, cwd=tmp_path) == (0, expected, "")

    generate = ["generate", "grid:4x4", "-k", "2", "-o"]
    assert command(scripts / "pdit").run(*generate, "design", cwd=tmp_path)[0] == 0
    rust.report(*generate, tmp_path / "expected-design")
    for file in (tmp_path / "expected-design").iterdir():
        assert (tmp_path / "design" / file.name).read_bytes() == file.read_bytes()

    status, _, errors = python.run("import pdit; pdit.ocean.Sampler(); import distributed")
    assert status == 0 if has_extras else "install pdit[ocean]" in errors
    (package,) = tmp_path.glob("venv/lib/*/site-packages/pdit")
    assert (package / "py.typed").exists() and (package / "_native.pyi").exists()
