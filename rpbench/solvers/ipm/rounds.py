"""SDPs with few active inequalities, solved by adding the violated ones in rounds.

An interior-point method ends in the middle of a relaxation's optimal face. That point tends to
satisfy the inequalities that were left out, so a few rounds are usually enough.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from rpbench.linalg.matrices import Indices
from rpbench.problems import Array, Outcome, Sdp, SdpSolution
from rpbench.problems.symmetric import Identity
from rpbench.solvers.ipm.elastic import solve_elastic
from rpbench.solvers.ipm.rows import padded, with_rows
from rpbench.solvers.tracing import trace_through

_SMALLEST_ROUND = 100  # inequalities; a smaller round would take no less time
_PRICES = 1e3, 1e5  # for violating an equality; a higher one is less likely to be paid, but slower
_FULL_ROUNDS = 10  # the rows of a relaxation may be as many as these would add


def most_rows(order: int) -> int:
    """The size of the largest relaxation that is solved, for blocks of this total order."""
    return _FULL_ROUNDS * _round_size(order)


def solve_in_rounds(sdp: Sdp, solve: Callable[[Sdp], Outcome], tolerance: float) -> Outcome:
    """Call `solve` on growing relaxations. Bounds must be stated as rows."""
    order = sum(block.order for block in sdp.blocks)
    rows, rounds = np.flatnonzero(sdp.relations == 0), 0
    ways = [solve]
    ways += [partial(solve_elastic, solve=solve, price=price) for price in _PRICES]

    def most_violated(excess: Array) -> Indices:
        violations = sdp.violations(excess) / sdp.row_norms
        violations[rows] = 0
        worst = np.argsort(-violations, kind="stable")[: _round_size(order)]
        return worst[violations[worst] > tolerance]

    # Begin with the inequalities that keep X from growing along the identity.
    identities = tuple(Identity(block.order, 1.0) for block in sdp.blocks)
    new = most_violated(sdp.apply(SdpSolution(identities, np.zeros(len(sdp.scalars.c)))))
    while len(rows := np.union1d(rows, new)) <= most_rows(order):
        relaxation, lift = with_rows(sdp, rows), partial(_lifted, sdp, rows)
        trace_through(relaxation, sdp, lift)
        outcome = relaxation.verify(ways[0](relaxation))
        while outcome.status == "inaccurate" and len(ways) > 1:
            del ways[0]  # so later rounds begin with the way that worked
            outcome = relaxation.verify(ways[0](relaxation))
        rounds += 1
        outcome = replace(outcome, measures={"iterations": rounds})
        if outcome.status == "infeasible":
            return replace(outcome, certificate=padded(sdp, rows, outcome.certificate))
        if outcome.status == "unbounded":
            new = most_violated(sdp.apply(outcome.certificate))
        elif outcome.solution is None:
            return outcome
        else:
            new = most_violated(sdp.apply(outcome.solution) - sdp.b)
        if not len(new):
            return replace(outcome, solution=outcome.solution and lift(outcome.solution))
    message = "too many constraints are active; use another solver, such as admm"
    return Outcome("inaccurate", message=message)


def _round_size(order: int) -> int:
    """With about this many rows, the Schur matrix costs no more than the blocks."""
    return max(order, _SMALLEST_ROUND)


def _lifted(sdp: Sdp, rows: Indices, point: SdpSolution) -> SdpSolution:
    return point if point.y is None else replace(point, y=padded(sdp, rows, point.y))
