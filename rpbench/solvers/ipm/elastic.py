"""An SDP whose equalities may be violated at a price, which is the exact l1 penalty.

If the constraints leave almost no interior, the multipliers grow along the central path until the
Newton systems lose all accuracy. The penalised problem has an interior, and the price bounds the
multipliers. Its solution solves the original problem if the violations come out as 0.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from rpbench.problems import Outcome, Scalars, Sdp, SdpSolution
from rpbench.solvers.base import map_sdp_points
from rpbench.solvers.tracing import trace_through


def solve_elastic(sdp: Sdp, solve: Callable[[Sdp], Outcome], price: float) -> Outcome:
    """`price` is relative to the norms of the cost and of each constraint."""
    rows, old = np.flatnonzero(sdp.relations == 0), sdp.scalars
    unit = sp.eye_array(sdp.m, format="csc")[:, rows]
    prices = sdp.sign * price * (sdp.cost_norm or 1.0) / sdp.row_norms[rows]
    scalars = Scalars(
        np.r_[old.c, prices, prices],
        sp.csr_array(sp.hstack([old.A, unit, -unit])),
        np.r_[old.free, np.zeros(2 * len(rows), dtype=bool)],
    )

    def without_violations(point: SdpSolution) -> SdpSolution:
        return replace(point, x=point.x[: len(old.c)])

    elastic = replace(sdp, scalars=scalars)
    trace_through(elastic, sdp, without_violations)
    return map_sdp_points(solve(elastic), without_violations)
