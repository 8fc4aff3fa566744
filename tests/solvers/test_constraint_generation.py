"""`constraint-generation` against other solvers on the whole problem."""

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

import rpbench
from rpbench.problems import Limits, Qp, Sdp
from rpbench.solvers import Deadline
from rpbench.solvers.ipm import InteriorPoint
from rpbench.solvers.ipm.elastic import solve_elastic


def solve(problem, solver, **arguments):
    return rpbench.solve(problem, solver=solver, reference="none", **arguments).record


@given(st.integers(0, 10**6), st.integers(0, 3), st.sampled_from(["min", "max"]))
def test_rows_bounds_and_equalities(seed, equalities, sense):
    rng, n, m = np.random.default_rng(seed), 12, 20
    half, A, inside = rng.normal(size=(n, n)), rng.normal(size=(m, n)), rng.normal(size=n)
    widths = rng.random((2, m)) * (np.arange(m) >= equalities)
    rows = Limits(A @ inside - widths[0], A @ inside + widths[1])
    Q = (half @ half.T + np.eye(n)) * (1 if sense == "min" else -1)
    qp = Qp(Q, 5 * rng.normal(size=n), A, rows, Limits(inside - 0.1, np.full(n, np.inf)), sense)
    ours, other = solve(qp, "constraint-generation"), solve(qp, "piqp")
    assert ours["status"] == "solved", ours["message"]
    assert ours["objective"] == pytest.approx(other["objective"], rel=1e-6, abs=1e-6)


@pytest.mark.parametrize(
    ("options", "solver", "has_rounds"),
    [
        ({}, "constraint-generation", False),
        ({"polytope": "cuberot", "radius": 1.0}, "constraint-generation", True),
        ({"polytope": "cuberot", "radius": 0.05}, "piqp", True),
    ],
)
def test_auto_uses_it_unless_many_constraints_are_active(options, solver, has_rounds):
    family = {"name": "random-qp", "n": 300, "q": 20, **options}
    ours, other = solve(None, "auto", family=family), solve(None, "piqp", family=family)
    assert (ours["status"], ours["solver_used"]) == ("solved", solver)
    assert (ours["iterations"] > 0) == has_rounds
    assert ours["objective"] == pytest.approx(other["objective"], rel=1e-6)


@pytest.mark.parametrize("case", ["3_lmbd", "5_pjm", "14_ieee"])
def test_a_power_network_agrees_with_the_interior_point_method(data, case):
    path = data / f"pglib/pglib_opf_case{case}.m"
    ours, other = solve(path, "constraint-generation"), solve(path, "ipm")
    assert ours["status"] == "solved", ours["message"]
    assert ours["objective"] == pytest.approx(other["objective"], rel=1e-5, abs=1e-6)


def test_auto_solves_a_power_network_of_table_3(data):
    record = solve(data / "pglib/pglib_opf_case73_ieee_rts.m", "auto", tolerance=1e-4)
    assert (record["status"], record["solver_used"]) == ("solved", "constraint-generation")


@pytest.mark.parametrize("trace", [2.0, -1.0])
def test_a_hermitian_matrix_in_real_form_has_its_least_eigenvalue(trace):
    N, rng = 3, np.random.default_rng(0)
    H = rng.normal(size=(N, N)) + 1j * rng.normal(size=(N, N))
    H += H.conj().T
    J, unit = np.kron([[0, -1], [1, 0]], np.eye(N)), np.eye(2 * N)
    entries = (np.outer(unit[i], unit[j]) for i in range(2 * N) for j in range(i, 2 * N))
    ties = [tie for E in entries if (tie := E + E.T - J @ (E + E.T) @ J.T).any()]
    cost = np.block([[H.real, -H.imag], [H.imag, H.real]]) / 2
    rows = [sp.csr_array(row) for row in (unit, *ties)]
    sdp = Sdp.from_matrices(cost, rows, [trace, *[0] * len(ties)])
    assert "hermitian" in sdp.shape().traits
    record = solve(sdp, "constraint-generation")
    assert record["status"] == ("solved" if trace > 0 else "infeasible")
    if trace > 0:
        assert record["objective"] == pytest.approx(np.linalg.eigvalsh(H)[0], rel=1e-5)


@pytest.mark.parametrize(("price", "status"), [(1e3, "solved"), (1e-3, "inaccurate")])
@pytest.mark.parametrize("sense", ["min", "max"])
def test_a_penalty_gives_the_optimum_only_if_it_is_high_enough(price, status, sense):
    sdp = Sdp.from_matrices(
        np.diag([2.0, 3.0]) * (1 if sense == "min" else -1), [np.eye(2)], [1], sense
    )
    outcome = sdp.verify(solve_elastic(sdp, lambda p: InteriorPoint().solve(p, Deadline()), price))
    assert outcome.status == status
    assert (abs(outcome.objective) == pytest.approx(2, rel=1e-5)) == (status == "solved")
