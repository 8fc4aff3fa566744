"""The trace of a run: how its objective, bound and infeasibility changed with time."""

import json
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rpbench.columns import Column, describe

MAX_POINTS = 200
NEGLIGIBLE_INFEASIBILITY = 1e-4  # a smaller one counts as none when points are compared
POINT_COLUMNS = {
    "time": Column("time since the start of the run, without that of recording", "s"),
    "objective": Column("objective at the point"),
    "bound": Column("proved bound on the optimum"),
    "infeasibility": Column("larger of residual and cone violation"),
    "is_reduced": Column("whether these refer to the reduced problem, and not to the original"),
}

describe(
    trace_json=Column(f"JSON list of points, each a list of {', '.join(POINT_COLUMNS)}"),
    reference_trace_json=Column("trace of the unprojected solve"),
)


class TracePoint(NamedTuple):
    time: float
    objective: float
    bound: float
    infeasibility: float
    is_reduced: bool


def encode_trace(points: Iterable[TracePoint]) -> str:
    """The text that stores a trace. Of too many points, evenly spaced ones are kept."""
    ordered = sorted(points, key=lambda point: point.time)
    places = np.linspace(0, len(ordered) - 1, min(len(ordered), MAX_POINTS)).round().astype(int)
    rows = [[float(x) if math.isfinite(x) else None for x in ordered[place]] for place in places]
    return json.dumps(rows, separators=(",", ":"))


def decode_trace(text: str) -> NDArray[np.float64]:
    """An array with a row for each point, whose columns are `POINT_COLUMNS`."""
    return np.array(json.loads(text or "[]"), dtype=float).reshape(-1, len(POINT_COLUMNS))
