"""The Riemannian trust-region method (Absil, Baker and Gallivan 2007) on a product of spheres."""

from collections.abc import Iterator

import numpy as np

from rpbench.problems import Array
from rpbench.solvers.low_rank.spheres import Point, Spheres, unit_rows

_STEPS = 300
_CONJUGATE_GRADIENTS = 1000


def descend(spheres: Spheres, point: Point) -> Iterator[Point]:
    """The starting point and ever better ones, until rounding errors hide any progress."""
    yield point
    first_gradient = np.linalg.norm(point.gradient)
    radius = 0.5 * np.sqrt(spheres.curvatures(point).sum())
    for _ in range(_STEPS):
        progress = np.linalg.norm(point.gradient) / (first_gradient or 1.0)
        if progress < 1e-11:
            return
        accuracy = max(0.01, min(0.2, progress**0.25))
        step, promised, is_cut_short = _model_step(spheres, point, radius, accuracy)
        candidate = spheres.at(unit_rows(point.V + step))
        noise = 1e-14 * abs(point.y).sum()
        achieved = (float((point.y - candidate.y).sum()) + noise) / (promised + noise)
        if achieved < 0.25:
            radius /= 4
        elif achieved > 0.75 and is_cut_short:
            radius *= 2
        if achieved > 0.05:
            point = candidate
            yield point


def _model_step(
    spheres: Spheres, point: Point, radius: float, accuracy: float
) -> tuple[Array, float, bool]:
    """Steihaug's truncated conjugate gradients.

    Returns the step, the decrease that the model promises, and whether the radius cut it short.
    """
    inverse = 1 / spheres.curvatures(point)[:, None]
    step, residual = np.zeros_like(point.V), point.gradient.copy()
    direction = -inverse * residual
    size = first_size = -float(np.vdot(residual, direction))
    # Inner products of the step and the direction in the preconditioner's norm.
    step_step, step_direction, direction_direction, promised = 0.0, 0.0, size, 0.0
    for _ in range(_CONJUGATE_GRADIENTS):
        image = spheres.hessian(point, direction)
        curvature = float(np.vdot(direction, image))
        room = step_direction**2 + direction_direction * (radius**2 - step_step)
        to_edge = (np.sqrt(max(room, 0.0)) - step_direction) / direction_direction
        is_cut_short = curvature * to_edge <= size
        length = to_edge if is_cut_short else size / curvature
        step += length * direction
        promised += length * (2 * size - length * curvature)
        if is_cut_short:
            break
        step_step += length * (2 * step_direction + length * direction_direction)
        residual += length * image
        scaled = inverse * residual
        previous, size = size, float(np.vdot(residual, scaled))
        if size <= accuracy**2 * first_size:
            break
        beta = size / previous
        direction *= beta
        direction -= scaled
        step_direction = beta * (step_direction + length * direction_direction)
        direction_direction = size + beta**2 * direction_direction
    return step, promised, is_cut_short
