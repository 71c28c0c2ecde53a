"""Searches on clusters of processes on loopback, against the same searches without one."""

import os
import signal
import time

import dimod
import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster

import pdit

LOOPBACK = "127.0.0.1"


def client_of(workers):
    cluster = LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host=LOOPBACK,
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"},
    )
    with cluster, Client(cluster, set_as_default=False, timeout=120) as client:
        yield client


@pytest.fixture(scope="module")
def one():
    yield from client_of(1)


@pytest.fixture(scope="module")
def three():
    yield from client_of(3)


def flat(**options):
    return pdit.maxcut("torus:15x15", **{"sweeps": 100, "replicas": 200, "seed": 3, **options})


def population(**options):
    return pdit.partition("grid:24x24", 5, **{"replicas": 5, "rounds": 5, "seed": 3, **options})


def constrained(**options):
    rng = np.random.default_rng(1)
    ring = [(v, (v + 1) % 12) for v in range(12)]
    model = pdit.Model(12, 3).add_tables(ring, rng.integers(9, size=(3, 3)), rng.integers(1, 4, 12))
    model.add_constraints(rng.integers(9, size=(2, 12, 3)) / 2, at_most=20)
    return pdit.solve(model, sweeps=50, replicas=7, **options)


def essence(result):
    assert (result.fault, result.interrupted) == (None, False)
    return (
        result.assignment,
        result.replicas.tolist(),
        result.settings,
        result.updates,
        result.cycles,
    )


def test_the_clusters_listen_only_on_loopback(one, three):
    processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
    sockets = [socket for process in processes for socket in process.net_connections()]
    assert {socket.laddr.ip for socket in sockets if socket.status == "LISTEN"} == {LOOPBACK}


@pytest.mark.parametrize("search", [flat, population, constrained])
def test_the_workers_change_no_result(search, one, three):
    assert essence(search(client=one)) == essence(search(client=three)) == essence(search())


def test_a_sampler_spreads_its_reads_with_their_starts(three):
    bqm = dimod.generators.ran_r(1, 20, seed=1)
    starts = np.random.default_rng(1).choice([-1, 1], (100, 20))
    parameters = {"initial_states": starts, "num_sweeps": 2, "seed": 1}
    sampler = pdit.ocean.Sampler()
    spread = sampler.sample(bqm, client=three, **parameters)
    assert np.array_equal(spread.record, sampler.sample(bqm, **parameters).record)


def test_each_worker_gets_the_problem_once_and_does_some_of_the_work(three):
    def count_setups(dask_worker):
        from pdit._cluster import Problem

        setup, dask_worker.setups = Problem.setup, 0

        def counted(self, worker):
            worker.setups += 1
            setup(self, worker)

        Problem.setup = counted

    def condition(dask_worker):
        held = [name for name in dask_worker.plugins if name.startswith("pdit")]
        return dask_worker.setups, held, dask_worker.state.executed_count

    three.run(count_setups)
    before = three.run(condition)
    population(client=three)
    after = three.run(condition)
    steps = [after[worker][2] - before[worker][2] for worker in after]
    assert [each[:2] for each in after.values()] == [(1, [])] * 3
    # One task is the lease.
    assert sum(steps) == 5 * 5 + 1 and min(steps) > 0


def test_workers_run_the_rtl(one, three):
    def search(**options):
        return pdit.partition("grid:4x4", 3, preset="paper", sweeps=50, replicas=7, **options)

    results = [search(backend="rtl", client=client) for client in (one, three)]
    assert essence(results[0]) == essence(results[1]) == essence(search())


@pytest.mark.slow
def test_workers_run_a_population_on_the_rtl(one, three):
    def search(**options):
        settings = {"replicas": 3, "rounds": 2, "levels": 3, "sweeps": 4, "lanes": 2}
        return pdit.partition("grid:8x8", 2, **settings, **options)

    results = [search(backend="rtl", client=client) for client in (one, three)]
    assert essence(results[0]) == essence(results[1]) == essence(search())


@pytest.mark.parametrize("search", [flat, population])
def test_a_time_limit_or_a_stop_reaches_the_workers(search, three):
    timed = search(client=three, time_limit=0.5, sweeps=None, replicas=None, rounds=None)
    assert timed.feasible and not timed.interrupted
    endless = {"sweeps": 10**11} if search is flat else {"rounds": 10**9}
    stopped = search(client=three, progress=lambda done, best: True, **endless)
    assert stopped.interrupted and stopped.feasible


def test_a_terminals_ctrl_c_reaches_the_workers_and_keeps_the_result(one):
    def is_deaf_to_ctrl_c():
        return signal.getsignal(signal.SIGINT) is signal.SIG_IGN

    pids, sent = [os.getpid(), *one.run(os.getpid).values()], []

    def press_ctrl_c(done, best):
        if best and not sent:
            sent.append(best)
            for pid in reversed(pids):
                os.kill(pid, signal.SIGINT)

    with pytest.warns(pdit.PditWarning, match="the best result so far"):
        result = flat(client=one, progress=press_ctrl_c, sweeps=None, time_limit=86_400)
    assert (result.interrupted, result.fault) == (True, None) and result.objective >= sent[0]
    assert list(one.run(os.getpid).values()) == pids[1:]
    assert list(one.run(is_deaf_to_ctrl_c).values()) == [False]


def test_a_hung_worker_does_not_hold_up_a_stop(one, monkeypatch):
    monkeypatch.setattr("pdit._cluster.GRACE_SECONDS", 0.3)
    (pid,) = one.run(os.getpid).values()

    def hang_and_stop(done, best):
        if best:
            os.kill(pid, signal.SIGSTOP)
        return best is not None

    try:
        with pytest.warns(pdit.PditWarning, match="gave no reply"):
            result = flat(client=one, progress=hang_and_stop, sweeps=3000, rounds=10**6)
    finally:
        os.kill(pid, signal.SIGCONT)
    assert result.fault and result.objective > 400


def test_errors_come_back_from_the_workers(one):
    with pytest.raises(ValueError, match="float or strict"):
        constrained(client=one, backend="sim", live_rows=False)
    with pytest.raises(ValueError, match="no worker owns a card"):
        flat(client=one, backend="xrt")


@pytest.mark.parametrize(
    ("search", "effort"),
    [(flat, {"sweeps": 10_000, "replicas": 768}), (population, {"rounds": 30})],
)
def test_a_killed_worker_changes_no_result(search, effort, three):
    three.wait_for_workers(3)
    victims, killed_at = list(three.run(os.getpid).values()), []

    def kill_one(done, best):
        if done > 0.1 and not killed_at:
            killed_at.append(done)
            os.kill(victims[0], signal.SIGKILL)

    result = search(client=three, progress=kill_one, **effort)
    assert killed_at[0] < 1
    assert essence(result) == essence(search(**effort))


def test_a_late_worker_that_cannot_be_set_up_is_left_out():
    for client in client_of(1):
        joined = []

        def add_a_worker_of_another_release(done, best, client=client, joined=joined):
            if not joined and best:
                joined.append(True)
                client.cluster.new_spec["options"]["preload"] = [
                    "import pdit._native\npdit._native.VERSION = 'other'"
                ]
                client.cluster.scale(2)
            return len(caught) > 0 and done > 0

        with pytest.warns(pdit.PditWarning, match="is left out: the client has pdit") as caught:
            result = population(
                client=client, progress=add_a_worker_of_another_release, rounds=10**9
            )
        assert result.fault is None and result.feasible


def test_a_client_that_dies_leaves_nothing_on_the_workers(one, python):
    def load(dask_worker):
        held = [name for name in dask_worker.plugins if name.startswith("pdit")]
        return len(held), len(dask_worker.active_keys)

    def wait_for(expected):
        deadline = time.monotonic() + 120
        while list(one.run(load).values()) != [expected]:
            assert time.monotonic() < deadline
            time.sleep(0.1)

    program = (
        f"import distributed, pdit; client = distributed.Client({one.scheduler.address!r}); "
        "pdit.maxcut('torus:15x15', sweeps=10**11, replicas=1, client=client)"
    )
    with python.start("-c", program) as process:
        try:
            wait_for((1, 1))
        finally:
            process.kill()
    wait_for((0, 0))
    assert not one.run_on_scheduler(
        lambda dask_scheduler: [n for n in dask_scheduler.worker_plugins if n.startswith("pdit")]
    )
