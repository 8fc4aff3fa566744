"""Estimating the time of pending runs from the runs that a store has finished."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from rpbench.store.frames import numbers, texts
from rpbench.sweep.planning.plan import GridPoint, PlannedRun

# Finished runs are compared with a pending one by the first of these sets of columns that has any.
_SAME_SETTING = ("family", "method", "method_options", "solver", "k_spec")
_SAME_METHOD = ("family", "method")
_USUAL_EXPONENT = 2.5  # of n, between the cost of a product and that of a factorisation
_OVERHEAD_SECONDS = 0.005


@dataclass
class Duration:
    """The estimated seconds of some runs, and how many of them each kind of estimate covers."""

    total: float = 0.0
    longest: float = 0.0
    bases: Counter[str] = field(default_factory=Counter)  # "measured", "extrapolated", "unknown"


def estimate_duration(
    runs: Sequence[PlannedRun], finished: Iterable[pd.DataFrame], timeout: float | None
) -> Duration:
    """`finished` is read only for as long as some run has no estimate."""
    duration, unknown = Duration(), Counter(run.point for run in runs)
    for frame in finished:
        times = {columns: _mean_times(frame, columns) for columns in (_SAME_SETTING, _SAME_METHOD)}
        for point, count in list(unknown.items()):
            if estimate := next(_estimates(point, times), None):
                basis, seconds = estimate[0], min(estimate[1], timeout or math.inf)
                duration.total += count * (seconds + _OVERHEAD_SECONDS)
                duration.longest = max(duration.longest, seconds)
                duration.bases[basis] += unknown.pop(point)
        if not unknown:
            break
    duration.bases["unknown"] = unknown.total()
    return duration


def _mean_times(frame: pd.DataFrame, columns: Sequence[str]) -> dict[Any, dict[float, float]]:
    """The mean seconds by n, for each combination of values. A timeout counts as its limit."""
    limits = np.where(texts(frame, "status") == "timeout", numbers(frame, "time_limit"), np.nan)
    table = pd.DataFrame({name: texts(frame, name) for name in columns}, dtype=object)
    table = table.assign(n=numbers(frame, "n"), time=np.fmax(numbers(frame, "time_total"), limits))
    times = defaultdict[Any, dict[float, float]](dict)
    for (*values, n), mean in table.dropna().groupby([*columns, "n"])["time"].mean().items():
        times[tuple(values)][max(n, 1)] = max(mean, 1e-6)
    return times


def _estimates(point: GridPoint, times: Mapping[Any, Any]) -> Iterator[tuple[str, float]]:
    n = max(float(point.columns["n"]), 1)
    for columns, known in times.items():
        if by_size := known.get(tuple(point.columns.get(name, "") for name in columns)):
            is_measured = columns == _SAME_SETTING and n in by_size
            yield "measured" if is_measured else "extrapolated", _power_law(by_size, n)


def _power_law(times: Mapping[float, float], n: float) -> float:
    """Extend the line through the two nearest sizes on a log-log scale, with a slope of 1 to 3."""
    nearest, *others = sorted(times, key=lambda size: abs(math.log(size / n)))
    exponent = _USUAL_EXPONENT
    if others:
        slope = math.log(times[others[0]] / times[nearest]) / math.log(others[0] / nearest)
        exponent = min(3.0, max(1.0, slope))
    return float(times[nearest] * (n / nearest) ** exponent)
