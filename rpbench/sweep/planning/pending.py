"""Deciding which runs of a plan still have to be done, and why."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from dask.utils import format_bytes

from rpbench.columns import Record
from rpbench.store.contents import Contents
from rpbench.store.frames import Values, columns_of, find_rows, numbers, texts, to_columns
from rpbench.store.layout import Layout
from rpbench.store.pieces import Piece
from rpbench.store.schema import decode_sources
from rpbench.store.solutions import saved_keys
from rpbench.sweep.clusters.base import UNLIMITED
from rpbench.sweep.planning.data_mismatch import rows_to_repeat
from rpbench.sweep.planning.initial_table import merge_with_store
from rpbench.sweep.planning.keys import changed_files
from rpbench.sweep.planning.plan import Plan, PlannedRun, pending_rows
from rpbench.sweep.provenance import now, provenance
from rpbench.sweep.worker.messages import RETRIED

_NOT_SAVED, _NEEDED = "solution not saved", "its solution is needed"
_METRICS = "metrics not computed"


@dataclass(frozen=True)
class ResumePolicy:
    """The cluster's limits and the command-line flags that decide which runs are repeated."""

    capacity: int  # the most memory that one run can have on this cluster
    time_limit: float | None
    threads: int
    retry_failed: bool = False
    rerun: bool = False


@dataclass(frozen=True)
class PendingRuns:
    """The work that a sweep has to do, and the table that it starts from."""

    contents: Contents
    reasons: dict[str, str]  # why each run or reference is pending, by key
    refused: dict[str, Record]  # the results of those that are inapplicable or too large to try
    to_run: list[PlannedRun]

    def repeats(self) -> set[str]:
        """The keys of runs that are repeated only for their solutions. Their rows are kept."""
        reasons = _NOT_SAVED, _NEEDED, _METRICS
        return {key for key, reason in self.reasons.items() if reason in reasons}

    def rows_without_metrics(self) -> dict[str, Record]:
        """The stored rows that lack only their metrics, by key."""
        keys = [key for key, reason in self.reasons.items() if reason == _METRICS]
        rows = self.contents.runs.take(find_rows(self.contents.runs, keys))
        return dict(zip(keys, rows.to_dict("records"), strict=True))


def find_pending_runs(
    plan: Plan, stored: Contents, layout: Layout, policy: ResumePolicy
) -> PendingRuns:
    contents = merge_with_store(plan, stored, layout, policy.threads)
    planned = plan.references | plan.runs
    limit = min(policy.capacity, plan.experiment.config.memory or policy.capacity)
    reasons = _reasons_to_run(plan, stored, contents, layout, policy, limit)
    refused = {key: r for key in reasons if (r := _refusal(planned[key], limit))}
    saved = cache(lambda: saved_keys(layout))
    for key in [key for key in reasons if key not in refused]:
        point = planned[key].point
        if point.trial.method.needs_reference():
            reference = plan.references.get(str(point.columns.get("reference_key")))
            is_saved = reference and reference.key in saved()
            if reference and not is_saved and not _refusal(reference, limit):
                reasons.setdefault(reference.key, _NEEDED)
    if refused:
        origin = provenance() | {"finished": now()}
        rows = pending_rows([planned[key] for key in refused])
        outcomes = columns_of([record | origin for record in refused.values()])
        contents = contents.with_results([Piece(to_columns(rows) | outcomes)])
    return PendingRuns(
        contents, reasons, refused, [planned[k] for k in reasons if k not in refused]
    )


def _reasons_to_run(
    plan: Plan,
    stored: Contents,
    contents: Contents,
    layout: Layout,
    policy: ResumePolicy,
    limit: int,
) -> dict[str, str]:
    """The first reason that applies to each run or reference, by key. Finished ones have none."""
    config = plan.experiment.config
    saved = saved_keys(layout) if config.save_solutions else set()
    known = {*texts(stored.runs, "key"), *texts(stored.references, "key")}
    recorded = map(decode_sources, set(texts(stored.runs, "sources")))
    changed = {name for files in recorded for name in changed_files(files, plan.files)}
    on_other_data = rows_to_repeat(plan, contents)
    due: dict[str, str] = {}
    for runs, frame in ((plan.references, contents.references), (plan.runs, contents.runs)):
        rows = frame.iloc[: len(runs)]  # the planned rows come first, in the plan's order
        status = texts(rows, "status")
        is_pending = status == "pending"
        is_refusal = np.isin(status, ("not_applicable", "out_of_memory"))
        is_untried = is_refusal & np.isnan(numbers(rows, "peak_memory"))
        solving = {key for key in due if not _refusal(plan.references[key], limit)}
        wants_solution = config.save_solutions and runs is plan.runs
        conditions = {
            "unfinished": is_pending & _mask(key in known for key in runs),
            "input or plug-in changed": is_pending
            & _mask(changed and not changed.isdisjoint(run.point.files) for run in runs.values()),
            "new": is_pending,
            "--rerun": np.full(len(runs), policy.rerun),
            "data changed": _mask(key in on_other_data for key in runs),
            "failed before": policy.retry_failed & np.isin(status, RETRIED) & ~is_untried,
            "timeout raised": ((status == "timeout") | _stopped_early(runs.values(), rows))
            & (numbers(rows, "time_limit") < (policy.time_limit or np.inf)),
            "memory raised": (status == "out_of_memory")
            & (numbers(rows, "memory_limit") < (limit if limit < UNLIMITED else 0)),
            "possible now": _mask(
                untried and not _refusal(run, limit)
                for untried, run in zip(is_untried, runs.values(), strict=True)
            ),
            "measures need the reference": (numbers(rows, "had_reference") == 0)
            & (
                ~np.isnan(numbers(rows, "reference"))
                | _mask(key in solving for key in texts(rows, "reference_key"))
            ),
            "trace not recorded": config.trace
            & np.isin(status, ("solved", "inaccurate", "infeasible", "unbounded", "timeout"))
            & (texts(rows, "trace_json") == ""),
            _METRICS: (bool(plan.metrics_key) and runs is plan.runs)
            & ~np.isnan(numbers(rows, "objective"))
            & (texts(rows, "metrics_key") != plan.metrics_key),
            _NOT_SAVED: ~np.isnan(numbers(rows, "objective"))
            & _mask(wants_solution and key not in saved for key in runs),
        }
        reasons = np.select(list(conditions.values()), list(conditions), "")
        for key, why, is_unrun in zip(runs, reasons, is_pending | is_untried, strict=True):
            if why and (is_unrun or not _refusal(runs[key], limit)):  # keep results over refusals
                due[key] = str(why)
    return due


def _stopped_early(runs: Iterable[PlannedRun], rows: pd.DataFrame) -> Values:
    """Whether each run's method reported that it stopped early to meet the timeout."""
    names = np.array([run.point.trial.method.timeout_measure for run in runs], dtype=object)
    stopped = np.zeros(len(rows), dtype=bool)
    for name in set(names) - {None}:
        stopped |= (names == name) & (numbers(rows, name) == 1)
    return stopped


def _refusal(run: PlannedRun, limit: int) -> Record | None:
    """The result to record without trying, if the run is inapplicable or needs too much memory."""
    if run.point.objection:
        return {"status": "not_applicable", "message": run.point.objection}
    if run.point.memory > limit:
        needed, allowed = format_bytes(run.point.memory), format_bytes(limit)
        message = f"not tried: it needs about {needed}, and a run may use {allowed}"
        return {"status": "out_of_memory", "message": message}
    return None


def _mask(values: Iterator[object]) -> Values:
    return np.fromiter(values, dtype=bool)
