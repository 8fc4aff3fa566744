import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rpbench.problems import Constraints, Dense, Outcome, Sdls, SdpSolution

# The nearest correlation matrix is all ones, at the multipliers (-1, -1) and the value 1.
PROBLEM = Sdls(np.array([[1.0, 2.0], [2.0, 1.0]]), Constraints.diagonal(2), np.ones(2))
Y = -np.ones(2)


@pytest.mark.parametrize(
    ("X", "y", "message"),
    [
        (np.ones((2, 2)), Y, ""),
        (np.eye(2), Y, "duality gap"),
        (np.ones((2, 2)), 0 * Y, "duality gap"),
        (np.ones((2, 2)), None, "no multipliers"),
        (np.full((2, 2), 1.5), Y, "residual 2.9e-01"),
        (PROBLEM.G, Y, "cone violation 2.5e-01"),
    ],
)
def test_solved_needs_a_feasible_point_and_a_closed_gap(X, y, message):
    outcome = PROBLEM.verify(Outcome("solved", SdpSolution((Dense(X),), y=y)))
    assert outcome.status == ("inaccurate" if message else "solved")
    assert message in outcome.message
    assert outcome.objective == pytest.approx(np.square(X - PROBLEM.G).sum() / 2)


@given(st.tuples(st.floats(-10, 10), st.floats(-10, 10)))
def test_the_dual_objective_never_exceeds_the_minimum(y):
    assert PROBLEM.lower_bound(np.array(y)) <= 1 + 1e-12


def test_a_false_ray_proves_nothing():
    for status in ("infeasible", "unbounded"):
        assert PROBLEM.verify(Outcome(status, certificate=Y)).status == "inaccurate"
