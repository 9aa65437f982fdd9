"""Against a real Dask scheduler and workers, started here on loopback."""

import socket

import pytest
from distributed import LocalCluster

import gaslmp
from gaslmp import CaseError
from gaslmp.studies import cluster
from tests.studies.troubles import SWEEP, make_trouble, tables

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}


def sweep(case, folder, address, **options):
    return gaslmp.study(case, folder, sweep=SWEEP, effort="fast", scheduler=address, **options)


def test_a_cluster_gives_the_same_tables_though_a_worker_is_killed(
    case, undisturbed, tmp_path, monkeypatch
):
    make_trouble(monkeypatch, {"1.5": "die once"}, tmp_path / "died")
    with LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as workers:
        sweep(case, tmp_path / "out", workers.scheduler_address)
    assert (tmp_path / "died").exists()
    assert tables(tmp_path / "out") == tables(undisturbed.folder)


def test_a_study_that_loses_its_scheduler_goes_on_locally(case, undisturbed, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 2)
    with LocalCluster(n_workers=1, threads_per_worker=1, **LOOPBACK) as workers:

        def shut_down(done, total):
            if done:
                workers.sync(workers.scheduler.close)

        with pytest.raises(CaseError, match="run the study again"):
            sweep(case, tmp_path, workers.scheduler_address, progress=shut_down)
    sweep(case, tmp_path, None, workers=1)
    assert tables(tmp_path) == tables(undisturbed.folder)


def test_a_scheduler_without_workers(case, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_WORKER_SECONDS", 0.2)
    with (
        LocalCluster(n_workers=0, **LOOPBACK) as idle,
        pytest.raises(CaseError, match="no workers"),
    ):
        sweep(case, tmp_path, idle.scheduler_address)


def test_an_address_where_no_scheduler_listens(case, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        with pytest.raises(CaseError, match="No Dask scheduler answers"):
            sweep(case, tmp_path, f"tcp://127.0.0.1:{held.getsockname()[1]}")
