"""Combining a plan with the store, to give the table that a sweep starts from."""

from dataclasses import replace

import numpy as np
import pandas as pd

from rpbench.store import frames
from rpbench.store.contents import Contents
from rpbench.store.frames import Values, numbers, texts, to_columns, update_rows, with_columns
from rpbench.store.layout import Layout
from rpbench.store.reading import other_references
from rpbench.store.schema import PLANNED, decode_sources
from rpbench.sweep.planning.keys import changed_files
from rpbench.sweep.planning.plan import Plan, pending_rows
from rpbench.sweep.provenance import cpu
from rpbench.version import __version__

_COMPONENTS = ("method", "projector", "solver")


def merge_with_store(plan: Plan, stored: Contents, layout: Layout, threads: int) -> Contents:
    """The planned rows in order, with any stored results, followed by the other finished rows.

    A `full` run and a reference with the same key are the same solve, so each can supply the
    other's result. A missing reference may also come from another experiment in the store.
    """
    old_runs, old_references = _finished(stored.runs), _finished(stored.references)
    references = pending_rows(list(plan.references.values()))
    references = update_rows(update_rows(references, old_runs), old_references)
    if (texts(references, "status") == "pending").any():
        shared = _shared_references(layout, threads)
        if not plan.experiment.config.trace:
            shared = shared.drop(columns="trace_json", errors="ignore")
        references = update_rows(update_rows(references, shared), _finished(references))
    rows = pending_rows(list(plan.runs.values()))
    runs = update_rows(update_rows(rows, _finished(references)), old_runs)
    absent = {name: texts(rows, name) for name in PLANNED if name not in rows}
    runs = with_columns(runs, to_columns(rows.filter(PLANNED)) | absent)

    others = _without(old_runs, runs)
    if len(others):
        columns = {"superseded": _superseded(others, rows, plan)}
        others = with_columns(others, columns | {"reference_key": _reference_keys(others, plan)})
    description, text = plan.experiment.config.description, plan.experiment.text
    return replace(
        stored,
        runs=frames.concat([runs, others]),
        references=frames.concat([references, _without(old_references, references)]),
        attributes={"description": description, "experiment_file": text},
        shapes=plan.shapes,
    ).with_comparisons()


def _superseded(old: pd.DataFrame, planned: pd.DataFrame, plan: Plan) -> Values:
    """Whether each old row is outdated, and so must not be averaged with the new rows.

    A row is outdated if one of its files has changed, or if the name of its instance, method,
    projector or solver now refers to something else. It becomes valid again once the plan contains
    all of those in their original form.
    """
    sources = texts(old, "sources")
    recorded = {text: decode_sources(text) for text in set(sources)}
    outdated = {text: bool(changed_files(files, plan.files)) for text, files in recorded.items()}
    is_stale = np.array([outdated[text] for text in sources])
    for (kind, shown_name), code in plan.code.items():
        lacks = {text: not code <= files.keys() for text, files in recorded.items()}
        is_stale |= (texts(old, kind) == shown_name) & [lacks[text] for text in sources]
    is_planned = np.ones(len(old), dtype=bool)
    kinds = [("instance", "family"), *((name, f"{name}_options") for name in _COMPONENTS)]
    for name, qualifier in kinds:
        columns = (name, qualifier, f"{name}_key")
        definitions = set(zip(*(texts(planned, column) for column in columns), strict=True))
        shown, keys = {entry[:2] for entry in definitions}, {entry[2] for entry in definitions}
        rows = list(zip(*(texts(old, column) for column in columns), strict=True))
        is_stale |= [bool(row[2]) and row[:2] in shown and row not in definitions for row in rows]
        is_planned &= [not row[2] or row[2] in keys for row in rows]
    return np.asarray(is_stale | (numbers(old, "superseded") == 1) & ~is_planned, dtype=float)


def _reference_keys(old: pd.DataFrame, plan: Plan) -> Values:
    """The reference of each old row: the plan's, if it has one for that instance and tolerance."""
    latest = {
        (run.point.source.key, run.point.trial.tolerance): key
        for key, run in plan.references.items()
    }
    tasks = zip(texts(old, "instance_key"), numbers(old, "tolerance"), strict=True)
    return np.array(list(map(latest.get, tasks, texts(old, "reference_key"))), dtype=object)


def _shared_references(layout: Layout, threads: int) -> pd.DataFrame:
    """References of other experiments that ran on the same CPU, thread count and version."""
    frame = frames.concat_columns(piece.results for piece in other_references(layout))
    is_conclusive = np.isin(texts(frame, "status"), ("solved", "infeasible", "unbounded"))
    is_comparable = (texts(frame, "cpu") == cpu()) & (numbers(frame, "threads") == threads)
    is_comparable &= texts(frame, "rpbench_version") == __version__
    return frame[is_conclusive & is_comparable]


def _finished(frame: pd.DataFrame) -> pd.DataFrame:
    return frame[texts(frame, "status") != "pending"]


def _without(frame: pd.DataFrame, other: pd.DataFrame) -> pd.DataFrame:
    return frame[frames.find_rows(other, texts(frame, "key")) < 0]
