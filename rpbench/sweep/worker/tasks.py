"""The two Dask tasks of a sweep: storing an instance, and making a batch of runs."""

import asyncio
import math
import platform
import socket
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

from distributed import Worker, get_worker
from distributed.core import Status
from distributed.system import MEMORY_LIMIT

from rpbench.columns import Column, Record
from rpbench.errors import InputError
from rpbench.store.frames import columns_of
from rpbench.store.pieces import Piece, publish_piece
from rpbench.sweep.provenance import now
from rpbench.sweep.worker import child_operations as operations
from rpbench.sweep.worker.child_operations import Reply
from rpbench.sweep.worker.child_process import CancelledError, ChildError, ChildProcess
from rpbench.sweep.worker.messages import (
    FAILURES,
    RETRIED,
    Batch,
    BatchResult,
    RunRequest,
    SweepContext,
)
from rpbench.sweep.worker.pool import PooledProcess, ProcessPool, get_pool, stop_pools
from rpbench.traces import TracePoint, encode_trace
from rpbench.version import __version__

TASK_SECONDS = 2.0
"""After this time a task stores its rows and returns the rest of its batch to the driver.

It is twice a batch's target length, and bounds the finished work that a kill can lose.
"""
_MAX_ATTEMPTS = 5
"""Attempts after external kills. The kernel's out-of-memory kill looks the same, and recurs."""
_MAX_RETAINED_BYTES = 2**30
"""A process that has grown by more is replaced, which costs a start-up but frees its memory."""


def store_instance(sweep: SweepContext, request: RunRequest) -> Reply:
    """Build an instance and write it to the store, unless it is already there."""
    try:
        with _batch_runner(sweep) as runner:
            return runner.store_instance(request)
    except CancelledError:
        return Reply()
    except InputError as error:
        return Reply(fatal_error=str(error))


def run_batch(
    sweep: SweepContext, batch: Batch, prepared: Reply | None, *_: BatchResult
) -> BatchResult:
    """Make the runs of a batch and write their rows to the store.

    `prepared` is the reply of `store_instance`, for a shared instance. Any further arguments are
    results of reference runs, which are passed only so that Dask waits for them.
    """
    result = BatchResult()
    try:
        with suppress(CancelledError), _batch_runner(sweep) as runner:
            runner.run_batch(batch, prepared or Reply(), result)
    except InputError as error:
        result.fatal_error = str(error)
    return result


async def stop(token: str) -> None:
    """Stop a sweep's tasks on this worker, without blocking its event loop."""
    await asyncio.to_thread(stop_pools, token)


def inspect_worker(sweep: SweepContext, dask_worker: Worker) -> int:
    """Return the worker's memory limit. Raise `InputError` if it cannot be used for the sweep."""
    host = socket.gethostname()
    if reason := version_mismatch(sweep, host, platform.python_version(), __version__):
        raise InputError(reason)
    if not sweep.lock.exists():
        raise InputError(
            f"the worker on {host} cannot see the store {sweep.layout.store}; put the store on a "
            "file system that all machines mount at the same path"
        )
    return int(dask_worker.memory_manager.memory_limit or 2**62)


def version_mismatch(
    sweep: SweepContext, host: str, python: str, version: str | None
) -> str | None:
    """Functions travel as bytecode, which only the same minor version of Python can run."""
    own, other = (".".join(text.split(".")[:2]) for text in (sweep.python, python))
    if own != other:
        return (
            f"the worker on {host} has Python {other}, and the driver has Python {own}; start the "
            "workers with the driver's version, on SLURM through the profile's python or prologue"
        )
    if version != sweep.version:
        installed = f"rpbench {version}" if version else "no rpbench"
        return (
            f"the worker on {host} has {installed}, and the driver has rpbench {sweep.version}; "
            "install the same version for the workers' Python"
        )
    return None


@contextmanager
def _batch_runner(sweep: SweepContext) -> Iterator["_BatchRunner"]:
    worker = get_worker()
    capacity = sweep.capacity or int(worker.memory_manager.memory_limit or MEMORY_LIMIT)
    pool = get_pool(sweep.token, worker.address, capacity)
    inspect_worker(sweep, worker)
    runner = _BatchRunner(sweep, pool, worker)
    with pool.active_task():
        try:
            yield runner
        finally:
            runner.release_process()


class _BatchRunner:
    """Does one task's work in a pooled child process, and replaces the process if it dies."""

    def __init__(self, sweep: SweepContext, pool: ProcessPool, worker: Worker) -> None:
        self._sweep, self._pool, self._worker = sweep, pool, worker
        self._task = worker.state.tasks.get(worker.get_current_task())
        self._memory_limit = min(pool.budget.capacity, sweep.memory or math.inf)
        self._process: PooledProcess | None = None
        self._provenance: Record = {}
        self._trace: list[TracePoint] = []  # of the current run
        self._waiting_seconds = 0.0  # for memory or for a new child process

    def store_instance(self, request: RunRequest) -> Reply:
        if self._sweep.layout.instance(request.instance).exists():
            return Reply()
        with self._pool.budget.reserve(request.memory, self._is_cancelled):
            reply = self._with_retries(lambda: self._store(request))
        return Reply(reply.record and self._provenance | reply.record)

    def run_batch(self, batch: Batch, prepared: Reply, result: BatchResult) -> None:
        if prepared.fatal_error:
            raise InputError(prepared.fatal_error)
        build_failures = {batch.requests[0].instance: prepared} if prepared.record else {}
        records: list[Record] = []
        descriptions: dict[str, Column] = {}
        start = time.monotonic()
        try:
            for request in batch.requests:
                reply = build_failures.get(request.instance) or self._run(request, build_failures)
                records.append(self._row(request, reply.record))
                descriptions |= reply.descriptions
                result.seconds = time.monotonic() - start - self._waiting_seconds
                has_failed = self._sweep.fail_fast and records[-1]["status"] in FAILURES
                if has_failed or result.seconds > TASK_SECONDS:
                    break
        finally:
            pairs = zip(records, batch.requests, strict=False)
            if rows := [
                record for record, request in pairs if request.adds_metrics or not request.is_repeat
            ]:
                publish_piece(self._sweep.layout, Piece(columns_of(rows), descriptions))
            result.statuses = [str(record["status"]) for record in records]
        remaining, built = batch.requests[len(records) :], request.instance not in build_failures
        if built and remaining and remaining[0].instance == request.instance:
            self.store_instance(request)  # so that the remaining runs need not build it again

    def release_process(self) -> None:
        if self._process and self._process.child.is_alive:
            self._pool.release(self._process)

    def _store(self, request: RunRequest) -> Reply:
        self._live_process().instance = None
        return self._call(operations.store_instance, request)

    def _run(self, request: RunRequest, build_failures: dict[str, Reply]) -> Reply:
        def attempt() -> Reply:
            self._trace.clear()
            process = self._live_process()
            if process.instance != request.instance:
                process.instance = None
                if (failure := self._call(operations.load_instance, request)).record:
                    build_failures[request.instance] = failure
                    return failure
                process.instance = request.instance
            return self._call(operations.perform_run, request)

        if self._is_cancelled():
            raise CancelledError
        arrival = time.monotonic()
        with self._pool.budget.reserve(request.memory, self._is_cancelled):
            self._waiting_seconds += time.monotonic() - arrival
            reply = self._with_retries(attempt)
            if reply.needs_reruns:
                with suppress(ChildError):  # the result stands, with the points found so far
                    self._call(operations.rerun_for_trace, request)
        # A brief peak can fall between two of the worker's checks.
        if (peak := float(reply.record["peak_memory"])) > self._memory_limit:
            reply = Reply(ChildError.out_of_memory(self._memory_limit, peak).record)
        if self._sweep.trace and not request.is_repeat:
            reply = replace(reply, record=reply.record | {"trace_json": encode_trace(self._trace)})
        if self._process and self._has_grown(self._process):
            self._process.child.kill()
        return reply

    def _with_retries(self, action: Callable[[], Reply]) -> Reply:
        """Repeat an action whose process was suspended, or killed as when a SLURM job expires."""
        for _ in range(_MAX_ATTEMPTS):
            try:
                if not (reply := action()).was_suspended:
                    break
            except ChildError as error:
                if self._is_cancelled():
                    raise CancelledError from None
                reply = Reply(error.record)
                if not error.is_external:
                    break
        return reply

    def _call(self, operation: Callable[[RunRequest], Reply], request: RunRequest) -> Reply:
        """Call an operation in the child process. Building an instance has no time limit."""
        is_limited = operation in (operations.perform_run, operations.rerun_for_trace)
        child = self._live_process().child
        reply = child.call(
            operation,
            request,
            is_cancelled=self._is_cancelled,
            timeout=self._sweep.timeout if is_limited else None,
            memory=self._memory_limit,
            on_notice=self._take_notice,
        )
        if reply.fatal_error:
            raise InputError(reply.fatal_error)
        if reply.record.get("status") in RETRIED:
            reply.record = child.last_output() | reply.record
        return reply

    def _take_notice(self, content: TracePoint | str | None) -> None:
        if isinstance(content, TracePoint):
            self._trace.append(content)
        elif content:
            self._worker.log_event(self._sweep.token, content)  # the driver shows it

    def _live_process(self) -> PooledProcess:
        if self._process is None or not self._process.child.is_alive:
            self._process = self._pool.acquire() or self._start_process()
            self._provenance = self._process.provenance
        return self._process

    def _start_process(self) -> PooledProcess:
        start = time.monotonic()
        child = ChildProcess(self._sweep.threads)
        reply = child.call(operations.initialise, self._sweep, is_cancelled=self._is_cancelled)
        if reply.fatal_error:
            child.kill()
            raise InputError(reply.fatal_error)
        self._waiting_seconds += time.monotonic() - start
        return PooledProcess(child, reply.record, child.resident_memory())

    def _has_grown(self, process: PooledProcess) -> bool:
        """Whether the process retains so much memory that it would count against the next run."""
        growth = process.child.resident_memory() - process.initial_memory
        return growth > min(_MAX_RETAINED_BYTES, self._memory_limit / 4)

    def _is_cancelled(self) -> bool:
        is_dropped = self._task is not None and self._task.state in ("cancelled", "forgotten")
        is_closing = self._worker.status in (Status.closing, Status.closed)
        return is_dropped or is_closing or self._pool.stopped.is_set()

    def _row(self, request: RunRequest, outcome: Record) -> Record:
        if request.adds_metrics:  # the row stays as it is, whatever became of the attempt
            if "status" in outcome:
                return request.columns | {"metrics_message": outcome["message"]}
            return request.columns | {n: x for n, x in outcome.items() if n != "peak_memory"}
        limits = {"time_limit": self._sweep.timeout, "memory_limit": self._memory_limit}
        columns: Record = {name: limit for name, limit in limits.items() if limit is not None}
        columns |= {"key": request.key, "seed": math.nan if request.seed is None else request.seed}
        return request.columns | self._provenance | outcome | columns | {"finished": now()}
