"""Restrict an SDP to X = P'YP: Guedes-Ayala et al. (2024), sections 3 and 4."""

import math
from dataclasses import dataclass, replace

import numpy as np

from rpbench.columns import Record
from rpbench.linalg.matrices import Array, dense
from rpbench.linalg.operators import Congruence
from rpbench.methods.base import Reduction
from rpbench.methods.original_checks import proof_measures, ray_outcome
from rpbench.methods.variables.bounded_dual import (
    violation_measures,
    violation_penalty,
    with_bounded_dual,
)
from rpbench.methods.variables.theory import theory
from rpbench.problems import Block, Matrix, Outcome, Sdp, SdpSolution, Shape
from rpbench.problems.sdp.diagonals import pinned_diagonal
from rpbench.problems.sdp.entry_bounds import bounds_as_rows
from rpbench.projectors import Draw, Guide, project_symmetric
from rpbench.projectors.products import is_worth_forming, projected_cost
from rpbench.projectors.storage import projector_bytes, projector_entries
from rpbench.solvers import Deadline, Solver

Projectors = tuple[Matrix | None, ...]
"""One projector for each block, or None for a block that is not projected."""

_FULL_RANK_UP_TO = 1000
"""With few constraints, up to this k an interior-point method is likely, whose Y has full rank."""
_FEW_CONSTRAINTS = 5000
_LARGEST_LOW_RANK = 128
"""At usual tolerances, a low-rank solver seldom needs more columns, whatever the size."""


def projected_shape(shape: Shape, k: int) -> Shape:
    blocks = tuple(min(order, k) for order in shape.blocks)
    bounds = sum(order**2 for order in shape.blocks) if "bounded-entries" in shape.traits else 0
    return Shape(
        kind="sdp",
        n=sum(blocks),
        m=shape.m + bounds,
        blocks=blocks,
        nonzeros=sum(_projected_entries(shape, order, k) for order in shape.blocks),
        inequalities=shape.inequalities + bounds,
        traits=frozenset({"projected"}),
        sparse_schur_entries=shape.sparse_schur_entries,
    )


def _projected_entries(shape: Shape, order: int, k: int) -> int:
    """The numbers in a block's projector, and in its cost if that is formed."""
    if order < k:
        return order**2
    entries, data = projector_entries(k, order), min(shape.nonzeros, order**2)
    return entries + (k * k if is_worth_forming(k, entries, data) else data)


def memory(shape: Shape, k: int) -> int:
    """Allow for the projectors, a formed cost, and two arrays of the lifted factor's size."""
    total = 0
    for order in (order for order in shape.blocks if order >= k):
        cost = _projected_entries(shape, order, k) - projector_entries(k, order)
        total += projector_bytes(k, order) + 8 * (cost + 2 * order * expected_rank(shape.m, k))
    return total


def expected_rank(m: int, order: int) -> int:
    """The columns of a solution's factor. A low-rank solver needs about half of sqrt(2 m)."""
    is_full = m <= _FEW_CONSTRAINTS and order <= _FULL_RANK_UP_TO
    return order if is_full else min(order, 1 + math.isqrt(m // 2), _LARGEST_LOW_RANK)


def sample(sdp: Sdp, draw: Draw) -> Projectors:
    """Draw a projector for the largest block, and for every other block of order above k."""
    largest = max((block.order for block in sdp.blocks), default=0)
    return tuple(
        draw.operator(block.order, "variables", index, guide=guide)
        if block.order > draw.k or block.order == largest
        else None
        for index, (block, guide) in enumerate(zip(sdp.blocks, guides(sdp), strict=True))
    )


def variable_projectors(sdp: Sdp, draw: Draw) -> list[Array | None]:
    """Draw the very projectors that the method `variables` uses with this draw.

    Parameters
    ----------
    sdp : Sdp
        The problem.
    draw : Draw
        The argument of `Method.sample`.

    Returns
    -------
    list
        A k x n array for each block, or None for a block that is too small to be projected.

    Examples
    --------
    >>> import numpy as np, rpbench
    >>> from rpbench.methods import variable_projectors
    >>> from rpbench.projectors import PROJECTORS, Draw
    >>> sdp = rpbench.Sdp.from_matrices(np.eye(9), [np.eye(9)], [1])
    >>> variable_projectors(sdp, Draw(PROJECTORS.create("gaussian"), 3, 1.0, 0))[0].shape
    (3, 9)
    """
    return [None if P is None else dense(P) for P in sample(sdp, draw)]


def guides(sdp: Sdp) -> list[Guide]:
    """Collect the data that a data-aware projector may use.

    Parameters
    ----------
    sdp : Sdp
        The problem.

    Returns
    -------
    list of Guide
        One for each block, to be passed to `Draw.matrix` or `Draw.operator`.

    Examples
    --------
    >>> import numpy as np, rpbench
    >>> from rpbench.methods import guides
    >>> guides(rpbench.Sdp.from_matrices(np.eye(2), [np.eye(2)], [1], "max"))[0].sign
    -1.0
    """
    ends = np.cumsum([block.order for block in sdp.blocks], dtype=int)
    diagonals = np.split(pinned_diagonal(sdp), ends)
    return [
        Guide(block.C, sdp.sign, diagonal=diagonal if (diagonal > 0).all() else None)
        for block, diagonal in zip(sdp.blocks, diagonals, strict=False)
    ]


def project(
    sdp: Sdp, projectors: Projectors, dual_bounds: tuple[float, float] | None = None
) -> "SdpRestriction":
    """Replace each block's cost C by P C P', and each constraint's matrix A_i by P A_i P'."""
    rows = bounds_as_rows(sdp)
    blocks = tuple(
        block if P is None else _projected_block(block, P)
        for block, P in zip(rows.blocks, projectors, strict=True)
    )
    reduced = replace(rows, blocks=blocks, trace=None)
    if dual_bounds is not None:
        reduced = with_bounded_dual(reduced, *dual_bounds)
    return SdpRestriction(reduced, sdp, projectors, dual_bounds)


def _projected_block(block: Block, P: Matrix) -> Block:
    """If the cost is not formed, the constraints' basis is its P, so that they can share P'R."""
    C = projected_cost(P, block.C) if block.A.basis is None else project_symmetric(P, block.C)
    return Block(
        C, replace(block.A, basis=P) if isinstance(C, Congruence) else block.A.projected(P)
    )


@dataclass(frozen=True, eq=False)
class SdpRestriction(Reduction):
    problem: Sdp
    original: Sdp
    projectors: Projectors
    dual_bounds: tuple[float, float] | None = None

    def retrieve(self, outcome: Outcome, solver: Solver, deadline: Deadline) -> Outcome:
        if outcome.status == "infeasible":
            message = "the projected problem is infeasible, which proves nothing about the original"
            return replace(outcome, message=message, certificate=None)
        if outcome.status == "unbounded":
            outcome = ray_outcome(self.original, outcome, self.lift(outcome.certificate))
            if self.dual_bounds is not None and outcome.certificate is None:
                message = "the penalty is too low to keep the problem bounded; widen dual_bounds"
                return replace(outcome, message=message)
            return outcome
        if outcome.solution is None:
            return replace(outcome, certificate=None)
        return replace(outcome, solution=self.lift(outcome.solution))

    def lift(self, solution: SdpSolution) -> SdpSolution:
        blocks = tuple(
            Y if P is None else Y.lifted(P)
            for Y, P in zip(solution.blocks, self.projectors, strict=True)
        )
        return SdpSolution(blocks, solution.x[: len(self.original.scalars.c)], solution.y)

    def penalty(self, retrieved: Outcome) -> float:
        if self.dual_bounds is None or retrieved.solution is None:
            return 0.0
        sdp = bounds_as_rows(self.original)
        return violation_penalty(sdp, retrieved.solution, *self.dual_bounds)

    def measures(
        self, reduced: Outcome, retrieved: Outcome, reference: SdpSolution | None
    ) -> Record:
        measures: Record = proof_measures(retrieved)
        if self.dual_bounds is not None and retrieved.solution is not None:
            measures |= violation_measures(bounds_as_rows(self.original), retrieved.solution)
            if retrieved.status == "solved" and not measures["lifted_feasible"]:
                measures["message"] = "the lifted point is infeasible; the objective has a penalty"
        if reference is not None:
            z = reduced.solution.y if reduced.status == "solved" else None
            measures |= theory(bounds_as_rows(self.original), self.projectors, reference, z)
        return measures
