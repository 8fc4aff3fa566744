"""Small QPs whose answers are known in closed form."""

import numpy as np
import scipy.sparse as sp

from rpbench.problems import Qp

INF = np.inf
Q = np.array([[4.0, 2, 2], [2, 4, 0], [2, 0, 2]])
c = np.array([-8.0, -6, -4])


def unconstrained():
    return Qp.from_matrices(Q, c), -c @ np.linalg.solve(Q, c) / 2


def hock_schittkowski_35():
    return Qp.from_matrices(Q, c, [[1, 1, 2]], (-INF, 3), (0, INF), offset=9), 1 / 9


def maximised():
    A = sp.csr_array([[-1, -1, -2]])
    return Qp.from_matrices(sp.csr_array(-Q), -c, A, (-3, INF), (0, INF), "max", -9), -1 / 9


def nearest_point_of_a_box():
    """The box's point nearest to (3, -3, 0.5, 0) is (1, -1, 0.5, 2), its last side being fixed."""
    target = np.array([3, -3, 0.5, 0])
    bounds = ([-1, -1, -1, 2], [1, 1, 1, 2])
    return Qp.from_matrices(np.eye(4), -target, bounds=bounds, offset=target @ target / 2), 6


def dependent_equalities():
    A, b = [[1, 1, 1], [2, 2, 2], [0, 0, 0]], [3, 6, 0]
    return Qp.from_matrices(np.eye(3), np.zeros(3), A, (b, b)), 1.5


def ranged_and_free_rows():
    rows = ([1, -3, -INF], [2, -2, INF])
    return Qp.from_matrices(np.eye(2), [0, 0], [[1, 0], [0, 1], [1, 1]], rows), 2.5


def linear_program():
    return Qp.from_matrices(None, [3, 2], [[1, 1], [1, 3]], (-INF, [4, 6]), (0, INF), "max"), 12


def singular_hessian():
    return Qp.from_matrices(np.ones((2, 2)), [0, -1], bounds=([-2, -INF], INF)), -2.5


def contradictory_rows():
    return Qp.from_matrices(Q, c, [[1, 1, 1], [1, 1, 1]], ([2, -INF], [INF, 1])), "infeasible"


def equality_outside_the_box():
    return Qp.from_matrices(-Q, c, [[1, 1, 1]], (4, 4), (0, 1), "max"), "infeasible"


def flat_descent():
    return Qp.from_matrices(np.ones((2, 2)), [0, -1], [[1, 0]], (-INF, 1)), "unbounded"


def open_linear_program():
    return Qp.from_matrices(None, [1, 1], [[1, -1]], (1, 1), (0, INF), "max"), "unbounded"


def ray_without_a_feasible_point():
    return Qp.from_matrices(None, [-10, 0], [[0, 1], [0, 1]], ([1, -INF], [INF, 0])), "infeasible"


KNOWN_QPS = [
    unconstrained,
    hock_schittkowski_35,
    maximised,
    nearest_point_of_a_box,
    dependent_equalities,
    ranged_and_free_rows,
    linear_program,
    singular_hessian,
    contradictory_rows,
    equality_outside_the_box,
    flat_descent,
    open_linear_program,
    ray_without_a_feasible_point,
]
