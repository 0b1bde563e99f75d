import json
import socket
import sys

import pytest

import slp
from slp.cli.run import run
from slp.studies import cluster


@pytest.fixture(scope="module")
def local_cluster(missing):
    try:
        from distributed import LocalCluster
    except ImportError:
        missing("needs Dask")
    with LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as started:
        yield started


def sweep_on(address, avenue, out):
    flags = ["--segments=links", "--vary=sensors=1:4:1", f"--scheduler={address}", f"--out={out}", "--json"]
    return run(["sweep", str(avenue), *flags])


def test_a_worker_process_finds_the_same_plans(local_cluster, avenue, tmp_path, capsys):
    assert sweep_on(local_cluster.scheduler_address, avenue, tmp_path) == 0
    rows = json.loads(capsys.readouterr().out)["rows"]
    here = slp.sweep(avenue, segments="links", vary="sensors=1:4:1").table
    assert [row["sites"] for row in rows] == here["sites"].tolist()
    assert local_cluster.scheduler.task_prefixes["run"].state_counts["memory"] == 4


def test_a_worker_with_another_version_is_refused(local_cluster, avenue, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(cluster, "VERSION", "99")
    assert sweep_on(local_cluster.scheduler_address, avenue, tmp_path) == 2
    assert "lack Bluesite 99" in capsys.readouterr().err


def test_no_answer_is_explained(local_cluster, avenue, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(cluster, "WAIT_S", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        assert sweep_on(f"tcp://127.0.0.1:{closed.getsockname()[1]}", avenue, tmp_path) == 2
    assert "No Dask scheduler answers" in capsys.readouterr().err


def test_without_dask_the_error_says_how_to_get_it(avenue, tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert sweep_on("tcp://127.0.0.1:1", avenue, tmp_path) == 2
    assert "pip install" in capsys.readouterr().err
