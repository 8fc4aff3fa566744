"""The interface between the driver and a cluster."""

import warnings
from abc import ABC, abstractmethod
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING

from rpbench.store.layout import Layout

if TYPE_CHECKING:
    from distributed import Client

UNLIMITED = 2**62  # the capacity of a worker that states no limit
SILENT_SECONDS = 300.0  # without a worker, after which a warning says what the sweep waits for

DASK_SETTINGS = {
    "distributed.worker.profile.enabled": False,  # workers only wait for child processes
    "distributed.scheduler.allowed-failures": 10**9,  # a lost worker is not a task's fault
    "distributed.deploy.lost-worker-timeout": "1s",  # replace an expired job promptly
    "distributed.admin.large-graph-warning-threshold": "1GB",
}
"""Dask's configuration for the clusters that rpbench starts itself."""


class Notices:
    """Messages that any thread may add, and that the driver's thread shows as warnings, once."""

    def __init__(self) -> None:
        self._is_shown: dict[str, bool] = {}

    def add(self, message: str) -> None:
        self._is_shown.setdefault(message, False)

    def show(self) -> None:
        for message, is_shown in list(self._is_shown.items()):
            if not is_shown:
                self._is_shown[message] = True
                warnings.warn(message, stacklevel=2)


class Cluster(ABC):
    """A set of Dask workers on which a sweep can run."""

    threads = 1  # BLAS threads of each run
    worker_memory: int | None = None  # bytes for all runs on a worker; None means its own limit

    @abstractmethod
    def slots(self) -> int:
        """Return the number of runs that can be made at once."""

    @abstractmethod
    def capacity(self) -> int:
        """Return the most memory, in bytes, that one run can have."""

    @abstractmethod
    def start(self, layout: Layout) -> "AbstractContextManager[Client]":
        """Start the cluster, and provide a client of it for the length of a `with` block."""

    def time_limit(self, timeout: float | None) -> float | None:
        """Return the timeout to apply, or raise if the experiment's timeout cannot be kept."""
        return timeout

    def check(self, layout: Layout) -> None:  # noqa: B027
        """Raise `InputError` if the cluster is certain to fail, before anything is written."""

    def job_script(self, layout: Layout) -> str | None:
        """Return the script that starts a worker, if the cluster uses one."""
        return None

    def poll(self, tasks: int) -> str:
        """Adapt to the number of unfinished tasks, and return a note for the progress line.

        Raise `InputError` if no worker can be expected.
        """
        return ""

    def close(self) -> None:  # noqa: B027
        """Close any connection that this object has opened."""
