"""The feasible point around which a QP is projected, and the directions that are open there."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.sparse.linalg import splu

from rpbench.problems import Array, Matrix, Outcome, Qp, QpSolution
from rpbench.problems.matrices import dense, is_thin
from rpbench.problems.qp_check import units
from rpbench.solvers import SOLVERS, Deadline
from rpbench.solvers.outside import compressed

_NO_ROOM = 1e-7  # relative distance to a limit below which it is taken to be an equality
_REGULARISATION = 1e-13  # lets dependent equalities be factored
_REFINEMENTS = 3


@dataclass(frozen=True, eq=False)
class Anchor:
    """A point in the relative interior of the polytope.

    Around a point on the boundary, a random subspace would leave the polytope at once.
    """

    x: Array
    # Which entries of (Ax, x) cannot move: equalities, and inequalities that always bind.
    held: NDArray[np.bool_]
    tangent: Callable[[Array], Array] | None  # projects columns onto the directions that keep them
    seconds: float


def find_anchor(qp: Qp) -> Anchor | Outcome:
    """The origin if it will do, or else a central point, or else why there is none."""
    start = time.perf_counter()
    x, limits = np.zeros(qp.n), qp.limits
    held = limits.fixed
    if not np.where(held, limits.lower == 0, (limits.lower < 0) & (limits.upper > 0)).all():
        centre = _centre(qp)
        if centre.solution is None or not qp.check(centre.solution).is_feasible():
            return centre
        x = np.where(qp.bounds.fixed, qp.bounds.lower, centre.solution.x)
        held |= limits.room(qp.apply(x), units(qp)) <= _NO_ROOM
    tangent = _tangent(qp.A, held) if held.any() else None
    return Anchor(x, held, tangent, time.perf_counter() - start)


def _centre(qp: Qp) -> Outcome:
    """Without an objective, an interior-point method ends in the relative interior."""
    feasibility = Qp(sp.csr_array((qp.n, qp.n)), np.zeros(qp.n), qp.A, qp.rows, qp.bounds)
    return SOLVERS.create("auto").solve(feasibility, Deadline())


def _tangent(A: Matrix, held: NDArray[np.bool_]) -> Callable[[Array], Array]:
    rows, moving = held[: A.shape[0]], ~held[A.shape[0] :]
    E = compressed(A)[rows][:, moving]
    lengths = np.sqrt(np.ravel(E.power(2).sum(axis=1)))
    E = sp.diags_array(1 / np.where(lengths > 0, lengths, 1)) @ E
    project = _sparse_null_projection(E) if is_thin(E) else _dense_null_projection(dense(E))

    def tangent(vectors: Array) -> Array:
        projected = np.zeros_like(vectors)
        if moving.any():
            projected[moving] = project(vectors[moving])
        return projected

    return tangent


def _dense_null_projection(E: Array) -> Callable[[Array], Array]:
    normals = la.orth(E.T)
    return lambda vectors: vectors - normals @ (normals.T @ vectors)


def _sparse_null_projection(E: Matrix) -> Callable[[Array], Array]:
    m, n = E.shape
    if not m or not n:
        return lambda vectors: vectors
    system = [[sp.eye_array(n), E.T], [E, -_REGULARISATION * sp.eye_array(m)]]
    factor = splu(sp.block_array(system, format="csc"))

    def project(vectors: Array) -> Array:
        for _ in range(_REFINEMENTS):
            vectors = vectors - factor.solve(np.r_[np.zeros_like(vectors), E @ vectors])[:n]
        return vectors

    return project


def pulled_inside(qp: Qp, anchor: Anchor, x: Array) -> QpSolution:
    """The last point on the way from the anchor to x that meets every inequality."""
    limits, start = qp.limits[~anchor.held], qp.apply(anchor.x)[~anchor.held]
    end = qp.apply(x)[~anchor.held]
    stop = np.clip(end, limits.lower, limits.upper)
    outside = stop != end
    step = ((stop - start)[outside] / (end - start)[outside]).min(initial=1)
    return QpSolution(anchor.x + step * (x - anchor.x))
