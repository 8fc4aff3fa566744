"""Gradient ascent on the dual of: the feasible point of an SDP that is nearest to a target.

For multipliers y the nearest point of the cone is X(y) = (target + A*(y))_+, and the gradient of
the dual function is b - A(X(y)) (Malick 2004; Jones and Anderson, equations 38 and 39).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from rpbench.problems import Array, Factored, Sdp, SdpSolution
from rpbench.solvers.dual_gradient.points import Point, as_solution, shifted
from rpbench.solvers.dual_gradient.steps import Step

# From a matrix to its projection onto the PSD cone. It may remember earlier calls.
Projection = Callable[[Array], Factored]


@dataclass(frozen=True, eq=False)
class Iterate:
    y: Array
    solution: SdpSolution  # X(y) in factors
    point: Point  # X(y) entry by entry
    gradient: Array
    change: Array  # the step along it


class Ascent:
    """Multipliers y, and the steps that improve them."""

    def __init__(
        self, sdp: Sdp, projections: Sequence[Projection], step: Step, accelerated: bool
    ) -> None:
        self._sdp, self._projections = sdp, projections
        self._step, self._accelerated = step, accelerated
        self._y = self._ahead = np.zeros(sdp.m)
        self._run = 0

    def advance(self, target: Point) -> Iterate:
        """Evaluate the gradient and step along it, with Nesterov's momentum while that helps."""
        iterate = self._evaluate(target, self._ahead)
        y = self._ahead + iterate.change
        uphill = iterate.gradient @ (y - self._y) > 0  # O'Donoghue and Candes (2015)
        self._run = self._run + 1 if self._accelerated and uphill else 0
        self._y, self._ahead = y, y + self._run / (self._run + 3) * (y - self._y)
        return iterate

    def restart(self, scale: float) -> None:
        """Go on from `scale` times the multipliers, without momentum."""
        self._y = self._ahead = scale * self._y
        self._run = 0

    def _evaluate(self, target: Point, y: Array) -> Iterate:
        *matrices, vector = shifted(self._sdp, target, y)
        factors = [project(M) for project, M in zip(self._projections, matrices, strict=True)]
        x = np.where(self._sdp.scalars.free, vector, np.maximum(vector, 0))
        point = [*(X.dense() for X in factors), x]
        gradient = self._sdp.b - self._sdp.apply(as_solution(point))
        return Iterate(y, SdpSolution(tuple(factors), x, y), point, gradient, self._step(gradient))
