"""From a CVXPY problem to an `Sdp` or a `Qp`, and from a solution back to its variables."""

import sys
from typing import Any

import numpy as np
import scipy.sparse as sp

from rpbench.errors import InputError
from rpbench.formats.cvxpy.compilation import ConicProblem, compiled
from rpbench.formats.cvxpy.elimination import as_sdp
from rpbench.problems import Qp, Sdp


def is_cvxpy_problem(value: object) -> bool:
    """Whoever has made such a problem has imported CVXPY."""
    return "cvxpy" in sys.modules and isinstance(value, sys.modules["cvxpy"].Problem)


def from_cvxpy(problem: Any) -> Sdp | Qp:
    """Convert a CVXPY problem. `rpbench.solve` and a grid do this themselves.

    Parameters
    ----------
    problem : cvxpy.Problem
        An SDP, an LP or a convex QP. It may have second-order cones and complex variables.

    Returns
    -------
    Sdp or Qp
        A `Qp` if all constraints are linear. Its objective is the value that CVXPY reports. The
        largest PSD variable is the first block, of twice its order if it is complex.

    Examples
    --------
    >>> import cvxpy as cp, rpbench
    >>> X = cp.Variable((3, 3), PSD=True)
    >>> sdp = rpbench.from_cvxpy(cp.Problem(cp.Maximize(cp.sum(X)), [cp.diag(X) == 1]))
    >>> sdp.shape().blocks, sdp.m
    ((3,), 3)
    """
    conic = compiled(problem)
    return as_sdp(conic)[0] if conic.psd or conic.second_order else _as_qp(conic)


def write_back(problem: Any, solution: Any) -> None:
    """Set the values of a CVXPY problem's variables to a retrieved solution.

    That point need be neither optimal nor feasible, so the problem's `status` and `value` become
    None. `problem.objective.value` gives the objective at the point.

    Parameters
    ----------
    problem : cvxpy.Problem
        The problem, with the parameter values that it had in the run.
    solution : solution
        From `rpbench.solve(problem).solution` or `rpbench.load_solution`.

    Examples
    --------
    >>> import cvxpy as cp, rpbench
    >>> x = cp.Variable()
    >>> problem = cp.Problem(cp.Minimize(cp.square(x - 3)), [x <= 2])
    >>> rpbench.write_back(problem, rpbench.solve(problem).solution)
    >>> round(float(x.value), 4), problem.status
    (2.0, None)
    """
    if solution is None:
        raise InputError("the run has no solution to write back; see its status")
    conic = compiled(problem)
    if conic.psd or conic.second_order:
        sdp, substitution = as_sdp(conic)
        expected = sdp.shape().blocks, len(sdp.scalars.c)
    else:
        substitution, expected = None, ((), len(conic.c))
    if (
        tuple(len(X.dense()) for X in getattr(solution, "blocks", ())),
        len(solution.x),
    ) != expected:
        raise InputError("the solution has other sizes than this CVXPY problem")
    conic.assign(problem, substitution.point(solution) if substitution else solution.x)


def _as_qp(conic: ConicProblem) -> Qp:
    """An inequality with a single unknown becomes a bound."""
    A, b, n = conic.A, conic.b, len(conic.c)
    is_equality = np.arange(len(b)) < conic.zeros
    is_bound = ~is_equality & (np.diff(A.indptr) == 1)
    places = A.indptr[:-1][is_bound]
    columns, limits, is_upper = A.indices[places], b[is_bound] / A.data[places], A.data[places] > 0
    lower, upper = np.full(n, -np.inf), np.full(n, np.inf)
    np.maximum.at(lower, columns[~is_upper], limits[~is_upper])
    np.minimum.at(upper, columns[is_upper], limits[is_upper])
    if (lower > upper).any():  # as rows, they get the status `infeasible`
        is_bound[:], lower[:], upper[:] = False, -np.inf, np.inf
    rows = np.where(is_equality, b, -np.inf)[~is_bound], b[~is_bound]
    half = sp.csr_array((n, n)) if conic.P is None else sp.triu(conic.P, format="csr")
    Q = half + sp.triu(half, 1).T
    return Qp.from_matrices(
        *(conic.sign * Q, conic.sign * conic.c, A[np.flatnonzero(~is_bound)]),
        rows=rows,
        bounds=(lower, upper),
        sense=conic.sense,
        offset=conic.sign * conic.offset,
    )
