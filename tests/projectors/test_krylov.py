import numpy as np
import scipy.linalg as la
from scipy.sparse.linalg import cg

from rpbench.projectors import Guide
from rpbench.projectors.krylov import DIRECTIONS, krylov_rows

rng = np.random.default_rng(0)
F, GRADIENT, P = rng.normal(size=(60, 60)), rng.normal(size=60), rng.normal(size=(20, 60))
Q = F @ F.T + 10 * np.eye(60)


def test_the_first_rows_hold_what_conjugate_gradients_find_and_the_rest_stay_random():
    rows = krylov_rows(P, Guide(Q, gradient=GRADIENT))
    iterate, _ = cg(Q, -GRADIENT, maxiter=DIRECTIONS, rtol=0)
    basis = la.orth(rows[:DIRECTIONS].T)
    np.testing.assert_allclose(basis @ (basis.T @ iterate), iterate, atol=1e-10)
    np.testing.assert_array_equal(rows[DIRECTIONS:], P[DIRECTIONS:])


def test_an_exhausted_krylov_space_leaves_more_rows_random():
    for matrix, gradient, used in (
        (np.eye(60), GRADIENT, 1),
        (0 * Q, GRADIENT, 1),
        (Q, 0 * GRADIENT, 0),
    ):
        rows = krylov_rows(P, Guide(matrix, gradient=gradient))
        np.testing.assert_array_equal(rows[used:], P[used:])
        assert np.linalg.matrix_rank(rows) == len(P)


def test_the_directions_stay_within_the_equalities():
    rows = krylov_rows(P[:3], Guide(Q, gradient=GRADIENT, tangent=lambda v: v - v.mean()))
    np.testing.assert_allclose(rows.sum(axis=1), 0, atol=1e-12)
    assert np.linalg.matrix_rank(rows) == 3
