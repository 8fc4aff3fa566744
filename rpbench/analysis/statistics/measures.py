"""Measures. A measure is a column together with the statistic by which it is averaged."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rpbench.analysis.reading import Runs
from rpbench.analysis.reading.derived import ANSWERS, NOT_TRIED
from rpbench.analysis.reading.labels import distinct, is_text
from rpbench.columns import Column, column
from rpbench.errors import InputError, suggestion
from rpbench.quality import vanishes

STATISTICS = {
    "geometric": "geometric mean",
    "mean": "mean",
    "median": "median",
    "min": "minimum",
    "max": "maximum",
}
_QUALITIES = ("quality", "certified_quality", "baseline_quality")
RATES = ("feasible", "success", "proved_infeasible")
TIME_RATIOS = ("relative_time", "c", "matched_speedup")
_DEFAULT_STATISTIC = {
    **dict.fromkeys((*_QUALITIES, *TIME_RATIOS, "time_total", "time_to_match"), "geometric"),
    **dict.fromkeys(("residual", "cone_violation", "violation", "peak_memory"), "max"),
}
# These columns are also averaged over runs that have no answer.
_DEFINED_WITHOUT_ANSWER = (*RATES, "residual", "cone_violation", "violation", "baseline_quality")
_PARAMETERS = ("n", "m", "k", "k_fraction", "density", "tolerance", "reference")
SHARES = (*_QUALITIES, *RATES, "gain")  # shown in per cent


@dataclass(frozen=True)
class Measure:
    column: str
    statistic: str

    @classmethod
    def default(cls, name: str) -> "Measure":
        """The column with its default statistic."""
        return cls(name, _DEFAULT_STATISTIC.get(name, "mean"))

    @classmethod
    def parse(cls, text: str, runs: Runs) -> "Measure":
        """Read a measure written as "quality" or "quality:min"."""
        name, _, statistic = text.partition(":")
        runs.require([name])
        if statistic and statistic not in STATISTICS:
            fix = suggestion(statistic, STATISTICS)
            raise InputError(f"{text!r} asks for the unknown statistic {statistic!r}; {fix}")
        return cls(name, statistic) if statistic else cls.default(name)

    def __str__(self) -> str:
        default = self == Measure.default(self.column)
        return self.column if default else f"{self.column}:{self.statistic}"

    @property
    def statistic_name(self) -> str:
        return STATISTICS[self.statistic]

    def values(self, runs: Runs) -> pd.Series:
        """The values to average: NaN without an answer, so quick failures do not lower a time."""
        values = runs[self.column]
        if self.column == "proved_infeasible":  # a run that failed proved nothing
            return values.fillna(0).mask(runs["outcome"].isin(NOT_TRIED))
        if is_text(values) or self.column in (*_PARAMETERS, *_DEFINED_WITHOUT_ANSWER):
            return values
        return values.where(runs["outcome"].isin(ANSWERS))

    def numbers(self, runs: Runs) -> pd.Series:
        """Like `values`, but raise `InputError` unless the statistic applies to them."""
        values = self.values(runs)
        if is_text(values):
            raise InputError(f"{self.column} holds text; choose a column of numbers")
        if self.statistic == "geometric" and (values < 0).any():
            raise InputError(
                f"{self.column} has negative values, so it has no geometric mean; "
                f"use {self.column}:mean"
            )
        return values

    def average(self, runs: Runs, groups: pd.Series) -> pd.Series:
        """The statistic of each group. For a text column, the group's distinct values."""
        if is_text(values := self.values(runs)):
            return values.groupby(groups).apply(lambda group: ", ".join(distinct(group)))
        values = self.numbers(runs)
        if self.statistic != "geometric":
            return values.groupby(groups).agg(self.statistic)
        zero = values == 0
        means = np.exp(np.log(values.mask(zero)).groupby(groups).mean())
        return means.mask(zero.groupby(groups).any(), 0.0)


def describe_column(runs: Runs, name: str) -> Column:
    """A column's description. The stored one comes first, since it covers plug-ins' columns."""
    attrs = runs.table[name].attrs if name in runs.table.variables else {}
    known = column(name)
    return Column(attrs.get("long_name", known.long_name), attrs.get("units", known.units))


def is_time(runs: Runs, name: str) -> bool:
    return name in TIME_RATIOS or describe_column(runs, name).units == "s"


def primary_measure(runs: Runs) -> Measure:
    """The measure shown by default for the runs of one family: quality, if it is meaningful."""
    if _detects_infeasibility(runs):
        return Measure.default("proved_infeasible")
    if _is_feasibility_problem(runs):
        return Measure.default("feasible")
    for name in ("quality", "certified_quality", "objective", "projected_objective"):
        if runs.has(name):
            return Measure.default(name)
    return Measure.default("feasible" if (runs["status"] == "infeasible").any() else "success")


def _detects_infeasibility(runs: Runs) -> bool:
    """Whether the task is to detect infeasibility, rather than to approach an optimum."""
    if not runs.has("proved_infeasible") or _has_nonzero(runs, "reference"):
        return False
    return bool(
        ((runs["proved_infeasible"] == 1) | (runs["reference_status"] == "infeasible")).any()
    )


def _is_feasibility_problem(runs: Runs) -> bool:
    """Whether the objective is always zero, so that any answer would have quality 1."""
    if _has_nonzero(runs, "objective") or _has_nonzero(runs, "reference"):
        return False
    return runs.has("objective") or runs.has("reference")


def _has_nonzero(runs: Runs, name: str) -> bool:
    is_zero = vanishes(runs[name], runs["objective_unit"], runs["tolerance"])
    return bool((runs[name].notna() & ~is_zero).any())
