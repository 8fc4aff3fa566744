"""A plan held against the store: which runs are due and why, and the table to start from."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from dask.utils import format_bytes

from rpbench.columns import Record
from rpbench.store.contents import PLANNED, Contents
from rpbench.store.frames import Frame, Values
from rpbench.store.layout import Layout
from rpbench.store.pieces import Piece
from rpbench.store.reading import other_references
from rpbench.store.solutions import saved_keys
from rpbench.sweep.keys import is_outdated
from rpbench.sweep.plan import Plan, Run, pending_rows
from rpbench.sweep.provenance import cpu, now, provenance
from rpbench.sweep.worker.orders import RETRIED


@dataclass(frozen=True)
class Policy:
    capacity: int  # the most memory that one run can have on this cluster
    retry_failed: bool = False
    rerun: bool = False


@dataclass(frozen=True)
class Agenda:
    contents: Contents
    reasons: dict[str, str]  # why each run or reference is due, by key
    refused: dict[str, Record]  # those of them whose status is known without trying
    to_run: list[Run]


def make_agenda(plan: Plan, stored: Contents, layout: Layout, policy: Policy) -> Agenda:
    contents = _merged(plan, stored, layout)
    planned = plan.references | plan.runs
    limit = min(policy.capacity, plan.experiment.statement.memory or policy.capacity)
    reasons = dict(_due(plan, stored, contents, layout, policy, limit))
    refused = {key: r for key in reasons if (r := _refusal(planned[key], limit))}
    for key in [key for key in reasons if key not in refused]:
        point = planned[key].point
        if point.trial.method.needs_reference():
            reference = plan.references.get(str(point.columns.get("reference_key")))
            is_saved = reference and layout.solution(reference.key, keep=True).exists()
            if reference and not is_saved and not _refusal(reference, limit):
                reasons.setdefault(reference.key, "its solution is needed")
    if refused:
        stamp = provenance() | {"finished": now()}
        rows = pending_rows([planned[key] for key in refused])
        verdicts = Frame.of([record | stamp for record in refused.values()])
        contents = contents.absorb([Piece(rows.with_columns(verdicts.columns))])
    return Agenda(contents, reasons, refused, [planned[k] for k in reasons if k not in refused])


def _merged(plan: Plan, stored: Contents, layout: Layout) -> Contents:
    """The plan's rows with the results that exist, followed by the finished rows of old plans."""
    old_runs, old_references = _finished(stored.runs), _finished(stored.references)
    references = pending_rows(list(plan.references.values()))
    references = references.updated(old_runs).updated(old_references)
    if (references.texts("status") == "pending").any():
        references = references.updated(_shared(layout)).updated(_finished(references))
    rows = pending_rows(list(plan.runs.values()))
    runs = rows.updated(_finished(references)).updated(old_runs)
    runs = runs.with_columns({n: rows.columns.get(n, rows.texts(n)) for n in PLANNED})

    others = _without(old_runs, runs)
    sources = others.texts("sources")
    outdated = {text: is_outdated(text, plan.files) for text in set(sources)}
    unmentioned = {text: not _mentions(text, plan) for text in outdated}
    was = others.numbers("superseded")
    superseded = [outdated[s] or (unmentioned[s] and w) for s, w in zip(sources, was, strict=True)]
    others = others.with_columns({"superseded": np.array(superseded, dtype=float)})

    experiment = plan.experiment
    return replace(
        stored,
        runs=Frame.stacked([runs, others]),
        references=Frame.stacked([references, _without(old_references, references)]),
        attributes={
            "description": experiment.statement.description,
            "experiment_file": experiment.text,
        },
        shapes=plan.shapes,
    ).compared()


def _mentions(sources: str, plan: Plan) -> bool:
    return all(line.partition(" ")[2] in plan.files for line in sources.splitlines())


def _shared(layout: Layout) -> Frame:
    """Other experiments' references, where their times can be compared with this machine's."""
    frame = Frame.stacked(piece.results for piece in other_references(layout))
    is_answer = np.isin(frame.texts("status"), ("solved", "infeasible", "unbounded"))
    return frame.take(is_answer & (frame.texts("cpu") == cpu()))


def _due(
    plan: Plan, stored: Contents, contents: Contents, layout: Layout, policy: Policy, limit: int
) -> Iterator[tuple[str, str]]:
    statement = plan.experiment.statement
    saved = saved_keys(layout) if statement.save_solutions else set()
    known = {*stored.runs.texts("key"), *stored.references.texts("key")}
    changed = {text for text in set(stored.runs.texts("sources")) if is_outdated(text, plan.files)}
    changed_names = {
        line.partition(" ")[2]
        for text in changed
        for line in text.splitlines()
        if is_outdated(line, plan.files)
    }
    for runs, frame in ((plan.references, contents.references), (plan.runs, contents.runs)):
        rows = frame.only(_DECIDING).take(np.arange(len(runs)))
        status = rows.texts("status")
        is_pending = status == "pending"
        is_refusal = np.isin(status, ("not_applicable", "out_of_memory"))
        is_untried = is_refusal & np.isnan(rows.numbers("peak_memory"))
        has_changed = {
            text: any(line.partition(" ")[2] in changed_names for line in text.splitlines())
            for text in set(rows.texts("sources"))
        }
        wants_solution = statement.save_solutions and runs is plan.runs
        conditions = {
            "unfinished": is_pending & _mask(key in known for key in runs),
            "input or plug-in changed": is_pending
            & _mask(has_changed[text] for text in rows.texts("sources")),
            "new": is_pending,
            "--rerun": np.full(len(runs), policy.rerun),
            "failed before": policy.retry_failed & np.isin(status, RETRIED) & ~is_untried,
            "timeout raised": (status == "timeout")
            & (rows.numbers("time_limit") < (statement.timeout or np.inf)),
            "memory raised": (status == "out_of_memory")
            & (rows.numbers("memory_limit") < (statement.memory or np.inf)),
            "possible now": _mask(
                untried and not _refusal(run, limit)
                for untried, run in zip(is_untried, runs.values(), strict=True)
            ),
            "solution not saved": ~np.isnan(rows.numbers("objective"))
            & _mask(wants_solution and key not in saved for key in runs),
        }
        reasons = np.select(list(conditions.values()), list(conditions), "")
        yield from ((key, str(why)) for key, why in zip(runs, reasons, strict=True) if why)


_DECIDING = ("status", "sources", "peak_memory", "time_limit", "memory_limit", "objective")


def _refusal(run: Run, limit: int) -> Record | None:
    if run.point.objection:
        return {"status": "not_applicable", "message": run.point.objection}
    if run.point.memory > limit:
        message = (
            f"not tried: it needs about {format_bytes(run.point.memory)}, "
            f"and a run may use {format_bytes(limit)}"
        )
        return {"status": "out_of_memory", "message": message}
    return None


def _mask(values: Iterator[object]) -> Values:
    return np.fromiter(values, dtype=bool)


def _finished(frame: Frame) -> Frame:
    return frame.take(frame.texts("status") != "pending")


def _without(frame: Frame, other: Frame) -> Frame:
    return frame.take(other.find(frame.texts("key")) < 0)
