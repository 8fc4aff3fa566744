"""Problems with few active constraints, solved by adding the violated ones in rounds.

The rounds of an SDP are in `ipm/rounds.py`. Those of a strictly convex QP are here.

With Q = L L' and the unconstrained minimum x0, the substitution x = x0 + L^-T u turns the objective
into |u|^2 / 2. The optimal u lies in the span of the constraints that have been added, so each
round is a QP with only that many variables.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, cg

from rpbench.linalg.cholesky import MAX_DENSE_ORDER
from rpbench.linalg.matrices import Indices, dense, diagonal, multiply
from rpbench.problems import Array, Limits, Outcome, Qp, QpSolution, Sdp, Shape
from rpbench.problems.qp.check import relative_slacks
from rpbench.problems.sdp.entry_bounds import bounds_as_rows
from rpbench.solvers.base import SOLVERS, Deadline, stopping_tolerance
from rpbench.solvers.external import ExternalSolver, explicit_nonzeros
from rpbench.solvers.ipm import InteriorPoint
from rpbench.solvers.ipm import rounds as sdp_rounds
from rpbench.solvers.ipm.central_path import follow_central_path
from rpbench.solvers.ipm.hermitian import solve_without_ties
from rpbench.solvers.ipm.presolve import solve_presolved
from rpbench.solvers.monitor import report_iteration
from rpbench.solvers.piqp import Piqp, run_piqp
from rpbench.solvers.tracing import report_progress, trace_through

_MAX_CG_STEPS = 50  # which take about as long as factoring a dense Hessian
_FIRST_ROUND = 50  # constraints; each later round may double their number
_FEW = 0.5  # of the number of variables; with more constraints, a round costs as much as PIQP
_PREFERRED_FROM = 300  # variables; PIQP solves smaller problems in a fraction of a second
_FILLS_IN_FROM = 20  # nonzeros for each variable, from which a sparse factor tends to be dense


@SOLVERS.register
class ConstraintGeneration(ExternalSolver):
    """Built-in method for SDPs and strictly convex QPs in which few inequalities are active."""

    name = "constraint-generation"
    modules = ("piqp",)
    falls_back = True

    def attempts(self, problem: Sdp | Qp, deadline: Deadline) -> Iterator[Outcome]:
        tolerance = stopping_tolerance(self)
        if isinstance(problem, Sdp):
            yield _solve_sdp(problem, 10 * tolerance, deadline)  # which is the default of `ipm`
            return
        if not (problem.sign * diagonal(problem.Q) > 0).all():
            yield _gave_up("the Hessian is not definite")
            return
        x = None if problem.limits.fixed.any() else _conjugate_gradients(problem, tolerance)
        if x is not None and relative_slacks(problem, x).min() >= -tolerance:
            y = np.zeros(len(problem.limits.lower))
            yield Outcome("solved", QpSolution(x, y), measures={"iterations": 0})
        yield _solve_in_rounds(problem, tolerance, deadline)

    def preference(self, shape: Shape) -> float | None:
        equalities = shape.m - shape.inequalities
        if shape.kind == "sdp":
            # No other solver is spared the n^2 / 4 equalities that make X complex.
            has_few = equalities - shape.n**2 / 4 <= sdp_rounds.most_rows(shape.n) / 2
            return 1.5 if "hermitian" in shape.traits and has_few else None
        is_costly = shape.n >= _PREFERRED_FROM and shape.nonzeros >= _FILLS_IN_FROM * shape.n
        return 1.5 if is_costly and equalities <= _FEW * shape.n / 2 else None

    def memory(self, shape: Shape) -> int:
        """For a QP, at least that of PIQP, which `auto` tries next."""
        if shape.kind == "qp":
            return max(24 * shape.n**2 * (shape.n <= MAX_DENSE_ORDER), Piqp().memory(shape))
        m = min(shape.m_with_bounds, sdp_rounds.most_rows(shape.n))
        relaxation = replace(shape, m=m, traits=shape.traits - {"bounded-entries"})
        whole = explicit_nonzeros(shape) if "bounded-entries" in shape.traits else shape.nonzeros
        return InteriorPoint().memory(relaxation) + 300 * (whole + shape.m_with_bounds)


def _solve_sdp(sdp: Sdp, tolerance: float, deadline: Deadline) -> Outcome:
    iterations = InteriorPoint().max_iterations

    def solve(relaxation: Sdp) -> Outcome:
        return solve_presolved(
            relaxation, lambda small: follow_central_path(small, tolerance, iterations, deadline)
        )

    in_rounds = partial(sdp_rounds.solve_in_rounds, solve=solve, tolerance=tolerance)
    as_rows = bounds_as_rows(sdp)
    trace_through(as_rows, sdp)
    return solve_without_ties(as_rows, in_rounds)


def _conjugate_gradients(qp: Qp, tolerance: float) -> Array | None:
    """The unconstrained minimum, if the Hessian is so well conditioned that this finds it soon."""
    Q = LinearOperator((qp.n, qp.n), lambda x: qp.sign * multiply(qp.Q, x), dtype=float)
    jacobi = sp.diags_array(qp.sign / diagonal(qp.Q))
    with np.errstate(all="ignore"):  # a singular Hessian may give a step without curvature
        x, failed = cg(
            Q,
            -qp.sign * qp.c,
            rtol=tolerance / 100,
            maxiter=_MAX_CG_STEPS,
            M=jacobi,
            callback=lambda x: report_progress(qp, QpSolution(x)),
        )
    return None if failed else np.asarray(x)


def _solve_in_rounds(qp: Qp, tolerance: float, deadline: Deadline) -> Outcome:
    if qp.n > MAX_DENSE_ORDER:
        return _gave_up("the Hessian is too large to factor")
    try:
        L = la.cholesky((qp.sign * dense(qp.Q)).T, lower=True, overwrite_a=True)
    except la.LinAlgError:
        return _gave_up("the Hessian is not definite")
    x = centre = la.cho_solve((L, True), -qp.sign * qp.c)
    limits, at_centre = qp.limits, qp.apply(centre)
    shifted = Limits(limits.lower - at_centre, limits.upper - at_centre)
    chosen, columns = np.zeros(0, dtype=np.intp), np.zeros((qp.n, 0))
    y, rounds = np.zeros(len(at_centre)), 0
    while len(new := _violated(qp, x, chosen, tolerance)):
        if deadline.has_passed():
            return Outcome("timeout", message=f"{len(new)} constraints were still to be added")
        chosen, rounds = np.r_[chosen, new], rounds + 1
        if len(chosen) > max(_FEW * qp.n, _FIRST_ROUND):
            return _gave_up("too many constraints are active")
        columns = np.c_[columns, la.solve_triangular(L, _rows(qp, new).T, lower=True)]
        basis, R = la.qr(columns, mode="economic")
        own = Limits(shifted.lower[chosen], shifted.upper[chosen])
        nearest = Qp(np.eye(len(R)), np.zeros(len(R)), R.T, own, Limits.none(len(R)))
        answer = run_piqp(nearest, tolerance / 10).solution
        y[chosen] = answer.y[: len(chosen)]
        if not np.isfinite(np.r_[answer.x, y]).all():
            return _gave_up("a round has no solution")
        x = centre + la.solve_triangular(L, basis @ answer.x, "T", lower=True)
        report_progress(qp, QpSolution(x, y))
        violation = max(0.0, -float(relative_slacks(qp, x).min()))
        report_iteration("constraint-generation", rounds, violation)
    return Outcome("solved", QpSolution(x, y), measures={"iterations": rounds})


def _violated(qp: Qp, x: Array, chosen: Indices, tolerance: float) -> Indices:
    """The constraints to add: every equality, and the inequalities that are violated most."""
    slacks = np.where(qp.limits.fixed, -np.inf, relative_slacks(qp, x))
    slacks[chosen] = np.inf
    most = np.isneginf(slacks).sum() + max(_FIRST_ROUND, len(chosen))
    worst = np.argsort(slacks)[:most]
    return np.sort(worst[slacks[worst] < -tolerance])


def _rows(qp: Qp, index: Indices) -> Array:
    """These rows of [A; I], for a sorted index."""
    m = qp.A.shape[0]
    A = sp.csr_array(qp.A) if sp.issparse(qp.A) else dense(qp.A)
    of_bounds = sp.eye_array(qp.n, format="csr")[index[index >= m] - m]
    return np.vstack([dense(A[index[index < m]]), dense(of_bounds)])


def _gave_up(reason: str) -> Outcome:
    return Outcome("inaccurate", message=f"{reason}; use another solver, such as piqp")
