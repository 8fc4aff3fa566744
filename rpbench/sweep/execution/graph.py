"""The Dask graph of a sweep.

For each instance, the tasks depend on each other like this::

    store_instance --+--> run_batch(reference) --> run_batch(runs that read its solution)
                     +--> run_batch(all other runs)

Tasks are submitted gradually. A task that takes too long returns the rest of its batch, which is
then submitted as new tasks.
"""

import queue
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import count, islice
from typing import Any

from distributed import Client, Future, KilledWorker
from distributed.client import FutureCancelledError

from rpbench.errors import InputError
from rpbench.store.folders import discard
from rpbench.sweep.clusters.base import Notices
from rpbench.sweep.execution.batches import make_batches
from rpbench.sweep.execution.worker_check import require_same_versions
from rpbench.sweep.worker import tasks
from rpbench.sweep.worker.messages import Batch, BatchResult, RunRequest, SweepContext

_MAX_QUEUED_TASKS = 500
"""Enough queued tasks to keep workers busy, and few enough to keep the scheduler quick."""
_POLL_SECONDS = 0.25
"""The longest wait for a task before the driver updates the display and polls the cluster."""


class TaskGraph:
    """The tasks of one sweep, from their submission to their results."""

    def __init__(
        self,
        client: Client,
        sweep: SweepContext,
        requests: Sequence[RunRequest],
        slots: int,
        memory: dict[str, int],
    ) -> None:
        """`memory` gives each worker's memory limit, by address."""
        self._client, self._sweep, self._slots, self._worker_memory = client, sweep, slots, memory
        self._unsubmitted = enumerate(make_batches(requests, slots))
        self._runs_left = Counter(request.instance for request in requests)
        self._awaited = {request.waits_for for request in requests}
        self._running: dict[Future[Any], tuple[Batch, int]] = {}
        self._prepared: dict[str, Future[Any]] = {}
        self._references: dict[str, Future[Any]] = {}  # awaited tasks, by instance
        self._finished: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
        self._serial, self._notices = count(), Notices()
        client.subscribe_topic(sweep.token, lambda event: self._notices.add(event[1]))

    @property
    def unfinished_tasks(self) -> int:
        return len(self._running)

    def results(self) -> Iterator[list[tuple[RunRequest, str]]]:
        """Yield each task's runs with their statuses once they are stored, and [] while waiting."""
        while self._submit_more():
            self._notices.show()
            try:
                future = self._finished.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                yield []
                continue
            if (result := self._collect(future)) is not None:
                yield list(zip(self._running[future][0].requests, result.statuses, strict=False))
                if result.fatal_error:
                    raise InputError(result.fatal_error)
                self._complete(*self._running.pop(future), result)

    def cancel(self) -> None:
        """Stop all tasks, after each has written the runs that it has finished."""
        with suppress(Exception):  # the cluster may be what failed
            self._client.run(tasks.stop, self._sweep.token, on_error="ignore", callback_timeout=8)
            self._client.cancel([*self._running, *self._prepared.values()])
            self._client.unsubscribe_topic(self._sweep.token)

    def _submit_more(self) -> bool:
        """Fill the queue of tasks, and return whether any task is unfinished."""
        free_places = max(0, _MAX_QUEUED_TASKS + 2 * self._slots - len(self._running))
        for rank, batch in islice(self._unsubmitted, free_places):
            self._submit_batch(batch, -rank)
        return bool(self._running)

    def _submit_batch(self, batch: Batch, priority: int) -> None:
        first = batch.requests[0]
        prepared = None
        if batch.is_shared:
            prepared = self._prepared.get(first.instance)
            if prepared is None or prepared.status == "error":
                prepared = self._submit_task(tasks.store_instance, [first], priority, first)
                self._prepared[first.instance] = prepared
        own = {request.key for request in batch.requests}
        waiting = {r.instance for r in batch.requests if r.waits_for not in (None, *own)}
        awaited = [self._references[instance] for instance in waiting & self._references.keys()]
        arguments = batch, prepared, *awaited
        future = self._submit_task(tasks.run_batch, batch.requests, priority, *arguments)
        self._references |= {r.instance: future for r in batch.requests if r.key in self._awaited}
        self._running[future] = batch, priority
        future.add_done_callback(self._finished.put)

    def _submit_task(
        self, function: Any, requests: Sequence[RunRequest], priority: int, *arguments: Any
    ) -> Any:
        """Submit one task, preferring the workers that have enough memory for its runs."""
        needed = max(request.memory for request in requests)
        large_enough = [worker for worker, limit in self._worker_memory.items() if limit >= needed]
        is_restricted = 0 < len(large_enough) < len(self._worker_memory)
        return self._client.submit(
            function,
            self._sweep,
            *arguments,
            key=(f"{function.__name__}-{self._sweep.token}", next(self._serial)),
            priority=priority,
            workers=large_enough if is_restricted else None,
            allow_other_workers=is_restricted,
        )

    def _collect(self, future: Future[Any]) -> BatchResult | None:
        """Return the result of a finished task, or None if Dask is computing it again."""
        try:
            result: BatchResult = future.result(timeout=2)
        except KilledWorker:  # a lost worker is not the runs' fault, so submit them again
            return BatchResult()
        except TimeoutError:  # the result was lost with its worker, and Dask repeats the task
            future.add_done_callback(self._finished.put)
            return None
        except (FutureCancelledError, OSError) as error:
            raise InputError(
                f"the cluster cancelled a task ({error}); finished runs are kept, so run the same "
                "command again to resume"
            ) from None
        except Exception:  # a worker that joined later may be unable to load the task
            require_same_versions(self._client, self._sweep)
            raise
        return result

    def _complete(self, batch: Batch, priority: int, result: BatchResult) -> None:
        """Delete the stored instances that no run still needs, and resubmit unfinished runs."""
        done = len(result.statuses)
        for request in batch.requests[:done]:
            self._runs_left[request.instance] -= 1
            if request.key in self._awaited:
                self._references.pop(request.instance, None)
            if not self._runs_left[request.instance]:
                self._prepared.pop(request.instance, None)
                discard(self._sweep.layout, self._sweep.layout.instance(request.instance))
        for rest in make_batches(batch.requests[done:], self._slots, result.seconds / max(1, done)):
            self._submit_batch(rest, priority)
