"""Carries a search's errands over Dask, which schedules them and repeats those of a lost worker.

The problem travels as a worker plugin. The scheduler gives a plugin to each worker exactly once,
also to one that joins later, and it stays there between rounds, as a copy of scattered data does not.
"""

import json
import os
import queue
import uuid
from contextlib import suppress
from typing import Any, Self

from distributed import Client, WorkerPlugin, get_worker

from . import _native

POLL_SECONDS = 0.02
# Sending fails if a worker is lost at that moment.
SEND_ATTEMPTS = 3
# The Dask resource of a worker that owns a card, and the variable that says which card it is.
CARD = "card"
DEVICE_VARIABLE = "PDIT_DEVICE"


class Problem(WorkerPlugin):  # type: ignore[misc]
    """A problem on a worker."""

    idempotent = True

    def __init__(self, packed: bytes, settings: str) -> None:
        self.release = _native.VERSION
        self.packed = packed
        self.settings = settings

    def setup(self, worker: Any) -> None:
        if self.release != _native.VERSION:
            raise ValueError(f"the client has pdit {self.release}, and a worker {_native.VERSION}")
        settings = json.loads(self.settings)
        if settings["backend"] == "xrt" and DEVICE_VARIABLE in os.environ:
            settings["device"] = int(os.environ[DEVICE_VARIABLE])
        self.host = _native.Host(self.packed, json.dumps(settings))
        del self.packed

    def teardown(self, worker: Any) -> None:
        self.host.stop(2**64 - 1)


def perform(errand: bytes, plugin: str, batch: int) -> bytes:
    host: _native.Host = get_worker().plugins[plugin].host
    return host.perform(batch, errand)


def stop(plugin: str, batch: int, dask_worker: Any) -> None:
    dask_worker.plugins[plugin].host.stop(batch)


class Link:
    """The client's end of one search. The compiled part calls its methods in their order here."""

    def __init__(self, client: Client) -> None:
        self._client: Any = client
        self._resources: dict[str, int] | None = None
        self._plugin: str | None = None
        self._batch = self._stopped = 0
        self._awaited: dict[Any, int] = {}
        self._done: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        # A cluster that is gone holds nothing, and must not cost the result.
        with suppress(Exception):
            if self._awaited:
                self._client.cancel(list(self._awaited))
            self._unload()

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
                self._client.register_plugin(Problem(problem, settings), name=self._plugin)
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

    def submit(self, errands: list[bytes]) -> None:
        """Starts a batch of errands."""
        self._batch += 1
        futures = self._client.map(
            perform,
            errands,
            key=[f"{self._plugin}-{self._batch}-{index}" for index in range(len(errands))],
            resources=self._resources,
            plugin=self._plugin,
            batch=self._batch,
        )
        self._awaited = {future: index for index, future in enumerate(futures)}
        for future in futures:
            future.add_done_callback(self._done.put)

    def collect(self, should_stop: bool) -> list[tuple[int, bytes]]:
        """The replies that come within a moment, each with its errand's index."""
        if should_stop and self._stopped < self._batch:
            self._stopped = self._batch
            self._client.run(stop, self._plugin, self._batch, on_error="ignore")
        try:
            done = [self._done.get(timeout=POLL_SECONDS)]
        except queue.Empty:
            if self._client.status != "running":
                raise RuntimeError("the client has lost its scheduler") from None
            if should_stop:
                # A worker that has joined since has not heard of the stop.
                self._stopped = 0
                if not self._client.nthreads():
                    raise RuntimeError("there is no worker") from None
            return []
        done += [self._done.get() for _ in range(self._done.qsize())]
        replies = self._client.gather(done)
        return list(zip(map(self._awaited.pop, done), replies, strict=True))
