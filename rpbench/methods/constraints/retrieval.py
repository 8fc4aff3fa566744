"""Move a relaxed solution towards the original feasible set: Liberti et al. (2022), section 4.1."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Annotated, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from rpbench.columns import Column, describe
from rpbench.methods.base import Method
from rpbench.methods.constraints.affine import DENSE_UP_TO_ORDER, AffineProjection, movable
from rpbench.methods.constraints.aggregation import equality_count
from rpbench.methods.constraints.inequalities import Inequalities
from rpbench.methods.variables.sdp import expected_rank
from rpbench.problems import Block, Dense, Matrix, Outcome, Sdp, SdpSolution, Shape, Symmetric
from rpbench.problems.symmetric import Corrected
from rpbench.projectors.psd_cone import exact_psd, randomized_psd, scaled_randomized_psd
from rpbench.sizes import parse_size
from rpbench.solvers import Deadline
from rpbench.solvers.base import stopping_tolerance

describe(retrieval_iterations=Column("rounds of alternating projection"))

SizeText = Annotated[str, BeforeValidator(lambda value: str(parse_size(value)))]
ConeProjection = Callable[[Matrix], Symmetric]


class AggregatingMethod(Method):
    """The options and the retrieval step that the methods `constraints` and `both` share."""

    retrieval: Literal["none", "affine", "alternating"] = Field(
        "alternating", description="none, one projection onto A(X) = b, or alternating projections"
    )
    iterations: int = Field(20, ge=1, le=10**6, description="limit on alternating projections")
    tolerance: float = Field(1e-7, ge=0, description="stop alternating at this relative violation")
    end_on: Literal["auto", "equalities", "cone"] = Field(
        "auto", description="set to project onto last; auto: equalities if entries are bounded"
    )
    psd_with_bounds: bool = Field(
        False, description="project a block with entrywise bounds onto the PSD cone too"
    )
    psd_k: SizeText | None = Field(
        None, description="use a randomised PSD projection of this rank, such as 80 or 10%"
    )
    psd_scaled: bool = Field(
        True, description="with psd_k: favour positive eigenvalues (the scaled projection)"
    )

    def objection(self, shape: Shape) -> str | None:
        if objection := super().objection(shape):
            return objection
        if equality_count(shape) == 0:
            return f"method {self.name} aggregates equalities, and this problem has none"
        return None

    def retrieval_memory(self, shape: Shape, rows: int) -> int:
        """Estimate the bytes for the factor of A A* and for the copies of the variables.

        `rows` is the number of aggregated equalities. Constraints with under 10 nonzeros each are
        assumed to give a sparse factor, with at most 500 entries in a row.
        """
        if self.retrieval == "none":
            return 0
        m = equality_count(shape)
        is_sparse = shape.nonzeros - sum(order**2 for order in shape.blocks) < 10 * m
        gram = m * min(m, 500) if is_sparse else 3 * m * m
        gram = m if "unit-diagonal" in shape.traits else gram
        return 8 * (gram + sum(self._block_entries(shape, n, rows) for n in shape.blocks))

    def _block_entries(self, shape: Shape, order: int, rows: int) -> int:
        """Six arrays of the block's size, or of its factor's if the block is never formed."""
        is_dense = order <= DENSE_UP_TO_ORDER or "bounded-entries" in shape.traits
        if is_dense or (self.retrieval == "alternating" and self.psd_k is None):
            return 6 * order**2
        sampled = parse_size(self.psd_k).of(order) if self.psd_k else 0
        return 6 * order * min(order, max(sampled, expected_rank(rows + shape.inequalities, order)))

    def restore(
        self, sdp: Sdp, relaxed: Outcome, rng: np.random.Generator, deadline: Deadline
    ) -> Outcome:
        """Apply the chosen retrieval to a relaxed solution in the variables of `sdp`."""
        if self.retrieval == "none":
            return relaxed
        affine, inequalities = AffineProjection(sdp), Inequalities(sdp)
        start = relaxed.solution
        point = SdpSolution(tuple(map(movable, sdp.blocks, start.blocks)), start.x)
        outcome = replace(relaxed, solution=affine(point))
        if self.retrieval == "alternating":
            outcome = self._alternate(sdp, outcome, affine, inequalities, rng, deadline)
        point = inequalities.raise_epigraphs(outcome.solution)
        return replace(outcome, solution=replace(point, y=start.y))

    def _alternate(
        self,
        sdp: Sdp,
        outcome: Outcome,
        affine: AffineProjection,
        inequalities: Inequalities,
        rng: np.random.Generator,
        deadline: Deadline,
    ) -> Outcome:
        """Project onto the cones and the equalities in turn: Algorithm 1 of Liberti et al.

        The starting point must satisfy the equalities.
        """
        is_bounded = any(block.is_bounded for block in sdp.blocks)
        on_equalities = self.end_on == "equalities" or (self.end_on == "auto" and is_bounded)
        threshold = stopping_tolerance(self) * (1 + np.linalg.norm(sdp.b))
        point, onto_psd = outcome.solution, self._psd_projection(rng)
        for done in range(1, self.iterations + 1):
            point = self._onto_cones(sdp, inequalities.approach(point), onto_psd)
            residual = affine.residual(point)
            violation = np.linalg.norm(np.r_[residual, inequalities.violation(point)])
            is_last = violation <= threshold or done == self.iterations
            if not is_last and deadline.has_passed():
                return replace(outcome, status="timeout", message="retrieval ran out of time")
            if on_equalities or not is_last:
                point = affine(point, residual)
            if is_last:
                break
        measures = {**outcome.measures, "retrieval_iterations": done}
        return replace(outcome, solution=point, measures=measures)

    def _onto_cones(self, sdp: Sdp, point: SdpSolution, onto_psd: ConeProjection) -> SdpSolution:
        def projected(block: Block, X: Symmetric) -> Symmetric:
            if isinstance(X, Corrected) and self.psd_k is not None:
                return onto_psd(X.operator())
            if not block.is_bounded:
                return onto_psd(X.dense())
            clipped = np.clip(X.dense(), block.lower, block.upper)
            return onto_psd(clipped) if self.psd_with_bounds else Dense(clipped)

        blocks = tuple(map(projected, sdp.blocks, point.blocks))
        return SdpSolution(blocks, np.where(sdp.scalars.free, point.x, point.x.clip(min=0)))

    def _psd_projection(self, rng: np.random.Generator) -> ConeProjection:
        if self.psd_k is None:
            return partial(exact_psd, check=False)
        size = parse_size(self.psd_k)
        project = scaled_randomized_psd if self.psd_scaled else randomized_psd
        return lambda X: project(X, min(X.shape[0], size.of(X.shape[0])), seed=rng, check=False)
