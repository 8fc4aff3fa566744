"""The columns that compare a run with the reference, which is the full solve of its instance.

They are computed from stored columns alone, so the reference may be solved before or after the run.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rpbench.columns import Column, describe
from rpbench.quality import quality, ratio, relative_error
from rpbench.tolerance import DEFAULT_TOLERANCE, MAX_TOLERANCE, NARROW_MISS
from rpbench.traces import NEGLIGIBLE_INFEASIBILITY, decode_trace

describe(
    baseline=Column("objective of the trivial solution"),
    objective_unit=Column("scale for the objective's tolerances, if it is below 1"),
    gain=Column("(objective - baseline) / (reference - baseline)"),
    r=Column("relative error of the objective (D'Ambrosio et al. 2020)"),
    r_projected=Column("relative error of the reduced problem's value"),
    c=Column("total time relative to the full solve (D'Ambrosio et al. 2020)"),
    time_to_match=Column("time that the reference took to be as good as this run", "s"),
    matched_speedup=Column("time_to_match over time_total; above 1, projecting paid"),
    own_quality=Column("quality as the method defines it"),
    has_own_quality=Column("whether the method defines quality itself"),
    data_hash=Column("hash of the problem's data, for a user-defined family"),
    comparison_message=Column("why the run is not compared with its reference"),
)

_MAX_REFERENCE_ERRORS = {"residual": 1e-4, "cone_violation": 1e-4, "duality_gap": 0.05}
"""The largest errors with which an `inaccurate` reference still counts as the optimum. They admit a
solver that stalled near the optimum, and exclude one that stopped at a merely feasible point.
At a loose tolerance they are raised, so that they still admit a narrow miss.
"""
USABILITY_COLUMNS = (*_MAX_REFERENCE_ERRORS, "data_hash")
"""The columns of a reference that decide, with its status, whether a run can be compared with it.
"""
OTHER_DATA = "the reference was solved on other data"


def _is_usable(reference: Mapping[str, Any], tolerance: NDArray[np.float64]) -> Any:
    """Return whether a reference's objective is accurate enough to be used as the optimum."""
    status, is_far = reference.get("status", ""), np.False_
    narrow_miss = np.minimum(NARROW_MISS * tolerance, MAX_TOLERANCE)
    for name, most in _MAX_REFERENCE_ERRORS.items():
        is_far = is_far | np.greater(reference.get(name, np.nan), np.maximum(most, narrow_miss))
    return np.equal(status, "solved") | (np.equal(status, "inaccurate") & ~is_far)


def compare(run: Mapping[str, Any], reference: Mapping[str, Any]) -> dict[str, Any]:
    """Compute the comparison columns, from two records or from aligned columns of many.

    The quality compares the two objectives, unless the run's method defines it through
    `Reduction.quality_measure`. Such a run has `has_own_quality` set and its quality in
    `own_quality`. Stores of version 0.1 may have the second column without the first.
    """

    def numbers(record: Mapping[str, Any], name: str) -> NDArray[np.float64]:
        return np.asarray(record.get(name, np.nan), dtype=float)

    objective = numbers(run, "objective")
    tolerance = np.nan_to_num(numbers(run, "tolerance"), nan=DEFAULT_TOLERANCE)
    hashes = [np.asarray(row.get("data_hash", ""), dtype=object) for row in (run, reference)]
    is_same_data = np.asarray((hashes[0] == hashes[1]) | (hashes[0] == "") | (hashes[1] == ""))
    is_usable = _is_usable(reference, tolerance) & is_same_data
    optimum = np.where(is_usable, numbers(reference, "objective"), np.nan)
    optimum = np.broadcast_to(optimum, objective.shape)
    baseline, own_quality = numbers(run, "baseline"), numbers(run, "own_quality")
    has_own = (numbers(run, "has_own_quality") == 1) | ~np.isnan(own_quality)
    unit = numbers(run, "objective_unit")
    can_gain = quality(baseline, optimum, unit, tolerance) < 1 - tolerance
    span = np.where(can_gain, optimum - baseline, np.nan)
    is_proof = np.isin(reference.get("status", ""), ("infeasible", "unbounded")) & is_same_data
    full_time = np.where(is_proof | ~np.isnan(optimum), numbers(reference, "time_total"), np.nan)
    relative_time = ratio(numbers(run, "time_total"), full_time)
    columns: dict[str, Any] = {
        "reference": optimum,
        "quality": np.where(has_own, own_quality, quality(objective, optimum, unit, tolerance)),
        "gain": ratio(objective - baseline, span),
        "r": relative_error(objective, optimum, unit, tolerance),
        "r_projected": relative_error(
            numbers(run, "projected_objective"), optimum, unit, tolerance
        ),
        "relative_time": relative_time,
        "c": relative_time,
    }
    if "trace_json" in reference:
        columns["reference_trace_json"] = reference["trace_json"]
        errors = abs(objective - optimum)
        infeasibility = np.fmax(numbers(run, "residual"), numbers(run, "cone_violation"))
        infeasibility = np.broadcast_to(infeasibility, objective.shape)
        matched = _times_to_match(reference["trace_json"], optimum, errors, infeasibility)
        for verdict in ("infeasible", "unbounded"):  # a proof is matched only by a proof
            is_proved = (numbers(run, f"proved_{verdict}") == 1) & (reference["status"] == verdict)
            matched = np.where(is_proved, full_time, matched)
        columns["time_to_match"] = matched
        columns["matched_speedup"] = ratio(matched, numbers(run, "time_total"))
    if "data_hash" in run:
        columns["comparison_message"] = np.where(is_same_data, "", OTHER_DATA).astype(object)
    return columns


def _times_to_match(
    traces: Iterable[str],
    optima: NDArray[np.float64],
    errors: NDArray[np.float64],
    infeasibilities: NDArray[np.float64],
) -> NDArray[np.float64]:
    """For each run, the first time at which its reference's trace is no worse in either respect."""
    rows_by_trace = defaultdict(list)
    for row, text in enumerate(traces):
        rows_by_trace[text].append(row)
    allowed = np.maximum(infeasibilities, NEGLIGIBLE_INFEASIBILITY)
    times = np.full(len(errors), np.nan)
    for text, positions in rows_by_trace.items():
        rows = np.array(positions)
        for time, objective, _, infeasibility, _ in decode_trace(text)[::-1]:
            is_as_good = abs(objective - optima[rows]) <= errors[rows]
            times[rows[is_as_good & (infeasibility <= allowed[rows])]] = time
    return times
