"""The examples of the manual. A block fenced as `py`, not `python`, needs what no test has."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


def examples():
    for page in ("README.md", "docs/python.md", "docs/sampling.md"):
        text = (ROOT / page).read_text()
        for block in re.finditer(r"^```python\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
            line = text.count("\n", 0, block.start()) + 1
            yield pytest.param(block[1], id=f"{page}:{line}")


@pytest.mark.parametrize("code", list(examples()))
def test_an_example_runs_without_a_warning(code, python, tmp_path):
    (tmp_path / "example.py").write_text(code)
    status, _, errors = python.run("example.py", cwd=tmp_path)
    assert status == 0 and "PditWarning" not in errors, errors
