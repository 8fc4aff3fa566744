"""Everything that a store holds about one experiment, in memory."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from rpbench.columns import Column, describe
from rpbench.store import frames
from rpbench.store.frames import numbers, texts, to_columns, update_rows, with_columns
from rpbench.store.pieces import Piece
from rpbench.store.schema import PLANNED
from rpbench.trial.comparison import USABILITY_COLUMNS, compare

describe(
    instance_key=Column("hash of everything that defines the instance"),
    method_key=Column("hash of the method, with its options and code"),
    projector_key=Column("hash of the projector, with its options and code"),
    solver_key=Column("hash of the solver, with its options and code"),
    sources=Column("input and plug-in files, each with the hash of its content"),
    superseded=Column("whether the run is outdated because a file or a label has changed"),
    reference_key=Column("key of the unprojected solve"),
    reference_message=Column("reason for the status of the unprojected solve"),
    reference_time=Column("total time of the unprojected solve", "s"),
    reference_cpu=Column("processor of the unprojected solve"),
    reference_version=Column("rpbench version of the reference, if it differs from the run's"),
)


_FROM_REFERENCE = (
    *("objective", "time_total", "status", "message", "solver", "solver_used", "cpu"),
    *("rpbench_version", "trace_json", *USABILITY_COLUMNS),
)


@dataclass(frozen=True, eq=False)
class Contents:
    """The runs of an experiment, and the unprojected solves that they are compared with.

    `descriptions` holds each column's long name and units. `shapes` holds the dimensions of the
    instances that were read from files, so that resuming a sweep need not parse the files again.
    """

    runs: pd.DataFrame = field(default_factory=pd.DataFrame)
    references: pd.DataFrame = field(default_factory=pd.DataFrame)
    descriptions: Mapping[str, Column] = field(default_factory=dict)
    attributes: Mapping[str, Any] = field(default_factory=dict)
    shapes: Mapping[str, Any] = field(default_factory=dict)

    def with_results(self, pieces: Sequence[Piece]) -> "Contents":
        """Replace each row by the result with its key. Applying a piece twice is harmless."""
        if not pieces:
            return self
        results = frames.concat_columns(piece.results for piece in pieces)
        runs = with_columns(update_rows(self.runs, results), to_columns(self.runs.filter(PLANNED)))
        references = update_rows(self.references, results)
        descriptions = dict(self.descriptions)
        for piece in pieces:
            descriptions.update(piece.descriptions)
        merged = replace(self, runs=runs, references=references, descriptions=descriptions)
        return merged.with_comparisons()

    def with_comparisons(self) -> "Contents":
        """Recompute the columns that compare each run with its reference."""
        runs = self.runs
        rows = frames.find_rows(self.references, texts(runs, "reference_key"))
        blank = frames.from_records([{"key": ""}])  # the position -1, for no reference, selects it
        reference = frames.concat([self.references.filter(_FROM_REFERENCE), blank]).take(rows)
        used = texts(reference, "solver_used")
        version, own_version = texts(reference, "rpbench_version"), texts(runs, "rpbench_version")
        is_other_version = (version != own_version) & (own_version != "")
        run_columns = to_columns(runs) | {"objective": numbers(runs, "objective")}
        reference_columns = to_columns(reference)
        if "reference_trace_json" in runs:  # to be cleared if the references have lost their traces
            reference_columns["trace_json"] = texts(reference, "trace_json")
        columns = compare(run_columns, reference_columns) | {
            "reference_solver": np.where(used != "", used, texts(reference, "solver")),
            "reference_status": texts(reference, "status"),
            "reference_message": texts(reference, "message"),
            "reference_time": numbers(reference, "time_total"),
            "reference_cpu": texts(reference, "cpu"),
            "reference_version": np.where(is_other_version, version, ""),
        }
        return replace(self, runs=with_columns(runs, columns))

    def equals(self, other: "Contents") -> bool:
        return (
            self.attributes == other.attributes
            and frames.have_equal_values(self.references, other.references)
            and frames.have_equal_values(self.runs, other.runs)
        )
