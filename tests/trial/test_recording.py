"""Traces of single runs: their points are true, and recording them changes nothing."""

import shutil
import time
from dataclasses import replace

import numpy as np
import pytest

from rpbench.families import FAMILIES, Instance
from rpbench.methods import METHODS
from rpbench.problems import Outcome, Qp, QpSolution, Sdp
from rpbench.projectors import PROJECTORS
from rpbench.sizes import parse_size
from rpbench.solvers import SOLVERS, Deadline, Solver, report_progress
from rpbench.timing import counting_pauses
from rpbench.traces import MAX_POINTS, TracePoint, decode_trace, encode_trace
from rpbench.trial import recording
from rpbench.trial.run import Trial, run_trial

GRAPH = {"name": "maxcut", "n": 20}
SPARSE_GRAPH = {"name": "maxcut", "n": 500, "degree": 4}
BOUNDED = {"name": "random-sdp", "n": 8, "m": 12}
QP = {"name": "random-qp", "n": 30, "q": 10, "polytope": "cuberot", "radius": 0.5}
PARABOLA = Qp.from_matrices(Q=[[2.0]], c=[-2.0])


def run(family, solver, method="full", problem=None, traced=True, time_limit=None):
    family = FAMILIES.create(family)
    instance = family.build() if problem is None else Instance(problem)
    parts = METHODS.create(method), SOLVERS.create(solver), PROJECTORS.create("gaussian")
    trial = Trial.at(family, instance.problem.shape(), *parts, parse_size("60%"))
    points = []
    recorder = recording.Recorder(points.append) if traced else None
    with counting_pauses():
        record = run_trial(trial, instance, time_limit, recorder=recorder).record
    if traced and recorder.needs_reruns():
        recorder.rerun(Deadline())
    return record, sorted(points)


@pytest.fixture
def every_point(monkeypatch):
    """Otherwise the number of points would depend on the machine's load."""
    monkeypatch.setattr(recording, "_SPACING", 1.0)


@pytest.mark.parametrize(
    ("family", "solver", "method"),
    [
        *((GRAPH, solver, "full") for solver in ("ipm", "low-rank", "admm", "dual-gradient")),
        (SPARSE_GRAPH, "low-rank", "full"),
        (BOUNDED, "admm", "full"),
        ({"name": "packing", "n": 12, "m": 4}, "low-rank", "full"),
        (QP, "constraint-generation", "full"),
        (GRAPH, "auto", "variables"),
        (GRAPH, "auto", {"name": "refine", "gap": 1e-4}),
    ],
)
def test_a_trace_leads_to_the_result_and_changes_no_value(family, solver, method, every_point):
    record, points = run(family, solver, method)
    plain, _ = run(family, solver, method, traced=False)
    np.testing.assert_equal(
        *(
            {k: v for k, v in r.items() if "time" not in k and k != "history"}
            for r in (record, plain)
        )
    )
    first, *_, before, last = points
    assert (last.time, last.objective) == (record["time_total"], record["objective"])
    assert before.objective == pytest.approx(last.objective, rel=1e-3)
    assert first.objective != pytest.approx(last.objective, rel=1e-4)
    assert (first.is_reduced, last.is_reduced) == (method == "variables", False)


def test_bounds_and_feasible_points_enclose_the_optimum(every_point):
    optimum = run(GRAPH, "clarabel", traced=False)[0]["objective"]
    for solver in ("ipm", "low-rank", "admm"):
        _, objective, bound, infeasibility, _ = np.array(run(GRAPH, solver)[1]).T
        assert np.nanmin(bound) >= optimum * (1 - 1e-7)
        assert objective[infeasibility < 1e-9].max(initial=0) <= optimum * (1 + 1e-7)


@pytest.mark.parametrize("solver", ["ipm", "low-rank", "admm"])
@pytest.mark.parametrize("scales", [[1e-6, 1.0, 1e6], [1e-4] * 3])
def test_points_of_a_rescaled_problem_are_in_the_stated_units(solver, scales, every_point):
    d, C = np.array(scales), np.array([[0.0, 1, 2], [1, 0, -1], [2, -1, 0]])
    rows = [*(np.diag(row) for row in np.eye(3)), 1 / np.outer(d, d)]
    problem = Sdp.from_matrices(C / np.outer(d, d), rows, [*d**2, 3.0])
    record, points = run(GRAPH, solver, problem=problem)
    assert record["status"] == "solved"
    assert len(points) > 3
    assert points[-3].objective == pytest.approx(record["objective"], rel=0.05)


@pytest.mark.parametrize(
    ("family", "solver"),
    [
        *((GRAPH, solver) for solver in ("scs", "clarabel", "csdp", "dsdp", "sdpa")),
        *((QP, solver) for solver in ("osqp", "piqp")),
    ],
)
def test_a_solver_without_a_callback_is_rerun_with_growing_limits(family, solver, monkeypatch):
    kind = type(SOLVERS.create(solver))
    if not shutil.which(getattr(kind, "program", "sh")):
        pytest.skip(f"{solver} is not installed")
    limits, solve = [], kind.solve

    def slow_at_first(self, problem, deadline):  # so that no rerun takes as long as the run
        time.sleep(0.3 * (not limits))
        limits.append(self.max_iterations)
        return solve(self, problem, deadline)

    monkeypatch.setattr(kind, "solve", slow_at_first)
    record, points = run(family, solver)
    assert limits[1:4] == [1, 2, 3]
    errors = [abs(point.objective / record["objective"] - 1) for point in points]
    assert errors[0] > 1e-3
    assert len(set(errors)) > 3


class Halving(Solver):
    """A plug-in whose points take long to form."""

    name, kinds = "halving", frozenset({"qp"})

    def solve(self, problem, deadline):
        def point():
            time.sleep(0.3)
            return QpSolution(np.array([0.5]))

        report_progress(replace(problem, c=5 * problem.c), point)  # not the problem that is traced
        report_progress(problem, point)
        if deadline.has_passed():
            return Outcome("timeout")
        return Outcome("solved", QpSolution(np.ones(1), np.zeros(1)))


def test_recording_counts_neither_as_time_nor_towards_the_time_limit():
    record, points = run(QP, Halving(), problem=PARABOLA, time_limit=0.25)
    assert record["status"] == "solved"
    assert record["time_total"] < 0.25
    assert [point.objective for point in points] == [-0.75, -1.0]


def test_a_long_trace_is_thinned_but_keeps_its_ends():
    points = [TracePoint(float(t), -float(t), np.nan, 0.0, False) for t in range(1000, 0, -1)]
    trace = decode_trace(encode_trace(points))
    assert len(trace) == MAX_POINTS
    np.testing.assert_equal(trace[[0, -1]], [[1, -1, np.nan, 0, 0], [1000, -1000, np.nan, 0, 0]])


def test_the_iterates_of_a_packing_problem_are_feasible(every_point):
    record, points = run({"name": "packing", "n": 40, "m": 20}, "low-rank")
    assert len(points) > 10
    assert max(point.infeasibility for point in points) < 1e-6
    assert max(point.objective for point in points) < record["planted_optimum"] + 1e-5
