"""The independent check of an SDP's solutions and certificates, from its data alone."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import scipy.sparse as sp

from rpbench.problems.base import TOLERANCE, Check, Outcome
from rpbench.problems.definiteness import is_definite
from rpbench.problems.entry_bounds import bounds_as_rows
from rpbench.problems.matrices import Array, Matrix, dense, frobenius_norm

if TYPE_CHECKING:
    from rpbench.problems.sdp import Block, Sdp, SdpSolution

# A ray proves that any feasible point is at least 1 / RAY_TOLERANCE times larger than the data
# suggest, which in floating point is what infeasible means.
RAY_TOLERANCE = 1e-7


def check(sdp: "Sdp", solution: "SdpSolution") -> Check:
    return Check(sdp.objective(solution), residual(sdp, solution), cone_violation(sdp, solution))


def is_feasible(sdp: "Sdp", solution: "SdpSolution") -> bool:
    return residual(sdp, solution) <= TOLERANCE and cone_violation(sdp, solution) <= TOLERANCE


def residual(sdp: "Sdp", solution: "SdpSolution") -> float:
    """The 2-norm of the constraints' violations, over 1 + the 2-norm of b."""
    return float(_violation(sdp, sdp.apply(solution) - sdp.b) / (1 + np.linalg.norm(sdp.b)))


def cone_violation(sdp: "Sdp", solution: "SdpSolution") -> float:
    """The worst relative violation of definiteness, nonnegativity and entrywise bounds."""
    x = solution.x
    worst = [-x[~sdp.scalars.free].min(initial=0) / (1 + abs(x).max(initial=0))]
    for block, X in zip(sdp.blocks, solution.blocks, strict=True):
        worst.append(X.cone_violation())
        if block.is_bounded:
            entries = X.dense()
            worst.append(bound_violation(block, entries).max() / (1 + abs(entries).max()))
    return abs(float(np.max(worst)))


def bound_violation(block: "Block", X: Array) -> Array:
    """How far each entry of X lies outside its bounds."""
    lower = -np.inf if block.lower is None else block.lower
    upper = np.inf if block.upper is None else block.upper
    return np.asarray(abs(X - np.clip(X, lower, upper)))


def dual_slack(sdp: "Sdp", block: "Block", y: Array) -> Matrix:
    """The matrix that is PSD when y is dual feasible."""
    image = block.A.adjoint(y)
    if sp.issparse(block.C) and sp.issparse(image):
        return sdp.sign * (block.C - image)
    slack = np.asarray(dense(block.C) - image)
    slack *= sdp.sign
    return slack


def proves_infeasible(sdp: "Sdp", y: Array) -> bool:
    """Farkas' lemma: b'y > 0, while y'(A(X) + A x) <= 0 throughout the cone."""
    sdp = bounds_as_rows(sdp)
    if y.shape != sdp.b.shape or not np.isfinite(y).all():
        return False
    y = np.where(sdp.relations * y < 0, 0.0, y)
    value = float(sdp.b @ y)
    if not value > 1e-12 * float(abs(sdp.b) @ abs(y)):
        return False
    allowance = RAY_TOLERANCE * value / _natural_size(sdp)
    image = sdp.scalars.A.T @ y
    if np.where(sdp.scalars.free, abs(image), image).max(initial=0) > allowance:
        return False
    return all(is_definite(-block.A.adjoint(y), allowance) for block in sdp.blocks)


def proves_unbounded(sdp: "Sdp", ray: "SdpSolution") -> bool:
    """A direction in the cone that improves the objective and moves no constraint."""
    sdp = bounds_as_rows(sdp)
    improvement = -sdp.sign * (sdp.objective(ray) - sdp.offset)
    if not improvement > 0:
        return False
    size = sum(abs(X.trace()) for X in ray.blocks) + abs(ray.x).sum()
    cost = _cost_norm(sdp)
    drift = _violation(sdp, sdp.apply(ray) / row_norms(sdp))
    outside = cone_violation(sdp, ray) * (1 + size)
    return bool(max(drift, outside) * cost <= RAY_TOLERANCE * improvement)


def verify(sdp: "Sdp", outcome: Outcome) -> Outcome:
    """Keep a status only if the data prove it."""
    if outcome.status == "infeasible":
        proved = outcome.certificate is not None and proves_infeasible(sdp, outcome.certificate)
        return outcome if proved else outcome.unproved()
    if outcome.status == "unbounded":
        proved = outcome.certificate is not None and proves_unbounded(sdp, outcome.certificate)
        return outcome if proved else outcome.unproved()
    if outcome.solution is None:
        return outcome.unproved() if outcome.status == "solved" else outcome
    rating = check(sdp, outcome.solution)
    if not math.isfinite(rating.objective):
        return Outcome("inaccurate", message="the solver's answer is not finite")
    outcome = replace(outcome, objective=rating.objective)
    if outcome.status == "solved" and (fault := _fault(sdp, outcome.solution, rating)):
        return replace(outcome, status="inaccurate", message=fault)
    return outcome


def duality_gap(sdp: "Sdp", solution: "SdpSolution") -> float:
    b = bounds_as_rows(sdp).b
    if solution.y is None or solution.y.shape != b.shape:
        return math.inf
    primal, dual = sdp.objective(solution), float(b @ solution.y) + sdp.offset
    return abs(primal - dual) / (1 + abs(primal) + abs(dual))


def _fault(sdp: "Sdp", solution: "SdpSolution", rating: Check) -> str | None:
    """Why the solution is not proved optimal."""
    if not rating.is_feasible():
        return f"residual {rating.residual:.1e}, cone violation {rating.cone_violation:.1e}"
    sdp, y = bounds_as_rows(sdp), solution.y
    if y is None or y.shape != sdp.b.shape:
        return "the solver gave no multipliers, so optimality cannot be checked"
    dual = float(sdp.b @ y) + sdp.offset
    scale = 1 + abs(rating.objective) + abs(dual)
    gap = abs(rating.objective - dual) / scale
    if not gap <= TOLERANCE:
        return f"relative duality gap {gap:.1e}"
    # A small residual can buy much objective where the multipliers are large.
    excess = sdp.apply(solution) - sdp.b
    bought = abs(float(y @ np.where(sdp.relations * excess > 0, 0.0, excess))) / scale
    if not bought <= 2 * TOLERANCE:
        return f"the residual is worth {bought:.1e} of the objective"
    return None if _is_dual_feasible(sdp, solution, y, scale) else "the multipliers are infeasible"


def _is_dual_feasible(sdp: "Sdp", solution: "SdpSolution", y: Array, scale: float) -> bool:
    """Feasible to the tolerance, and so nearly that a point of this size gains little by it."""
    size = sum(X.trace() for X in solution.blocks) + abs(solution.x).sum()
    allowance = TOLERANCE * min(1 + _cost_norm(sdp), 10 * scale / max(size, 1e-300))
    reduced = sdp.sign * (sdp.scalars.c - sdp.scalars.A.T @ y)
    wrong = np.r_[np.where(sdp.scalars.free, abs(reduced), -reduced), -sdp.sign * sdp.relations * y]
    if wrong.max(initial=0) > allowance:
        return False
    return all(is_definite(dual_slack(sdp, block, y), allowance) for block in sdp.blocks)


def _violation(sdp: "Sdp", excess: Array) -> float:
    return float(np.linalg.norm(np.where(sdp.relations * excess > 0, 0.0, excess)))


def _cost_norm(sdp: "Sdp") -> float:
    norms = [frobenius_norm(block.C) for block in sdp.blocks]
    return float(np.linalg.norm(np.r_[norms, sdp.scalars.c]))


def row_norms(sdp: "Sdp") -> Array:
    """The size of each constraint's coefficients; 1 where it has none."""
    squares = sum((block.A.squared_sizes() for block in sdp.blocks), np.zeros(sdp.m))
    squares += (sdp.scalars.A * sdp.scalars.A).sum(axis=1)
    return np.asarray(np.sqrt(np.where(squares > 0, squares, 1.0)))


def _natural_size(sdp: "Sdp") -> float:
    """The least size of a feasible point that any one constraint implies."""
    return float((abs(sdp.b) / row_norms(sdp)).max())
