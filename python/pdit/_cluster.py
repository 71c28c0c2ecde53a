"""Carries a search's errands over Dask, which schedules them and repeats those of a lost worker.

The problem travels as a worker plugin. The scheduler gives a plugin to each worker exactly once,
also to one that joins later, and it stays there between rounds, as a copy of scattered data does not.
"""

import asyncio
import json
import os
import queue
import signal
import threading
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self

from distributed import Client, WorkerPlugin, get_worker

from . import _native
from ._warnings import warn

POLL_SECONDS = 0.02
STOP_REPEAT_SECONDS = 0.5
# After a stop, a search that has a result waits this long for silent workers. One that has none
# waits longer, since a worker may be building its machine.
GRACE_SECONDS = 5
FIRST_GRACE_SECONDS = 300
# Sending fails if a worker is lost at that moment.
SEND_ATTEMPTS = 3
# A worker asks this often whether the client still holds its lease, and this many times in all if
# the scheduler has never heard of it.
LEASE_SECONDS = 0.5
LEASE_ATTEMPTS = 120
# A worker that could not be set up hands an errand back after this long.
UNFIT_SECONDS = 0.2
# The Dask resource of a worker that owns a card, and the variable that says which card it is.
CARD = "card"
DEVICE_VARIABLE = "PDIT_DEVICE"


class Problem(WorkerPlugin):  # type: ignore[misc]
    """A problem on a worker.

    The client leases it by holding a task of the plugin's name. The scheduler forgets that task when
    the client dies, and the workers then drop the problem.
    """

    idempotent = True

    def __init__(self, packed: bytes, settings: str, name: str) -> None:
        self.name = name
        self.release = _native.VERSION
        self.packed = packed
        self.settings = settings
        self.host: _native.Host | None = None
        self.failure: Exception | None = None
        self.on_ctrl_c: Any = None

    def setup(self, worker: Any) -> None:
        self.watch = asyncio.get_running_loop().create_task(self._watch_lease(worker))
        try:
            self._load(worker)
        except Exception as error:  # noqa: BLE001 - the client hears of it
            self.failure = error

    async def _watch_lease(self, worker: Any) -> None:
        attempts = LEASE_ATTEMPTS
        with suppress(OSError, ValueError):
            while attempts:
                await asyncio.sleep(LEASE_SECONDS)
                states = await worker.scheduler.get_task_status(keys=[self.name])
                attempts = 1 if states[self.name] else attempts - 1
            await asyncio.shield(worker.scheduler.unregister_worker_plugin(name=self.name))
        if worker.plugins.get(self.name) is self:
            await worker.plugin_remove(name=self.name)

    def _load(self, worker: Any) -> None:
        if self.release != _native.VERSION:
            raise ValueError(f"the client has pdit {self.release}, and a worker {_native.VERSION}")
        settings = json.loads(self.settings)
        if settings["backend"] == "xrt" and DEVICE_VARIABLE in os.environ:
            settings["device"] = int(os.environ[DEVICE_VARIABLE])
        self.host = _native.Host(self.packed, json.dumps(settings))
        del self.packed
        # A terminal's Ctrl-C reaches local workers too, and would end them with their results.
        if worker.nanny and threading.current_thread() is threading.main_thread():
            self.on_ctrl_c = signal.signal(signal.SIGINT, signal.SIG_IGN)

    def teardown(self, worker: Any) -> None:
        self.watch.cancel()
        if self.host:
            self.host.stop(2**64 - 1)
        if self.on_ctrl_c not in (None, signal.SIG_IGN):
            signal.signal(signal.SIGINT, self.on_ctrl_c)


@dataclass(frozen=True)
class Unfit:
    """The reply of a worker that could not be set up."""

    worker: str
    cause: str


def perform(errand: bytes, plugin: str, batch: int) -> bytes | Unfit:
    worker = get_worker()
    problem: Problem | None = worker.plugins.get(plugin)
    if problem and problem.host:
        return problem.host.perform(batch, errand)
    time.sleep(UNFIT_SECONDS)
    return Unfit(worker.address, str(problem.failure) if problem else "it lacks the problem")


def failure(plugin: str, dask_worker: Any) -> Any:
    return getattr(dask_worker.plugins.get(plugin), "failure", None)


def stop(plugin: str, batch: int, dask_worker: Any) -> None:
    dask_worker.plugins[plugin].host.stop(batch)


def _in_background(work: Callable[[], object]) -> threading.Thread:
    """For calls that a hung worker would block. What they raise is of no use by then."""

    def quietly() -> None:
        with suppress(Exception):
            work()

    thread = threading.Thread(target=quietly, name="pdit cluster", daemon=True)
    thread.start()
    return thread


class Link:
    """The client's end of one search. The compiled part calls its methods in their order here."""

    def __init__(self, client: Client) -> None:
        self._client: Any = client
        self._resources: dict[str, int] | None = None
        self._plugin: str | None = None
        self._lease: Any = None
        self._unfit: set[str] = set()
        self._batch: _Batch | None = None
        self._batches = 0
        self._has_result = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        def clear() -> None:
            if self._batch:
                self._batch.abandon()
            self._unload()

        _in_background(clear).join(GRACE_SECONDS)

    def connect(self, needs_cards: bool) -> int:
        """How many errands the cluster performs at once."""
        if self._client.status != "running" or self._client.asynchronous:
            raise ValueError("`client` must be running, and not asynchronous")
        if not needs_cards:
            return sum(self._client.nthreads().values())
        workers = self._client.scheduler_info(n_workers=-1)["workers"].values()
        cards = sum(CARD in worker["resources"] for worker in workers)
        if not cards:
            raise ValueError(f"no worker owns a card: start one with --resources {CARD}=1")
        self._resources = {CARD: 1}
        return cards

    def send(self, problem: bytes, settings: str) -> None:
        """Gives the workers this problem, in place of the last."""
        for attempts_left in reversed(range(SEND_ATTEMPTS)):
            try:
                self._unload()
                self._plugin = f"pdit-{uuid.uuid4().hex}"
                self._lease = self._client.submit(int, key=self._plugin)
                self._client.register_plugin(Problem(problem, settings, self._plugin))
                for error in filter(None, self._client.run(failure, self._plugin).values()):
                    raise error
                return
            except OSError:
                if not attempts_left:
                    raise

    def _unload(self) -> None:
        plugin, self._plugin = self._plugin, None
        if plugin:
            # A worker that is lost, or that never got the plugin, has none to drop.
            with suppress(OSError, KeyError):
                self._client.unregister_worker_plugin(plugin)
        self._lease = None

    def submit(self, errands: list[bytes]) -> None:
        """Starts a batch of errands."""
        self._batches += 1
        self._batch = _Batch(
            self._client, errands, self._plugin, self._batches, self._resources, self._unfit
        )

    def collect(self, should_stop: bool) -> list[tuple[int, bytes]]:
        """The replies that come within a moment, each with its errand's index."""
        assert self._batch
        if should_stop:
            self._batch.stop(GRACE_SECONDS if self._has_result else FIRST_GRACE_SECONDS)
        replies = self._batch.replies()
        self._has_result |= bool(replies)
        return replies


class _Batch:
    """Errands on their way. No method waits for a worker."""

    def __init__(
        self,
        client: Any,
        errands: list[bytes],
        plugin: str | None,
        number: int,
        resources: dict[str, int] | None,
        unfit: set[str],
    ) -> None:
        self._client, self._identity = client, {"plugin": plugin, "batch": number}
        self._errands, self._resources, self._unfit = errands, resources, unfit
        self._awaited: dict[Any, int] = {}
        self._done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._replies: queue.SimpleQueue[list[tuple[int, bytes]] | Exception] = queue.SimpleQueue()
        self._ended = threading.Event()
        self._silent_since: float | None = None
        self._submit(list(range(len(errands))))
        _in_background(self._fetch)

    def _submit(self, indices: list[int]) -> None:
        places: dict[str, Any] = {"resources": self._resources}
        if self._unfit:
            # Were the list strict, the errands would wait for ever once its workers are lost.
            places |= {"workers": self._fit_workers(), "allow_other_workers": True}
        prefix = f"{self._identity['plugin']}-{uuid.uuid4().hex}"
        keys = [f"{prefix}-{index}" for index in indices]
        errands = [self._errands[index] for index in indices]
        futures = self._client.map(perform, errands, key=keys, **places, **self._identity)
        self._awaited.update(zip(futures, indices, strict=True))
        for future in futures:
            future.add_done_callback(self._done.put)

    def _fit_workers(self) -> list[str]:
        workers = self._client.scheduler_info(n_workers=-1)["workers"]
        fit = [
            address
            for address, worker in workers.items()
            if address not in self._unfit and (not self._resources or CARD in worker["resources"])
        ]
        if not fit:
            raise RuntimeError("no worker is left that could be set up")
        return fit

    def _fetch(self) -> None:
        try:
            while self._awaited:
                done = [self._done.get()]
                done += [self._done.get() for _ in range(self._done.qsize())]
                gathered = self._client.gather(done)
                replies = dict(zip(map(self._awaited.pop, done), gathered, strict=True))
                returned = [index for index, reply in replies.items() if isinstance(reply, Unfit)]
                for reply in map(replies.pop, returned):
                    if reply.worker not in self._unfit:
                        self._unfit.add(reply.worker)
                        warn([f"the worker {reply.worker} is left out: {reply.cause}"])
                self._replies.put(list(replies.items()))
                if returned and not self._ended.is_set():
                    self._submit(returned)
        except Exception as error:  # noqa: BLE001 - `replies` raises it
            self._replies.put(error)
        finally:
            self._ended.set()

    def replies(self) -> list[tuple[int, bytes]]:
        try:
            replies = self._replies.get(timeout=POLL_SECONDS)
        except queue.Empty:
            if self._client.status != "running":
                raise RuntimeError("the client has lost its scheduler") from None
            return []
        if isinstance(replies, Exception):
            raise replies
        self._silent_since = self._silent_since and time.monotonic()
        return replies

    def stop(self, grace: float) -> None:
        if self._silent_since is None:
            self._silent_since = time.monotonic()
            _in_background(self._repeat_stop)
        elif time.monotonic() > self._silent_since + grace:
            raise RuntimeError(f"{len(self._awaited)} errands gave no reply in {grace} s of a stop")

    def _repeat_stop(self) -> None:
        # A worker that joins later has not heard it.
        while not self._ended.is_set():
            self._client.run(stop, on_error="ignore", **self._identity)
            self._ended.wait(STOP_REPEAT_SECONDS)

    def abandon(self) -> None:
        self._ended.set()
        if self._awaited:
            self._client.cancel(list(self._awaited))
