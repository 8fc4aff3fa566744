"""The spread of the runs behind each average of a summary."""

import numpy as np
import pandas as pd

from rpbench.analysis.reading import Groups
from rpbench.analysis.reading.labels import is_text
from rpbench.analysis.statistics.bootstrap import mean_intervals
from rpbench.analysis.statistics.measures import Measure
from rpbench.errors import InputError, suggestion

SPREADS = {
    "std": "\u00b1 is the standard deviation of the runs.",
    "interval": "Brackets hold a 95% bootstrap interval.",
}
SUFFIXES = ("_std", "_low", "_high")


def spread_columns(groups: Groups, measures: list[Measure], spread: str) -> list[pd.Series]:
    """An interval exists only for a mean or a geometric mean."""
    if spread not in SPREADS:
        raise InputError(f"unknown spread {spread!r}; {suggestion(spread, SPREADS)}")
    runs, columns = groups.runs, []
    for measure in (m for m in measures if not is_text(runs[m.column])):
        values = measure.numbers(runs)
        if spread == "std":
            columns.append(values.groupby(groups.number).std().rename(f"{measure}_std"))
        elif measure.statistic in ("mean", "geometric"):
            is_geometric = measure.statistic == "geometric"
            with np.errstate(divide="ignore"):
                terms = np.log(values) if is_geometric else values
            ends = mean_intervals(terms, groups.number, runs["instance"].cat.codes, 0.95)
            ends = np.exp(ends) if is_geometric else ends
            columns += [ends[end].rename(f"{measure}_{end}") for end in ("low", "high")]
    return columns
