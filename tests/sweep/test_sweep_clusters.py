"""Sweeps on Dask clusters that are not as they should be, all on the loopback interface."""

import asyncio
import os
import subprocess
import sys
import warnings

import pytest
from distributed import Client, Scheduler, Worker

import densecell as dc
from densecell import _core
from densecell._sweep import executors
from densecell._sweep.executors import local_cluster, on_cluster

STUDY = {"job": "optimize", "vary": {"sinr": {"from": 1, "to": 2, "points": 3000}}}
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}

FAULTS = {
    "has densecell 0.0.1, and the client": "patch.setattr(_core, 'version', lambda: '0.0.1')",
    "DENSECELL_SIMD must be": "patch.setenv('DENSECELL_SIMD', 'avx3')",
    "needs the client's densecell": "patch.setitem(sys.modules, 'densecell', None)",
}
BREAK = """
import sys, pytest
from densecell import _core
patch = sys.patch = pytest.MonkeyPatch()
"""
SCHEDULER_WITHOUT_DENSECELL = f"""
import asyncio, sys
sys.modules["densecell"] = None
from distributed import Scheduler

async def main():
    async with Scheduler(port=0, dashboard=False, **{LOOPBACK}) as scheduler:
        print(scheduler.address, flush=True)
        await scheduler.finished()

asyncio.run(main())
"""
WORKER = f"""
import asyncio, sys
from distributed import Worker

async def main():
    async with Worker(sys.argv[1], nthreads=1, **{LOOPBACK}) as worker:
        await worker.finished()

asyncio.run(main())
"""


@pytest.fixture(scope="module")
def client():
    with local_cluster(2) as cluster, Client(cluster, set_as_default=False) as client:
        yield client


@pytest.fixture
def start():
    processes = []

    def start(script, *arguments):
        command = [sys.executable, "-c", script, *arguments]
        processes.append(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
        return processes[-1]

    yield start
    for process in reversed(processes):
        process.kill()
        process.communicate()


@pytest.mark.parametrize("midway", [False, True], ids=["from the start", "midway"])
@pytest.mark.parametrize("message", FAULTS)
def test_one_unfit_worker_stops_the_run(tmp_path, client, message, midway):
    unfit, broken = [max(client.nthreads())], []
    # More parts than are handed out at once, so that the worker gets some after the fault.
    vary = {"seed": range(200)}
    study = {"job": "evaluate", "vary": vary}
    study["fixed"] = {"antennas": 8, "users": 1, "pilot_reuse": 1, "cells": 40, "drops": 1}

    def break_one(_share=None):
        if not broken:
            broken.append(client.run(exec, BREAK + FAULTS[message], {}, workers=unfit))

    if not midway:
        break_one()
    try:
        with pytest.raises(RuntimeError, match=f"a Dask worker on .*{message}"):
            dc.sweep(study, tmp_path, client=client, progress=break_one)
    finally:
        client.run(exec, "import sys; sys.patch.undo()", {}, workers=unfit)
    assert bool(list(tmp_path.glob("parts/*"))) == midway
    assert dc.sweep(study, tmp_path).missing == 0
    assert set(dc.load_results(tmp_path).status) == {"ok"}


def test_a_bare_scheduler_serves_and_a_lack_of_workers_is_told(tmp_path, start, monkeypatch):
    monkeypatch.setattr(executors, "_PATIENCE_S", 0.2)
    address = start(SCHEDULER_WITHOUT_DENSECELL).stdout.readline().strip()
    workers, told = [], []

    def replace_the_worker(message, *_where):
        if "has no workers" in str(message):
            told.append(message)
            workers.append(start(WORKER, address))

    def end_the_first_worker(_share):
        if workers[0].poll() is None:
            workers[0].kill()
            workers[0].wait()

    study = {"job": "optimize", "fixed": {"layout": "hexagonal", "drops": 1}}
    study["vary"] = {"seed": range(100)}
    with warnings.catch_warnings(action="always"):
        warnings.showwarning = replace_the_worker
        report = dc.sweep(study, tmp_path, scheduler=address, progress=end_the_first_worker)
    assert (report.computed, len(told)) == (100, 2)


def test_a_scheduler_that_ends_is_a_failure_of_the_cluster(tmp_path, start, monkeypatch):
    monkeypatch.setattr(executors, "_PATIENCE_S", 0.2)
    scheduler = start(SCHEDULER_WITHOUT_DENSECELL)
    address = scheduler.stdout.readline().strip()
    with (
        Client(address, timeout=2, set_as_default=False) as client,
        warnings.catch_warnings(action="always"),
    ):
        warnings.showwarning = lambda *_: scheduler.kill()
        with pytest.raises(RuntimeError, match="the cluster failed"):
            dc.sweep(STUDY, tmp_path, client=client)


def test_local_workers_leave_the_environment_alone_and_get_their_share(tmp_path, monkeypatch):
    for name in ("OMP_NUM_THREADS", "PYTHONHASHSEED"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("MKL_NUM_THREADS", "3")
    before, cores, shares, kept = dict(os.environ), _core.default_threads(), [], []

    def watched(client, work, threads, tasks):
        shares.append(threads)
        return on_cluster(client, work, threads, tasks)

    monkeypatch.setattr(executors, "on_cluster", watched)
    dc.sweep(STUDY, tmp_path, workers=1, progress=lambda _: kept.append(os.environ == before))
    assert (shares, all(kept), dict(os.environ)) == ([cores], True, before)


def test_an_asynchronous_or_closed_client_is_refused(tmp_path):
    async def main():
        async with (
            Scheduler(port=0, dashboard=False, **LOOPBACK) as scheduler,
            Worker(scheduler.address, nthreads=1, **LOOPBACK),
            Client(scheduler.address, asynchronous=True, set_as_default=False) as client,
        ):
            with pytest.raises(dc.InputError, match="asynchronous.*to_thread"):
                dc.sweep(STUDY, tmp_path, client=client)
            report = await asyncio.to_thread(dc.sweep, STUDY, tmp_path, client=client)
            assert report.computed == 3000
        return client

    with pytest.raises(dc.InputError, match="client is closed"):
        dc.sweep(STUDY, tmp_path, client=asyncio.run(main()))
