"""Runs a search on a thread of its own, so that this one can show progress and hear Ctrl-C."""

import difflib
import json
import keyword
import os
import sys
import threading
import time
from collections.abc import Callable, Hashable, Iterable, Sequence
from concurrent.futures import Future, wait
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from . import _native
from ._arrays import Reals
from ._result import Result
from ._warnings import warn

Watcher = Callable[[float, float | None], object]
Run = Callable[[_native.Control], dict[str, Any]]

POLL_SECONDS = 0.05
# A short run shows nothing.
QUIET_SECONDS = 0.5
ACCOUNT = ("name", "on", "seconds", "gain", "improvements")
REPLICA = np.dtype([("objective", np.float64), ("feasible", np.bool_), ("sweeps", np.uint64)])


def _keyword_of(key: str) -> str:
    return key + "_" if keyword.iskeyword(key) else key


SETTINGS = ("config", *map(_keyword_of, _native.setting_keys()))


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    raise TypeError


def encode(settings: dict[str, Any], others: Iterable[str] = ()) -> str:
    """Keywords as the JSON that the compiled part reads. `others` are the caller's own keywords."""
    entries = []
    for key, value in settings.items():
        if _keyword_of(key) not in SETTINGS:
            close = difflib.get_close_matches(key, [*SETTINGS, *others], 1)
            hint = f"; did you mean `{close[0]}`?" if close and close != [key] else ""
            raise TypeError(f"unexpected keyword `{key}`{hint}")
        try:
            text = json.dumps(value, allow_nan=False, default=_plain)
        except (TypeError, ValueError) as error:
            raise type(error)(f"`{key}` cannot be {value!r}") from None
        if value is not None:
            entries.append(f'"{key.removesuffix("_")}": {text}')
    return "{" + ", ".join(entries) + "}"


@dataclass
class Extras:
    """What the compiled search takes beside its settings."""

    starts: Reals | None = None
    betas: list[float] = field(default_factory=list)
    replica_states: bool = False
    load_seconds: float = 0.0


class _Line:
    """Progress on one line of standard error, which terminals and notebooks both redraw."""

    def __init__(self) -> None:
        self._began = time.monotonic()
        self._shown = ""

    def __call__(self, done: float, best: float | None) -> None:
        seconds = time.monotonic() - self._began
        if seconds >= QUIET_SECONDS:
            text = f"[{'#' * round(30 * done):30}] {done:4.0%} {seconds:.0f} s"
            self._draw(text if best is None else f"{text}, best {best:.12g}")

    def _draw(self, text: str) -> None:
        if text != self._shown:
            print("\r" + text.ljust(len(self._shown)), end="", file=sys.stderr, flush=True)
            self._shown = text

    def close(self) -> None:
        if self._shown:
            print(file=sys.stderr)


def search(
    task: _native.Task,
    labels: Sequence[Hashable],
    values: Sequence[Any] | None,
    settings: str,
    extras: Extras,
    *,
    progress: bool | Watcher,
    client: Any,
    should_stop: Callable[[], bool] = bool,
) -> Result:
    """Searches `task`, whose variables have these labels and whose states these values."""

    def run(control: _native.Control) -> dict[str, Any]:
        with ExitStack() as stack:
            link = None if client is None else stack.enter_context(_link_to(client))
            return _native.search(task, settings, extras, link, control)

    found = supervise(task, run, progress, should_stop)
    warn(found.pop("warnings"))
    if found["fault"]:
        warn([f"{found['fault']}; the result is that of the work done before the fault"])
    packed, kind, count = found.pop("rows")
    rows = np.frombuffer(packed, kind).reshape(count, -1)
    # Only the slacks of an LP model can be fractional.
    is_whole = rows.dtype != np.float64 or not (rows[0] % 1).any()
    found.update(
        states=rows[0].astype(np.int64 if is_whole else np.float64),
        totals=np.array(found["totals"], np.float64),
        replicas=np.array(found["replicas"], REPLICA),
        operators=[dict(zip(ACCOUNT, each, strict=True)) for each in found["operators"]],
        settings={_keyword_of(key): value for key, value in json.loads(found["settings"]).items()},
    )
    return Result(
        **found,
        load_seconds=extras.load_seconds,
        _labels=labels,
        _values=values,
        _replica_states=rows[1:],
    )


def supervise(
    task: _native.Task, run: Run, progress: bool | Watcher, should_stop: Callable[[], bool] = bool
) -> dict[str, Any]:
    """What `run` gives, with its progress shown and Ctrl-C heard."""
    if not (isinstance(progress, bool) or callable(progress)):
        raise TypeError(f"`progress` must be True, False or a function, not {progress!r}")
    with ExitStack() as stack:
        watcher = progress if callable(progress) else None
        if progress is True:
            watcher = line = _Line()
            stack.callback(line.close)
        return _watch(task, run, watcher, should_stop)


def _watch(
    task: _native.Task, run: Run, watcher: Watcher | None, should_stop: Callable[[], bool]
) -> dict[str, Any]:
    control = _native.Control()
    outcome: Future[dict[str, Any]] = Future()

    def work() -> None:
        try:
            outcome.set_result(run(control))
        except BaseException as error:  # noqa: BLE001 - the waiting thread raises it
            outcome.set_exception(error)

    thread = threading.Thread(target=work, name="pdit search", daemon=True)
    try:
        thread.start()
        while not wait([outcome], POLL_SECONDS).done:
            if (watcher and watcher(*control.progress(task)) is True) or should_stop():
                control.stop()
    except KeyboardInterrupt:
        if thread.ident is None:
            raise
        control.stop()
        # A second Ctrl-C ends this wait.
        outcome.result()["warnings"].append("interrupted: this is the best result so far")
    finally:
        control.stop()
    found = outcome.result()
    if watcher and not found["interrupted"]:
        watcher(1.0, found["objective"] if found.get("feasible") else None)
    return found


def _link_to(client: Any) -> Any:
    if not hasattr(client, "register_plugin"):
        raise TypeError(f"`client` must be a dask.distributed.Client, not {type(client).__name__}")
    from ._cluster import Link

    return Link(client)
