"""The messages between the driver and its tasks.

Components are sent as pickled bytes. Only the child process unpickles them, after it has loaded the
user's code.
"""

import platform
from dataclasses import dataclass, field
from pathlib import Path

from rpbench.columns import Record
from rpbench.store.layout import Layout
from rpbench.sweep.user_code.bundle import UserCode

FAILURES = ("error", "crashed")  # the statuses that stop a sweep with --fail-fast
RETRIED = (*FAILURES, "timeout", "out_of_memory")  # the statuses that --retry-failed repeats


@dataclass(frozen=True)
class SweepContext:
    """The settings that all tasks of one sweep share."""

    layout: Layout
    lock: Path  # the driver's lock file; a worker that sees it sees the same store
    version: str
    code: UserCode
    timeout: float | None
    memory: int | None
    threads: int
    capacity: int | None  # bytes for all runs on one worker; None means the worker's own limit
    fail_fast: bool
    trace: bool
    metrics: bytes = b""  # the pickled functions, by the name of their column
    python: str = platform.python_version()  # of the driver

    @property
    def token(self) -> str:
        """A name that is unique to this execution of the sweep."""
        return self.lock.name


@dataclass(frozen=True, slots=True)
class RunRequest:
    """Everything that a worker needs in order to make one run.

    Attributes
    ----------
    key, instance
        The keys of the run and of its instance.
    file_hash
        The hash of the instance's file, if it has one.
    trial, seed
        The pickled `Trial`, which all seeds of a grid point share, and this run's seed.
    columns
        The columns that are known before the run.
    memory
        The estimated peak memory, in bytes.
    solution
        Where to save the solution, if it is to be saved.
    is_repeat
        Whether the run already has a row, and is repeated only to obtain its solution.
    reference
        Where to read the reference's solution, if the method needs it.
    waits_for
        The key of that reference, if it is solved in this sweep.
    hashes_data
        Whether to record `data_hash`. A user's family may read data that no key covers.
    row_data_hash, reference_data_hash
        The `data_hash` in the stored rows of the run and of its reference. It is empty if the
        row has none, or is replaced in this sweep.
    metrics_key
        The hash of the metrics to compute, or nothing if there are none.
    adds_metrics, has_saved_solution
        Whether `columns` is a stored row that lacks only those, and whether the store has its
        solution. If it has none, the run is repeated to obtain it.
    """

    key: str
    instance: str
    file_hash: str
    trial: bytes
    seed: int | None
    columns: Record
    memory: int
    solution: Path | None
    is_repeat: bool
    reference: Path | None
    waits_for: str | None
    hashes_data: bool
    row_data_hash: str
    reference_data_hash: str
    metrics_key: str
    adds_metrics: bool
    has_saved_solution: bool


@dataclass(frozen=True, eq=False)
class Batch:
    """The runs of one task, in order."""

    requests: list[RunRequest]
    is_shared: bool  # other batches use the same instance, so a separate task stores it


@dataclass
class BatchResult:
    """The statuses of the runs that a task finished and stored, which are the first of its batch.

    The driver submits the remaining runs again.
    """

    statuses: list[str] = field(default_factory=list)
    seconds: float = 0.0
    fatal_error: str | None = None  # a reason to stop the whole sweep
