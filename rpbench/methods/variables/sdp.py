"""An SDP restricted to X = P'YP: Guedes-Ayala et al. (2024), sections 3 and 4."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from rpbench.columns import Column, Value, describe
from rpbench.methods.base import Reduction
from rpbench.problems import Array, Block, Outcome, Sdp, SdpSolution, Shape
from rpbench.problems.entry_bounds import bounds_as_rows
from rpbench.problems.sdp_check import is_feasible
from rpbench.projectors import Draw, Guide, project_symmetric
from rpbench.solvers import Deadline, Solver

describe(
    slack=Column("total slack that the bounded-dual form used"),
    lifted_feasible=Column("whether the lifted point is feasible in the original problem"),
)

# One for each block; None where a block is left alone.
Projectors = tuple[Array | None, ...]


def projected_shape(shape: Shape, k: int) -> Shape:
    blocks = tuple(min(order, k) for order in shape.blocks)
    bounds = sum(order**2 for order in shape.blocks) if "bounded-entries" in shape.traits else 0
    return Shape(
        kind="sdp",
        n=sum(blocks),
        m=shape.m + bounds,
        blocks=blocks,
        nonzeros=sum(order * k for order in shape.blocks),
        inequalities=shape.inequalities + bounds,
        traits=frozenset({"projected"}),
    )


def sample(sdp: Sdp, draw: Draw) -> Projectors:
    """A projector for the largest block, and for every other of order above k."""
    largest = max((block.order for block in sdp.blocks), default=0)
    fixed_diagonal = sdp.fixed_diagonal() is not None
    return tuple(
        draw.matrix(
            block.order, "variables", index, guide=Guide(block.C, sdp.sign, None, fixed_diagonal)
        )
        if block.order > draw.k or block.order == largest
        else None
        for index, block in enumerate(sdp.blocks)
    )


def project(
    sdp: Sdp, projectors: Projectors, dual_bounds: tuple[float, float] | None = None
) -> "Restriction":
    rows = bounds_as_rows(sdp)
    blocks = tuple(
        block if P is None else Block(project_symmetric(P, block.C), block.A.projected(P))
        for block, P in zip(rows.blocks, projectors, strict=True)
    )
    reduced = replace(rows, blocks=blocks, trace=None)
    if dual_bounds is not None:
        reduced = _with_bounded_dual(reduced, *dual_bounds)
    return Restriction(reduced, sdp, projectors)


def _with_bounded_dual(sdp: Sdp, lower: float, upper: float) -> Sdp:
    """Let each constraint be missed at a price, which confines its multiplier to the bounds."""
    identity = sp.eye_array(sdp.m, format="csr")
    prices = np.repeat([upper, -lower], sdp.m)
    return replace(
        sdp, scalars=sdp.scalars.extended(prices, sdp.sign * sp.hstack([identity, -identity]))
    )


@dataclass(frozen=True, eq=False)
class Restriction(Reduction):
    problem: Sdp
    original: Sdp
    projectors: Projectors

    def retrieve(self, outcome: Outcome, solver: Solver, deadline: Deadline) -> Outcome:
        if outcome.status == "infeasible":
            message = "the projected problem is infeasible, which proves nothing of the original"
            return replace(outcome, message=message, certificate=None)
        if outcome.solution is None:
            return replace(outcome, certificate=None)
        return replace(outcome, solution=self.lift(outcome.solution))

    def lift(self, solution: SdpSolution) -> SdpSolution:
        blocks = tuple(
            Y if P is None else Y.lifted(P)
            for Y, P in zip(solution.blocks, self.projectors, strict=True)
        )
        return SdpSolution(blocks, solution.x[: len(self.original.scalars.c)], solution.y)

    def measures(
        self, reduced: Outcome, retrieved: Outcome, reference: SdpSolution | None
    ) -> Mapping[str, Value]:
        measures: dict[str, Value] = {}
        if reduced.solution is not None:
            slacks = reduced.solution.x[len(self.original.scalars.c) :]
            if len(slacks):
                measures["slack"] = float(slacks.sum())
                measures["lifted_feasible"] = is_feasible(self.original, retrieved.solution)
        return measures
