"""What the driver needs of a cluster."""

from abc import ABC, abstractmethod
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING

from rpbench.store.layout import Layout

if TYPE_CHECKING:
    from distributed import Client

UNLIMITED = 2**62  # the capacity of a worker that states no limit

# For the clusters that rpbench starts. Their workers only supervise, so Dask need not profile them.
DASK_SETTINGS = {
    "distributed.worker.profile.enabled": False,
    "distributed.scheduler.allowed-failures": 10**9,
    "distributed.deploy.lost-worker-timeout": "1s",
    "distributed.admin.large-graph-warning-threshold": "1GB",
}


class Cluster(ABC):
    threads = 1  # of each run
    worker_memory: int | None = None  # for all runs on one worker; None if each worker knows

    @abstractmethod
    def slots(self) -> int:
        """How many runs it can perform at once."""

    @abstractmethod
    def capacity(self) -> int:
        """The most memory that one run can have."""

    @abstractmethod
    def started(self, layout: Layout) -> "AbstractContextManager[Client]": ...

    def time_limit(self, timeout: float | None) -> float | None:
        """The timeout in force, given the experiment's. One that cannot be kept is refused."""
        return timeout

    def check(self, layout: Layout) -> None:  # noqa: B027
        """Refuse to start if that is bound to fail."""

    def job_script(self, layout: Layout) -> str | None:
        return None

    def watch(self) -> str:
        """A note for the progress line. It raises a diagnosis if workers will not come."""
        return ""

    def close(self) -> None:  # noqa: B027
        """Let go of a connection."""
