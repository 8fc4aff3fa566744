"""The Riemannian trust-region method (Absil, Baker and Gallivan 2007) on a product of spheres."""

from collections.abc import Iterator

import numpy as np

from rpbench.problems import Array
from rpbench.solvers.low_rank.manifold.objective import SphereObjective, SpherePoint, unit_rows

_MAX_STEPS = 300  # bounds the time spent on a rank that is too low
_MAX_CG_ITERATIONS = 1000  # bounds the time of one step when the Hessian is ill-conditioned


def descend(objective: SphereObjective, point: SpherePoint) -> Iterator[SpherePoint]:
    """Yield the starting point and each accepted iterate, until the gradient is negligible."""
    yield point
    first_gradient = np.linalg.norm(point.gradient)
    radius = 0.5 * np.sqrt(objective.diagonal(point).sum())
    for _ in range(_MAX_STEPS):
        progress = np.linalg.norm(point.gradient) / (first_gradient or 1.0)
        if progress < 1e-11:
            return
        accuracy = max(0.01, min(0.2, progress**0.25))
        step, predicted, is_on_boundary = _truncated_cg(objective, point, radius, accuracy)
        candidate = objective.at(unit_rows(point.V + step))
        rounding = 1e-14 * abs(point.y).sum()
        ratio = (float((point.y - candidate.y).sum()) + rounding) / (predicted + rounding)
        if ratio < 0.25:
            radius /= 4
        elif ratio > 0.75 and is_on_boundary:
            radius *= 2
        if ratio > 0.05:
            point = candidate
            yield point


def _truncated_cg(
    objective: SphereObjective, point: SpherePoint, radius: float, accuracy: float
) -> tuple[Array, float, bool]:
    """Minimise the quadratic model in the trust region, by Steihaug's conjugate gradients.

    Returns the step, the decrease that the model predicts, and whether the step ends on the
    boundary of the region.
    """
    step, residual = np.zeros_like(point.V), point.gradient.copy()
    direction = -objective.preconditioned(point, residual)
    size = first_size = -float(np.vdot(residual, direction))
    # Inner products of the step and the direction in the preconditioner's norm.
    step_step, step_direction, direction_direction, predicted = 0.0, 0.0, size, 0.0
    for _ in range(_MAX_CG_ITERATIONS):
        image = objective.hessian(point, direction)
        curvature = float(np.vdot(direction, image))
        discriminant = step_direction**2 + direction_direction * (radius**2 - step_step)
        to_boundary = (np.sqrt(max(discriminant, 0.0)) - step_direction) / direction_direction
        is_on_boundary = curvature * to_boundary <= size
        length = to_boundary if is_on_boundary else size / curvature
        step += length * direction
        predicted += length * (2 * size - length * curvature)
        if is_on_boundary:
            break
        step_step += length * (2 * step_direction + length * direction_direction)
        residual += length * image
        scaled = objective.preconditioned(point, residual)
        previous, size = size, float(np.vdot(residual, scaled))
        if size <= accuracy**2 * first_size:
            break
        beta = size / previous
        direction *= beta
        direction -= scaled
        step_direction = beta * (step_direction + length * direction_direction)
        direction_direction = size + beta**2 * direction_direction
    return step, predicted, is_on_boundary
