import numpy as np
import pytest
import scipy.sparse as sp

from rpbench.problems import Factored, Outcome, PsdProjection, PsdSolution

X = np.diag([4.0, 1.0, -2.0])


def claim(diagonal):
    return Outcome("solved", PsdSolution(Factored(np.diag(np.sqrt(diagonal)))))


@pytest.mark.parametrize("form", [np.asarray, sp.csr_array])
@pytest.mark.parametrize("size", [1e-9, 1.0, 1e9])
@pytest.mark.parametrize(
    ("diagonal", "status"),
    [
        ([4, 1, 0], "solved"),
        ([4, 0, 0], "inaccurate"),  # complementary, but misses an eigenvalue
        ([4, 1, 0.01], "inaccurate"),  # above X, but not complementary
        ([4.001, 1, 0], "inaccurate"),
    ],
)
def test_only_the_projection_is_solved(form, size, diagonal, status):
    outcome = PsdProjection(form(size * X)).verify(claim(size * np.array(diagonal)))
    assert outcome.status == status
    assert outcome.objective / size == pytest.approx(np.linalg.norm(X - np.diag(diagonal)))


def test_a_small_distance_keeps_its_digits():
    outcome = PsdProjection(np.diag([1e8, -1e-3])).verify(claim([1e8, 0]))
    assert outcome.objective == pytest.approx(1e-3)


def test_a_claim_without_a_finite_solution_is_inaccurate():
    for outcome in (Outcome("solved"), Outcome("infeasible"), claim([np.nan, 1, 0])):
        assert PsdProjection(X).verify(outcome).status == "inaccurate"
