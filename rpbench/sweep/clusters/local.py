"""A cluster on this machine.

Runs are made in child processes, so a single Dask worker is enough. It has one thread for each
child, and divides the machine's memory among them. It is part of the driver's process.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

import dask.config
from dask.system import CPU_COUNT
from pydantic import Field

from rpbench.errors import InputError
from rpbench.store.layout import Layout
from rpbench.sweep.clusters.base import DASK_SETTINGS, Cluster
from rpbench.sweep.parsing import Bytes, TomlTable

if TYPE_CHECKING:
    from distributed import Client

LOOPBACK = "127.0.0.1"
_MEMORY_FRACTION = 0.9  # the rest is left for the driver and the operating system


class LocalProfile(TomlTable):
    """The settings of a profile with `kind = "local"`; `clusters/local.toml` explains each."""

    workers: int | None = Field(None, ge=1, le=1024, strict=True)
    threads: int = Field(1, ge=1, le=1024, strict=True)
    memory: Bytes | None = None
    dashboard: int | None = Field(None, ge=1, le=65535, strict=True)


class Local(Cluster):
    def __init__(self, profile: LocalProfile) -> None:
        from distributed.system import MEMORY_LIMIT  # respects cgroups and resource limits

        if profile.dashboard and not find_spec("bokeh"):
            raise InputError("the dashboard needs the package bokeh; run: pip install bokeh")
        self._profile = profile
        self.threads = profile.threads
        self.worker_memory: int = profile.memory or int(_MEMORY_FRACTION * MEMORY_LIMIT)

    def slots(self) -> int:
        return self._profile.workers or max(1, CPU_COUNT // self.threads)

    def capacity(self) -> int:
        return self.worker_memory

    def poll(self, tasks: int) -> str:
        port = self._profile.dashboard
        return f"dashboard at http://{LOOPBACK}:{port}" if port else ""

    @contextmanager
    def start(self, layout: Layout) -> Iterator["Client"]:
        from distributed import Client, LocalCluster
        from distributed.comm.inproc import global_manager

        # Otherwise Dask names its in-process channels after the machine's external address,
        # and serves HTTP on that address.
        global_manager._ip = global_manager._ip or LOOPBACK
        port = self._profile.dashboard
        with (
            # Without a heartbeat limit, the worker is not declared dead when a laptop sleeps.
            dask.config.set(DASK_SETTINGS | {"distributed.scheduler.worker-ttl": None}),
            LocalCluster(
                n_workers=1,
                threads_per_worker=self.slots(),
                processes=False,
                memory_limit=0,
                dashboard_address=f"{LOOPBACK}:{port or 0}",
                scheduler_kwargs={"dashboard": port is not None},
                worker_class=_loopback_worker_class(),
                silence_logs=logging.CRITICAL,
            ) as cluster,
            Client(cluster, set_as_default=False) as client,
        ):
            yield client


def _loopback_worker_class() -> type:
    """Return a Dask worker class whose HTTP server listens only on the loopback interface."""
    from distributed import Worker

    class LoopbackWorker(Worker):
        def start_http_server(self, routes: Any, *_address: Any, **options: Any) -> None:
            super().start_http_server(routes, f"{LOOPBACK}:0", **options)  # type: ignore[no-untyped-call]

    return LoopbackWorker
