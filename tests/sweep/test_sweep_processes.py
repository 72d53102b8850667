"""Sweeps on real worker processes and shards, all on the loopback interface."""

import os
import signal
import socket
import subprocess
import sys
import time

import pandas as pd
import psutil
import pytest
from distributed import Client

import densecell as dc
from densecell._sweep.executors import local_cluster
from helpers import EXAMPLE_SITES, ROOT
from test_sweep import files

# Its first layout has drops enough to be split.
SIMULATIONS = """
job = "simulate"
[fixed]
pilot_reuse = 3
sites = "sites.csv"
where = { Operator = "Alpha" }
drops = 250
[vary]
antennas = [32, 64]
layout = ["poisson", "sites"]
users = [2, 4, 200]
"""
LONG = """
job = "optimize"
[vary]
bs_density = { from = 1, to = 100, points = 50000, log = true }
sinr = [1, 3]
"""


def start(*arguments):
    command = [sys.executable, "-m", "densecell", "sweep", *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL)


def assert_same(folder, other):
    pd.testing.assert_frame_equal(dc.load_results(folder), dc.load_results(other), check_exact=True)


@pytest.fixture(scope="module")
def client():
    with local_cluster(2) as cluster, Client(cluster, set_as_default=False) as client:
        yield client


@pytest.fixture(scope="module")
def long_study(tmp_path_factory):
    study = tmp_path_factory.mktemp("long") / "study.toml"
    study.write_text(LONG)
    with pytest.warns(dc.PowerLimitWarning):
        dc.sweep(study, study.with_name("right"))
    return study


@pytest.mark.parametrize(
    "text", [SIMULATIONS, (ROOT / "examples/study.toml").read_text()], ids=["simulate", "optimize"]
)
def test_threads_workers_and_shards_give_the_same_bits(tmp_path, client, text):
    study, sites = tmp_path / "study.toml", tmp_path / "sites.csv"
    study.write_text(text)
    sites.write_bytes(EXAMPLE_SITES.read_bytes())
    shards = [start(study, "--out", tmp_path / "shards", "--shard", f"{i}/3") for i in range(3)]
    assert [shard.wait(120) for shard in shards] == [0, 0, 0]
    dc.sweep(study, tmp_path / "here")
    # Workers must not need the client's files.
    dc.sweep(
        study, tmp_path / "dask", client=client, progress=lambda _: sites.unlink(missing_ok=True)
    )
    assert_same(tmp_path / "shards", tmp_path / "here")
    assert_same(tmp_path / "dask", tmp_path / "here")


def test_an_address_with_no_scheduler_is_refused(tmp_path):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        for address in (f"tcp://127.0.0.1:{deaf.getsockname()[1]}", "nonsense://127.0.0.1"):
            with pytest.raises(dc.InputError, match="running Dask scheduler"):
                dc.sweep({"job": "optimize"}, tmp_path / "out", scheduler=address)
    assert not (tmp_path / "out").exists()


def test_a_local_cluster_listens_on_loopback_only(client):
    processes = [psutil.Process(), *map(psutil.Process, client.run(os.getpid).values())]
    listening = {
        c.laddr.ip for p in processes for c in p.net_connections() if c.status == psutil.CONN_LISTEN
    }
    assert listening == {"127.0.0.1"}


@pytest.mark.parametrize("where", [[], ["--workers", "2"]], ids=["in process", "workers"])
def test_a_killed_client_loses_nothing(tmp_path, long_study, where):
    process = start(long_study, "--out", tmp_path, *where)
    while len(list(tmp_path.glob("parts/*.parquet"))) < 3:
        assert process.poll() is None
        time.sleep(0.005)
    children = psutil.Process(process.pid).children(recursive=True)
    process.send_signal(signal.SIGKILL)
    process.wait()
    _, lingering = psutil.wait_procs(children, timeout=3)
    assert all(child.status() == psutil.STATUS_ZOMBIE for child in lingering)

    finished = {path: state for path, state in files(tmp_path).items() if path.suffix == ".parquet"}
    report = dc.sweep(long_study, tmp_path)
    assert report.reused > 0
    assert report.computed == 100_000 - report.reused > 0
    assert finished.items() <= files(tmp_path).items()
    assert_same(tmp_path, long_study.with_name("right"))


def test_a_killed_worker_loses_nothing(tmp_path, long_study, client):
    victims = list(client.run(os.getpid).values())[:1]

    def kill_one(_):
        if victims:
            os.kill(victims.pop(), signal.SIGKILL)

    report = dc.sweep(long_study, tmp_path, scheduler=client.scheduler.address, progress=kill_one)
    assert (report.computed, victims) == (100_000, [])
    assert_same(tmp_path, long_study.with_name("right"))
    client.wait_for_workers(2, timeout=60)
