"""Against a real Dask scheduler and workers, started here on loopback."""

import json
import os
import socket
import subprocess
import sys
from contextlib import ExitStack, suppress

import psutil
import pytest

import gaslmp
from gaslmp import CaseError
from gaslmp.studies import cluster
from tests.studies.troubles import SWEEP, eventually, make_trouble, tables

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture
def dask(pytestconfig):
    """Starts a `dask` command, which is killed when the test ends."""
    environment = os.environ | {"PYTHONPATH": str(pytestconfig.rootpath)}

    def start(*arguments):
        command = [sys.executable, "-m", "dask", *map(str, arguments), *LOOPBACK]
        process = psutil.Popen(command, env=environment, stderr=subprocess.DEVNULL)
        running.callback(end, process)
        return process

    def end(process):
        with suppress(psutil.NoSuchProcess):
            process.kill()
        process.wait()

    with ExitStack() as running:
        yield start


@pytest.fixture
def scheduler(dask, tmp_path):
    """Its process and its address."""
    file = tmp_path / "scheduler.json"
    process = dask("scheduler", "--port", 0, "--scheduler-file", file)
    eventually(lambda: file.exists() and file.read_text().endswith("}"))
    return process, json.loads(file.read_text())["address"]


def sweep(case, folder, address, **options):
    return gaslmp.study(case, folder, sweep=SWEEP, effort="fast", scheduler=address, **options)


def test_a_cluster_gives_the_same_tables_though_a_worker_is_killed(
    case, undisturbed, dask, scheduler, tmp_path, monkeypatch
):
    make_trouble(monkeypatch, {"1.5": "die once"}, tmp_path / "died")
    for _ in range(2):
        dask("worker", scheduler[1], "--nthreads", 1, "--no-nanny")
    sweep(case, tmp_path / "out", scheduler[1])
    assert (tmp_path / "died").exists()
    assert tables(tmp_path / "out") == tables(undisturbed.folder)


def test_a_study_that_loses_its_cluster_goes_on_locally(
    case, undisturbed, dask, scheduler, tmp_path, monkeypatch
):
    (process, address), folder = scheduler, tmp_path / "out"
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 2)
    with monkeypatch.context() as impatient, pytest.raises(CaseError, match="has no workers"):
        impatient.setattr(cluster, "_WORKER_SECONDS", 0.2)
        sweep(case, folder, address)

    dask("worker", address, "--nthreads", 1, "--no-nanny")
    monkeypatch.setattr(cluster, "_LEAST_CAPACITY", 2)
    with pytest.raises(CaseError, match="scheduler is gone"):
        sweep(case, folder, address, progress=lambda done, _: done and process.kill())
    sweep(case, folder, None, workers=1)
    assert tables(folder) == tables(undisturbed.folder)


def test_an_address_where_no_scheduler_listens(case, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        with pytest.raises(CaseError, match="No Dask scheduler answers"):
            sweep(case, tmp_path, f"tcp://127.0.0.1:{held.getsockname()[1]}")
