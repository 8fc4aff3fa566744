"""Ordering runs and grouping them into batches: large runs first, and short ones together."""

import pickle
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from pathlib import Path

import cloudpickle

from rpbench.errors import InputError
from rpbench.store.frames import texts
from rpbench.store.layout import Layout
from rpbench.store.solutions import saved_keys
from rpbench.sweep.planning.pending import PendingRuns
from rpbench.sweep.planning.plan import GridPoint, Plan, PlannedRun
from rpbench.sweep.worker.messages import Batch, RunRequest
from rpbench.trial.run import INTERPRETER_BYTES

_FULL = 1 + 1e-9  # the fractions of a full batch sum to 1, up to rounding
BATCH_SECONDS = 1.0
"""The target length of a batch. Longer ones spread the fixed cost of a task and its write."""
_MIN_TASKS_PER_SLOT = 4
"""Several tasks for each slot, if there are enough runs, let all slots finish together."""


def make_requests(plan: Plan, pending: PendingRuns, layout: Layout) -> list[RunRequest]:
    """Describe each pending run for the workers, in the order in which the runs should start.

    The runs of an instance stay together, and the instance with the largest run comes first. Within
    an instance, runs go from large to small, and those that wait for the reference go last.
    """
    runs, repeats = pending.to_run, pending.repeats()
    save_solutions = plan.experiment.config.save_solutions
    pending_keys = {run.key for run in runs}
    trials = {
        point: pickled(point.trial, f"a component used on {point.columns['instance']}")
        for point in {run.point for run in runs}
    }
    reference_of = {point: key for point in trials if (key := _needed_reference(point))}
    needed = set(reference_of.values())

    data_hashes = {
        key: data_hash
        for frame in (pending.contents.references, pending.contents.runs)
        for key, data_hash in zip(texts(frame, "key"), texts(frame, "data_hash"), strict=True)
        if data_hash and (key in repeats or key not in pending_keys)
    }

    rows = pending.rows_without_metrics()
    saved = saved_keys(layout) if rows else set()

    def solution_path(key: str) -> Path | None:
        if save_solutions and key in plan.runs:
            return layout.solution(key, keep=True)
        return layout.solution(key, keep=key not in pending_keys) if key in needed else None

    def make_request(run: PlannedRun) -> RunRequest:
        reference = reference_of.get(run.point)
        return RunRequest(
            key=run.key,
            instance=run.point.source.key,
            file_hash=run.point.source.content,
            trial=trials[run.point],
            seed=run.seed,
            columns=rows.get(run.key, run.point.columns),
            memory=run.point.memory,
            solution=solution_path(run.key),
            is_repeat=run.key in repeats,
            reference=solution_path(reference) if reference else None,
            waits_for=reference if reference in pending_keys else None,
            hashes_data=run.point.source.has_user_code,
            row_data_hash=data_hashes.get(run.key, ""),
            reference_data_hash=data_hashes.get(reference, ""),
            metrics_key=plan.metrics_key if run.key in plan.runs else "",
            adds_metrics=run.key in rows,
            has_saved_solution=run.key in saved,
        )

    requests = sorted(map(make_request, runs), key=lambda r: (r.waits_for is not None, -r.memory))
    instances = dict.fromkeys(request.instance for request in requests)
    rank = {key: position for position, key in enumerate(instances)}
    return sorted(requests, key=lambda request: rank[request.instance])


def make_batches(
    requests: Sequence[RunRequest], slots: int, run_seconds: float = 0.0
) -> Iterator[Batch]:
    """Group the requests into batches, keeping their order.

    `slots` is the number of runs that can be made at once, and `run_seconds` the time that similar
    runs have taken. If all runs of an instance fit in one batch, that task builds the instance
    itself and never stores it.
    """
    max_batch_size = max(1, len(requests) // (_MIN_TASKS_PER_SLOT * slots))

    def batch_fraction(group: list[RunRequest]) -> float:
        seconds = (max(run_seconds, estimated_seconds(request)) for request in group)
        return sum(max(time / BATCH_SECONDS, 1 / max_batch_size) for time in seconds)

    def pack(groups: Iterable[list[RunRequest]], is_shared: bool) -> Iterator[Batch]:
        batch: list[RunRequest] = []
        filled = 0.0
        for group in groups:
            size = batch_fraction(group)
            if batch and filled + size > _FULL:
                yield Batch(batch, is_shared)
                batch, filled = [], 0.0
            batch += group
            filled += size
        if batch:
            yield Batch(batch, is_shared)

    instances = (list(group) for _, group in groupby(requests, lambda request: request.instance))
    for small, groups in groupby(instances, lambda group: batch_fraction(group) <= _FULL):
        if small:
            yield from pack(groups, is_shared=False)
            continue
        for group in groups:
            for stage in _stages(group):
                yield from pack(([request] for request in stage), is_shared=True)


def _stages(requests: list[RunRequest]) -> Iterator[list[RunRequest]]:
    """Separate a reference, the runs that wait for it, and the other runs of an instance."""
    awaited = {request.waits_for for request in requests}
    for _, stage in groupby(requests, lambda request: (request.key in awaited, request.waits_for)):
        yield list(stage)


def estimated_seconds(request: RunRequest) -> float:
    """Guess a run's time: dense linear algebra on N numbers takes about N^1.5 operations.

    The guess assumes 1e10 operations a second, plus 5 ms for any run. It sizes batches and
    weighs progress.
    """
    numbers = max(0, request.memory - INTERPRETER_BYTES) / 8
    return float(0.005 + numbers**1.5 / 1e10)


def _needed_reference(point: GridPoint) -> str | None:
    """Return the key of the reference run, if the method reads the reference's solution."""
    key = point.columns.get("reference_key")
    return str(key) if key and point.trial.method.needs_reference() else None


def pickled(value: object, what: str) -> bytes:
    """Use cloudpickle, because it also serialises classes that were defined in a notebook."""
    try:
        return bytes(cloudpickle.dumps(value))
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(
            f"{what} cannot be sent to the workers ({error}); define it in a plug-in file"
        ) from None
