"""What the ascent aims at: one nearest point, or a sequence that tends to an SDP's optimum."""

import math
from dataclasses import replace

import numpy as np

from rpbench.problems import Sdp, SdpSolution
from rpbench.problems.matrices import dense
from rpbench.problems.sdp_check import row_norms
from rpbench.solvers.dual_gradient.ascent import Ascent, Iterate, Point, origin

# rho over |C| / |X|. A larger one shrinks the negative eigenvalues that a randomised projection
# must see past; a smaller one takes longer proximal steps.
_STIFFNESS = 10.0


class NearestPoint:
    """Semidefinite least squares: the target stays where it is."""

    def __init__(self, sdp: Sdp, target: Point) -> None:
        self.sdp, self.target = sdp, target
        self._size = 1 + float(np.linalg.norm(sdp.b))

    def error(self, iterate: Iterate) -> float:
        """The relative distance from optimality, if the projection was exact."""
        return float(np.linalg.norm(iterate.gradient)) / self._size

    def review(self, iterate: Iterate, ascent: Ascent) -> None:
        """Move the target, if it is time to."""

    def solution(self, iterate: Iterate) -> SdpSolution:
        return iterate.solution


class Regularised(NearestPoint):
    """Minimise <C, X> + rho |X|^2 / 2: the target is -C / rho (Jones and Anderson, equation 41)."""

    def __init__(self, sdp: Sdp, rho: float | None) -> None:
        costs = [*(dense(block.C) for block in sdp.blocks), sdp.scalars.c]
        self._cost = _norm(costs)
        self._rho = rho or _STIFFNESS * (self._cost or 1) / (_norm([sdp.b / row_norms(sdp)]) or 1)
        self._pull = [cost * (-sdp.sign / self._rho) for cost in costs]
        super().__init__(sdp, self._pull)

    def solution(self, iterate: Iterate) -> SdpSolution:
        return replace(iterate.solution, y=self.sdp.sign * self._rho * iterate.y)


class Proximal(Regularised):
    """Minimise <C, X> + rho |X - centre|^2 / 2 and move the centre there, again and again.

    This removes the bias of the regularisation (Malick, Povh, Rendl and Wiegele 2009). The dual
    constraint is violated by rho (X - centre), and the centre moves whenever that step is longer
    than the way from X to the affine constraints.
    """

    def __init__(self, sdp: Sdp, rho: float | None) -> None:
        super().__init__(sdp, rho)
        self._centre = origin(sdp)
        self._stride = math.inf

    def error(self, iterate: Iterate) -> float:
        self._stride = _norm([X - Z for X, Z in zip(iterate.point, self._centre, strict=True)])
        primal = -sum(np.vdot(X, Z) for X, Z in zip(iterate.point, self._pull, strict=True))
        dual = self.sdp.b @ iterate.y
        gap = float(abs(primal - dual) / (1 / self._rho + abs(primal) + abs(dual)))
        return max(super().error(iterate), self._rho * self._stride / (1 + self._cost), gap)

    def review(self, iterate: Iterate, ascent: Ascent) -> None:
        if 4 * math.sqrt(ascent.steps @ iterate.gradient**2) <= self._stride:
            self._centre = iterate.point
            self.target = [X + Z for X, Z in zip(self._centre, self._pull, strict=True)]
            ascent.drop_momentum()


def _norm(point: Point) -> float:
    return math.sqrt(sum(np.vdot(part, part) for part in point))
