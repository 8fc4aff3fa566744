"""Sweeps on a Dask cluster that somebody else started."""

import socket
from dataclasses import replace

import dask.config
import pytest
from distributed import Client

import rpbench
from benchmarks.faults import LoopbackCluster
from rpbench import InputError
from rpbench.store.layout import Layout
from rpbench.sweep.clusters import attached
from rpbench.sweep.execution.worker_check import wait_for_workers
from rpbench.sweep.worker.messages import SweepContext


@pytest.fixture
def cluster(lab):
    with dask.config.set({"distributed.scheduler.allowed-failures": 1}):
        cluster = LoopbackCluster()
    yield cluster
    cluster.close()


def test_a_lost_worker_is_never_the_runs_fault(lab, cluster):
    """This scheduler repeats a task after one lost worker, and gives it up after the second."""
    lab.write({"method": {"name": "probe", "act": "wait"}})
    driver = lab.start("--scheduler", cluster.address)
    for attempt in (1, 2):
        child = int(lab.wait_for("start", attempt)[1])
        cluster.replace(next(w for w in cluster.workers if child in [c.pid for c in w.children()]))
    (lab.folder / "go").touch()
    assert driver.wait(60) == 0
    assert lab.table().status.item() == "solved"


def test_a_client_is_used_left_open_and_its_workers_examined(lab, cluster, monkeypatch):
    with Client(cluster.address, set_as_default=False) as client:
        table = lab.write({"seed": [0, 1]}).run(client=client)
        assert table.status.values.tolist() == ["solved", "solved"]
        assert client.submit(abs, -1).result() == 1

        layout = Layout.of(lab.store, "test")
        sweep = SweepContext(
            layout, lab.file, rpbench.__version__, (), None, None, 1, None, False, False
        )
        assert wait_for_workers(client, sweep, print)
        with pytest.raises(InputError, match="cannot see the store"):
            wait_for_workers(client, replace(sweep, lock=lab.folder / "unseen"), print)
        with pytest.raises(InputError, match=r"has Python 3.\d+, and the driver has Python 3.9;"):
            wait_for_workers(client, replace(sweep, python="3.9.1"), print)
        monkeypatch.setattr("rpbench.sweep.execution.driver.__version__", "99")
        with pytest.raises(InputError, match="the driver has rpbench 99"):
            lab.write({"seed": 2}).run(client=client)


def test_a_scheduler_that_does_not_answer_is_named(lab, monkeypatch):
    monkeypatch.setattr(attached, "CONNECT_SECONDS", 0.5)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="cannot reach a Dask scheduler"):
            lab.write({}).run(client=f"tcp://127.0.0.1:{closed.getsockname()[1]}")
    assert not lab.store.exists()
