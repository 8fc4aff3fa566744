"""PIQP, the proximal interior-point method of Schwan et al. (2023)."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from rpbench.linalg.matrices import dense
from rpbench.problems import Limits, Matrix, Outcome, Qp, QpSolution, Shape
from rpbench.solvers.base import SOLVERS, Deadline, stopping_tolerance
from rpbench.solvers.external import ExternalSolver, iterations_option, to_csc
from rpbench.solvers.monitor import is_verbose

_DENSE_THRESHOLD = 0.02  # above this fraction of nonzeros, a sparse factor fills in
_MAX_ITERATIONS = 250  # PIQP's default


@SOLVERS.register
class Piqp(ExternalSolver):
    """PIQP, an interior-point method for dense or sparse convex QPs."""

    name = "piqp"
    modules = ("piqp",)
    kinds = frozenset({"qp"})
    falls_back = True

    max_iterations: int = iterations_option(_MAX_ITERATIONS)

    def attempts(self, problem: Qp, deadline: Deadline) -> Iterator[Outcome]:
        for divisor in (1, 1000):
            yield run_piqp(problem, stopping_tolerance(self) / divisor, self.max_iterations)
            if deadline.has_passed():  # PIQP has no time limit of its own
                yield Outcome("timeout", message="PIQP had no verified solution at the time limit")
        # PIQP returns no certificates, so each is computed from an auxiliary QP that is solvable.
        violation = run_piqp(_least_violation(problem), self.tolerance / 1000).solution
        yield Outcome("infeasible", certificate=violation.y[: len(problem.limits.lower)])
        descent = run_piqp(_steepest_ray(problem), self.tolerance / 1000).solution
        yield Outcome("unbounded", certificate=descent.x)

    def preference(self, shape: Shape) -> float | None:
        return 1

    def memory(self, shape: Shape) -> int:
        if shape.nonzeros < _DENSE_THRESHOLD * shape.n * (shape.n + shape.m):
            return super().memory(shape)
        return 8 * shape.n * (6 * shape.n + 3 * shape.m)


def run_piqp(qp: Qp, tolerance: float, max_iterations: int = _MAX_ITERATIONS) -> Outcome:
    """Run PIQP once and return its last iterate for checking, whatever status it reports."""
    import piqp

    equal, ranged = qp.rows.fixed, qp.rows.limited & ~qp.rows.fixed
    is_dense = _nonzeros(qp.Q) + _nonzeros(qp.A) >= _DENSE_THRESHOLD * qp.n * (qp.n + len(equal))
    solver, convert = (piqp.DenseSolver(), dense) if is_dense else (piqp.SparseSolver(), to_csc)
    settings = solver.settings
    settings.max_iter, settings.verbose = max_iterations, is_verbose()
    settings.eps_abs = settings.eps_duality_gap_abs = tolerance
    settings.eps_rel = settings.eps_duality_gap_rel = tolerance / 10
    A = convert(qp.A)
    solver.setup(
        convert(qp.sign * convert(qp.Q).T),
        qp.sign * qp.c,
        convert(A[equal]),
        qp.rows.lower[equal],
        convert(A[ranged]),
        qp.rows.lower[ranged],
        qp.rows.upper[ranged],
        qp.bounds.lower,
        qp.bounds.upper,
    )
    solver.solve()
    result = solver.result
    y = np.zeros(len(equal))
    y[equal], y[ranged] = result.y, result.z_u - result.z_l
    solution = QpSolution(np.array(result.x), np.r_[y, result.z_bu - result.z_bl])
    return Outcome("solved", solution, measures={"iterations": result.info.iter})


def _nonzeros(matrix: Matrix) -> int:
    return int(matrix.nnz if sp.issparse(matrix) else np.count_nonzero(dense(matrix)))


def _least_violation(qp: Qp) -> Qp:
    """Minimise |v|^2 / 2 with Ax + v within the limits. Its multipliers are a Farkas ray."""
    m = qp.A.shape[0]
    Q = sp.diags_array(np.repeat([0.0, 1.0], [qp.n, m]), format="csr")
    A = sp.hstack([to_csc(qp.A), sp.eye_array(m)], format="csr")
    return Qp(Q, np.zeros(qp.n + m), A, qp.rows, qp.bounds.followed_by(Limits.none(m)))


def _steepest_ray(qp: Qp) -> Qp:
    """Find the direction d nearest to -c that has Qd = 0 and that no constraint blocks."""
    A = sp.vstack([to_csc(qp.A), to_csc(qp.Q)], format="csr")
    rows = qp.rows.directions().followed_by(Limits(np.zeros(qp.n), np.zeros(qp.n)))
    return Qp(sp.eye_array(qp.n, format="csr"), qp.sign * qp.c, A, rows, qp.bounds.directions())
