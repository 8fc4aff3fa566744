"""One predictor-corrector step of Mehrotra (1992)."""

from collections.abc import Sequence

import numpy as np

from rpbench.problems import Array, Matrix
from rpbench.solvers.ipm.cones import Interior
from rpbench.solvers.ipm.newton import Aim, BreakdownError, Direction, NewtonSystem
from rpbench.solvers.ipm.standard_form import Point, StandardForm, inner, norm, values


def next_point(
    form: StandardForm, point: Point, system: NewtonSystem, guess: Direction, allowance: float
) -> Point:
    """Correct the predictor `guess` and follow it. The step may miss A(X) = b by `allowance`."""
    primal = min(1.0, _longest(form, point.X, guess.dX))
    dual = min(1.0, _longest(form, point.Z, guess.dZ))
    aim = _aim(form, point, guess, primal, dual)
    step, image = system.refined(system.corrector(aim, guess), aim.left, allowance)

    share = 0.9 + 0.09 * min(primal, dual)
    primal, X = _advance(form, point.X, step.dX, share)
    dual, Z = _advance(form, point.Z, step.dZ, share)
    if max(primal, dual) < 1e-8:
        raise BreakdownError("the steps became too short")
    kept, residuals = 1 - dual * aim.reach, point.dual_residuals
    residuals = [kept * R for R in residuals] if residuals and kept > 0 else None
    u, y = point.u + primal * step.du, point.y + dual * step.dy
    return Point(X, u, y, Z, point.primal_residual - primal * image, residuals)


def _aim(form: StandardForm, point: Point, guess: Direction, primal: float, dual: float) -> Aim:
    """`primal` and `dual` are how far the predictor can be followed."""
    X = values(point.X)
    gap, dual_worth = inner(X, values(point.Z)), -float(point.u @ (form.c - form.F.T @ point.y))
    dual_worth -= inner(X, point.dual_residuals) if point.dual_residuals else 0.0
    # A dual residual that is worth more than the gap shows that X is too small, or unbounded.
    # Asking for all of it to go would jam the iterates, so X grows along the central path.
    if dual_worth * (1 - dual) > gap > 0:
        return Aim(5 * gap / form.degree, 0.0, np.zeros(len(form.b)), 0.7 * dual)
    mu = _target(form, point, guess, primal, dual)
    # A predictor that can hardly be followed says little about the second-order error.
    return Aim(mu, min(1.0, 10 * primal * dual), _harmless_residual(form, point, mu), 1.0)


def _target(
    form: StandardForm, point: Point, guess: Direction, primal: float, dual: float
) -> float:
    """The mu to aim at: the smaller, the further the predictor got."""
    X, Z = values(point.X), values(point.Z)
    gap = inner(X, Z)
    if gap <= 0:
        return 0.0
    reached = gap + primal * inner(Z, guess.dX) + dual * inner(X, guess.dZ)
    reached += primal * dual * inner(guess.dX, guess.dZ)
    exponent = max(1.0, 3 * min(primal, dual) ** 2)
    most = 0.5 if min(primal, dual) > 0.15 else 0.9  # a very short predictor calls for centring
    sigma = min(most, (max(0.0, reached) / gap) ** exponent)
    # While the residual is worth more than the gap, a smaller mu would only jam the iterates.
    worth = float(point.y @ point.primal_residual) * (1 - primal)
    return float(max(sigma * gap, worth) / form.degree)


def _harmless_residual(form: StandardForm, point: Point, mu: float) -> Array:
    """The part of the primal residual that is too small to matter beside the next gap.

    Where the feasible set has no interior, removing it would pin X to the boundary early.
    """
    residual, gap = point.primal_residual, mu * form.degree
    relative_gap = gap / (1 + abs(float(form.b @ point.y)) + gap)
    by_size = 0.01 * relative_gap * (1 + norm([form.b])) / (norm([residual]) or 1)
    by_worth = 0.3 * gap / (abs(float(point.y @ residual)) or 1)
    return residual * min(0.5, by_size, by_worth)


def _longest(form: StandardForm, X: Sequence[Interior], dX: Sequence[Matrix]) -> float:
    parts = zip(form.cones, X, dX, strict=True)
    return min((cone.longest_step(x, dx) for cone, x, dx in parts), default=np.inf)


def _advance(
    form: StandardForm, X: Sequence[Interior], dX: Sequence[Matrix], share: float
) -> tuple[float, list[Interior]]:
    """Go a share of the way to the boundary, or the whole step if that is nearer."""
    length = min(1.0, share * _longest(form, X, dX))
    for _ in range(30):
        moved = form.interior([x.value + length * dx for x, dx in zip(X, dX, strict=True)])
        if moved is not None:
            return length, moved
        length *= 0.8
    raise BreakdownError("no step stays inside the cone")
