import math

import numpy as np
import pytest

import rpbench
from rpbench.quality import quality
from rpbench.traces import TracePoint, encode_trace
from rpbench.trial.comparison import compare


@pytest.mark.parametrize(
    ("objective", "reference", "expected"),
    [(8, 10, 0.8), (-10, -8, 0.8), (-1, 10, 0), (0, 0, 1), (0, 5, 0), (math.nan, 0, math.nan)],
)
def test_quality(objective, reference, expected):
    assert quality(objective, reference) == pytest.approx(expected, nan_ok=True)


def test_gain_is_measured_from_the_baseline():
    run = {"objective": 85, "baseline": 80, "time_total": 1}
    derived = compare(run, {"status": "solved", "objective": 100, "time_total": 4})
    assert (derived["gain"], derived["relative_time"]) == (0.25, 0.25)
    assert math.isnan(compare(run, {"status": "solved", "objective": 80})["gain"])


def test_a_feasible_point_far_from_the_optimum_is_no_reference():
    sdp = rpbench.Sdp.from_matrices(np.diag(np.arange(1.0, 21)), [np.eye(20)], [1.0])
    stopped = {"name": "ipm", "max_iterations": 1}
    rough = rpbench.solve(sdp, solver=stopped, reference=stopped).record
    assert rough["residual"] < 1e-9 and rough["duality_gap"] > 0.05
    assert math.isnan(rough["reference"])
    near = rpbench.solve(sdp, reference=stopped | {"max_iterations": 4}).record
    assert near["reference_status"] == "inaccurate" and near["quality"] > 0.9


def test_nothing_is_derived_from_a_failed_reference():
    derived = compare({"objective": 85, "time_total": 1}, {"status": "timeout", "time_total": 4})
    assert all(math.isnan(value) for value in derived.values())


def test_a_proof_of_infeasibility_is_timed_against_the_reference_s():
    derived = compare({"time_total": 1}, {"status": "infeasible", "time_total": 4})
    assert derived["relative_time"] == 0.25


def test_a_released_row_keeps_its_own_quality_without_the_flag():
    derived = compare({"objective": 8, "own_quality": 0.5}, {"status": "solved", "objective": 10})
    assert derived["quality"] == 0.5


@pytest.mark.parametrize(
    ("run", "seconds"),
    [
        ({"objective": 8.0}, 3.0),  # the point at 2 s is better, but infeasible
        ({"objective": 8.0, "residual": 0.1}, 2.0),
        ({"objective": 8.0, "cone_violation": 0.1}, 2.0),
        ({"objective": 12.0, "residual": 9.0}, 2.0),  # errors count on both sides of the optimum
        ({"objective": 1.0}, 1.0),
        ({"objective": 10.0}, 4.0),
        ({"objective": np.nan}, np.nan),
    ],
)
def test_the_time_to_match_is_that_of_the_first_point_as_good_in_both_respects(run, seconds):
    points = [(1, 5.0, 0.0), (2, 9.5, 0.01), (3, 9.0, 9e-5), (4, 10.0, 1e-7)]
    trace = encode_trace(TracePoint(t, f, np.nan, v, False) for t, f, v in points)
    reference = {"status": "solved", "objective": 10.0, "time_total": 4.0, "trace_json": trace}
    run = {"residual": 0.0, "cone_violation": 0.0, "time_total": 0.5} | run
    columns = compare(*({k: np.array([v]) for k, v in row.items()} for row in (run, reference)))
    np.testing.assert_equal(columns["time_to_match"], [seconds])
    np.testing.assert_equal(columns["matched_speedup"], [2 * seconds])


def test_a_proof_is_matched_when_the_reference_has_one():
    runs = {"objective": np.full(2, np.nan), "proved_infeasible": np.array([1, 0])}
    reference = {"status": "infeasible", "time_total": 4.0, "trace_json": "[]"}
    columns = compare(runs, {name: np.array([value] * 2) for name, value in reference.items()})
    np.testing.assert_equal(columns["time_to_match"], [4.0, np.nan])
