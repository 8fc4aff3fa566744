"""The output of `rpbench plan`: what a sweep would run, and its time and memory."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

import pandas as pd
from dask.utils import format_bytes

from rpbench.errors import InputError
from rpbench.store.frames import concat
from rpbench.store.layout import Layout, names_in, store_exists
from rpbench.store.reading import read_contents
from rpbench.sweep.clusters import Cluster
from rpbench.sweep.execution.driver import PreparedSweep
from rpbench.sweep.planning.duration import estimate_duration
from rpbench.sweep.planning.overdetermined import overdetermination
from rpbench.sweep.planning.plan import GridPoint, Plan, PlannedRun
from rpbench.text import rough_duration

_MAX_LISTED = 5  # grid points shown for each status, so that the output fits a screen


def plan_lines(prepared: PreparedSweep, cluster: Cluster) -> Iterator[str]:
    plan, pending = prepared.plan, prepared.pending
    instances = {run.point.source.key for run in plan.runs.values()}
    yield f"{plan.experiment.name}: {len(plan.runs)} runs on {len(instances)} instances"
    for kind, runs in (("runs", plan.runs), ("references", plan.references)):
        reasons = Counter(pending.reasons[key] for key in runs if key in pending.reasons)
        why = ", ".join(f"{count} {reason}" for reason, count in reasons.most_common())
        counts = f"{len(runs) - reasons.total()} done, {reasons.total()} to do"
        yield f"  {kind + ':':<12}{counts}" + (f" ({why})" if why else "")
    yield from _time(prepared, cluster)
    yield from _memory(pending.to_run, cluster)
    yield from _refusals(prepared)
    yield from _warnings(plan)
    if (script := cluster.job_script(prepared.layout)) is not None:
        yield f"\nJob script:\n{script.rstrip()}"


def _time(prepared: PreparedSweep, cluster: Cluster) -> Iterator[str]:
    if not (runs := prepared.pending.to_run):
        return
    duration = estimate_duration(runs, _finished_runs(prepared), prepared.policy.time_limit)
    if duration.bases["unknown"] == len(runs):
        yield "No estimate of the time: the store has no finished run of these families and methods"
        return
    elapsed = max(duration.longest, duration.total / cluster.slots())
    hours = duration.total * cluster.threads / 3600
    yield f"Estimated time: {rough_duration(elapsed)}, and {hours:,.{2 * (hours < 10)}f} core-hours"
    bases = {
        "measured": "runs like finished ones of the same size, so probably within a factor of 2",
        "extrapolated": "runs scaled from other sizes or settings, perhaps off by a factor of 10",
        "unknown": "runs unlike any finished one, which are left out",
    }
    yield "  This is rough, and leaves out queueing, loading and checking. It rests on:"
    yield from (
        f"  {duration.bases[n]:>11}  {text}" for n, text in bases.items() if duration.bases[n]
    )


def _finished_runs(prepared: PreparedSweep) -> Iterator[pd.DataFrame]:
    """The rows of this experiment, and then those of each other one in the store."""
    yield concat([prepared.stored.runs, prepared.stored.references])
    store = prepared.layout.store
    for name in sorted({*names_in(store)} - {prepared.layout.name}) if store_exists(store) else ():
        with suppress(InputError):
            contents = read_contents(Layout(store, name))
            yield concat([contents.runs, contents.references])


def _memory(runs: list[PlannedRun], cluster: Cluster) -> Iterator[str]:
    if not runs:
        return
    largest: dict[str, PlannedRun] = {}
    for run in sorted(runs, key=lambda run: -run.point.memory):
        largest.setdefault(str(run.point.columns["method"]), run)
    yield (
        f"Estimated peak memory of a run (a worker has {format_bytes(cluster.capacity())}; "
        f"up to {cluster.slots()} runs at a time):"
    )
    for run in largest.values():
        yield f"  {format_bytes(run.point.memory):>11}  {_title(run.point)}"


def _refusals(prepared: PreparedSweep) -> Iterator[str]:
    planned = prepared.plan.references | prepared.plan.runs
    for status, heading in (("out_of_memory", "Cannot fit"), ("not_applicable", "Not applicable")):
        causes = Counter(
            f"{_title(planned[key].point)}: {record['message']}"
            for key, record in prepared.pending.refused.items()
            if record["status"] == status
        )
        if causes:
            yield f"{heading}, and so marked {status} without being tried: {causes.total()} runs"
        yield from _most_common(causes)


def _warnings(plan: Plan) -> Iterator[str]:
    causes: Counter[str] = Counter()
    for point, count in Counter(run.point for run in plan.runs.values()).items():
        if point.objection is None and (cause := overdetermination(point.trial)):
            causes[f"{_title(point)}: {cause}"] += count
    if causes:
        yield (
            f"Warning: {causes.total()} runs project to fewer unknowns than equalities, which is "
            "nearly always infeasible; choose a larger k"
        )
    yield from _most_common(causes)


def _most_common(causes: Counter[str]) -> Iterator[str]:
    yield from (f"  {count} x {cause}" for cause, count in causes.most_common(_MAX_LISTED))
    if len(causes) > _MAX_LISTED:
        yield f"  and {len(causes) - _MAX_LISTED} more grid points"


def _title(point: GridPoint) -> str:
    columns = point.columns
    size = f" at k = {columns['k']}" if "k" in columns else ""
    return f"{columns['method']}{size} on {columns['instance']}"
