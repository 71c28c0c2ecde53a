"""Hardware. The command does the work, so each of its flags is a keyword."""

import csv
import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from . import _arrays, _graphs
from ._model import Model
from ._search import SETTINGS
from ._warnings import warn

BAD_INPUT = 2


def generate(
    source: Any = None,
    k: int | None = None,
    *,
    output: str | os.PathLike[str] | None = None,
    **options: Any,
) -> dict[str, Any]:
    """Writes a problem's machine as Verilog with its Vitis build flow, as `pdit generate` does.

    Args:
        source: A graph as `partition` takes it, a `Model` or a problem file. With none,
            `arch="streamed"` gives a machine for any graph.
        k: The number of parts or colors.
        output: The folder to write.
        **options: Any flag of the command, such as `problem="maxcut"`, `arch`, `preset`,
            `fill_card=True` or `estimate=True`. `shares`, `vertex_weights` and `fixed` are as
            for `partition`.

    Returns:
        The command's JSON report.

    Raises:
        ValueError, TypeError: An input or an option is wrong.
        RuntimeError: A tool is missing or has failed.
    """
    options = {key: value for key, value in options.items() if value is not None}
    with tempfile.TemporaryDirectory() as folder:
        path = _as_files(source, options, Path(folder))
        options.update(parts=k, output=output)
        flags = [flag for key, value in options.items() for flag in _flags(key, value)]
        words = ["generate", "--json", *flags, *([] if path is None else ["--", path])]
        ended = subprocess.run(
            [sys.executable, "-P", "-m", "pdit", *words],
            env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
            check=False,
            capture_output=True,
            encoding="utf-8",
        )
    _, *said = re.split(r"^(warning|note|error): ", ended.stderr, flags=re.MULTILINE)
    messages = list(zip(said[::2], map(str.strip, said[1::2]), strict=True))
    warn(text for level, text in messages if level != "error")
    if ended.returncode:
        cause = next((text for level, text in messages if level == "error"), ended.stderr)
        if unknown := re.match(r"unexpected argument '--([^'=]+)", cause):
            raise TypeError(f"unexpected keyword `{unknown[1].replace('-', '_')}`")
        cause = re.split(r"\n\n(?:Usage|For more)", cause)[0]
        raise (ValueError if ended.returncode == BAD_INPUT else RuntimeError)(cause)
    report: dict[str, Any] = json.loads(ended.stdout)
    return report


def _flags(key: str, value: Any) -> list[str]:
    flag = "--" + key.removesuffix("_").replace("_", "-")
    if isinstance(value, bool | np.bool_) and key not in SETTINGS:
        if key == "header":
            return [f"{flag}={'yes' if value else 'no'}"]
        return [flag] if value else []
    return [] if value is None else [f"{flag}={_graphs.spelt(value)}"]


def _as_files(source: Any, options: dict[str, Any], folder: Path) -> str | None:
    """Puts what is in memory into `folder`, changes `options` to match, and names the source."""
    if isinstance(source, Model):
        source.write(folder / "model.toml")
        return str(folder / "model.toml")
    lists = {key: options[key] for key in ("fixed", "vertex_weights") if key in options}
    if source is None or (_graphs.is_path(source) and not lists):
        return None if source is None else os.fspath(source)
    is_file = _graphs.is_path(source)
    graph = _graphs.load(
        source, options.get("problem", "partition"), dict(options) if is_file else options
    )
    for key, given in lists.items():
        if key == "fixed":
            rows = _arrays.states_of(
                given, key, graph.labels, _arrays.MOST_STATES, may_be_free=True
            )
        else:
            # Several weights of a vertex need its name before them.
            names = graph.labels if is_file else range(1, len(graph.labels) + 1)
            rows = np.column_stack([np.array(names, object), *graph.vertex_weights(given)])
        options[key] = folder / f"{key}.csv"
        with options[key].open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows(rows.reshape(len(rows), -1).tolist())
    if is_file:
        return str(os.fspath(source))
    options["format"] = "gset"
    (folder / "graph").write_text(graph.native.gset())
    return str(folder / "graph")
