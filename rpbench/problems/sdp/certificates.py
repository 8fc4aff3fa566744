"""A bound on an SDP's optimum from any multipliers y, which needs no reference.

For a minimisation whose feasible points have a trace of at most t, and Z = C - A*(y),

    optimum >= b'y + t min(0, least eigenvalue of Z).
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np
import scipy.linalg as la

from rpbench.columns import Column, Record, describe
from rpbench.linalg.definiteness import (
    FACTORED_UP_TO_ORDER,
    collecting_failure_probabilities,
    definiteness_error,
    is_factorable,
    least_eigenvalue_bound,
)
from rpbench.linalg.lanczos import spectrum_ends
from rpbench.linalg.matrices import (
    Array,
    Matrix,
    dense,
    diagonal,
    is_chunked,
    is_very_sparse,
    multiply,
)
from rpbench.problems.base import Check, Shape
from rpbench.problems.sdp.check import dual_slack, slack_operator
from rpbench.problems.sdp.data import Block, SdpData, SdpSolution
from rpbench.problems.sdp.diagonals import trace_bound
from rpbench.problems.sdp.entry_bounds import bounds_as_rows
from rpbench.problems.symmetric import Factored
from rpbench.problems.tolerances import current_tolerance
from rpbench.quality import quality

describe(
    bound=Column("proved bound on the optimum of the unprojected problem"),
    bound_failure_probability=Column("bound on the probability that `bound` is wrong"),
    certified_quality=Column("quality that the bound guarantees"),
)

_EXACT_UP_TO_ORDER = 300  # up to here, all eigenvalues cost no more than Lanczos
_CHEAPLY_FACTORED_ORDER = 1000  # up to here, several tries at the tightest bound cost little
_LOADED_UP_TO_ORDER = 10_000  # of a chunked cost (800 MB), which each Lanczos step would read again
_SCREENING_STEPS = 10  # of Lanczos; they show a clearly negative eigenvalue without factoring
_EIGENVALUE_ACCURACY = 1e-3  # of a large slack, so the bound is within 0.1% of the best gap for y


def certificate(sdp: SdpData, solution: SdpSolution, check: Check) -> Record:
    """The columns `bound` and `certified_quality`, if a bound on the trace is known."""
    with collecting_failure_probabilities() as probabilities:
        bound = _best_bound(sdp, solution, check.objective)
    if not np.isfinite(bound):
        return {}
    record: Record = {"bound": bound}
    if probabilities:
        record["bound_failure_probability"] = sum(probabilities)
    if check.is_feasible():
        guaranteed = quality(check.objective, bound, sdp.objective_unit, current_tolerance())
        record["certified_quality"] = float(guaranteed)
    return record


def _best_bound(sdp: SdpData, solution: SdpSolution, objective: float) -> float:
    """The best of the bounds. For a large block, the first within the tolerance will do."""
    scaling, scaled = sdp.equilibrated()
    bounds = _bounds(sdp, solution, objective)
    if scaled is not sdp:
        bounds = chain(bounds, _bounds(scaled, scaling.solution(solution), objective))
    is_large = any(block.order > FACTORED_UP_TO_ORDER for block in sdp.blocks)
    best = -np.inf  # as for a minimisation
    for bound in bounds:
        best = max(best, sdp.sign * bound)
        gap = abs(sdp.sign * objective - best)
        if is_large and gap <= 2 * current_tolerance() * abs(objective):  # as in the check
            break
    return sdp.sign * best


def _bounds(sdp: SdpData, solution: SdpSolution, objective: float) -> Iterator[float]:
    trace = trace_bound(sdp)
    if trace is None:
        return
    yield from (bound_from(sdp, y, trace, objective) for y in multipliers(sdp, solution))
    if solution.y is not None and len(solution.y) > sdp.m:
        with_bounds = bounds_as_rows(sdp)
        if len(solution.y) == with_bounds.m:
            yield bound_from(with_bounds, solution.y, trace, objective)


def certificate_memory(shape: Shape) -> int:
    """Bytes for a dense slack and its factor, or for a cost that the shape does not count."""
    factored = [16 * n**2 for n in shape.blocks if n <= FACTORED_UP_TO_ORDER]
    loaded = [8 * n**2 for n in shape.blocks if shape.nonzeros <= n <= _LOADED_UP_TO_ORDER]
    return max(factored + loaded, default=0)


def multipliers(sdp: SdpData, solution: SdpSolution) -> Iterator[Array]:
    """Candidates for y: the solver's, and for a fixed diagonal those with diag(Z X) = 0."""
    has_own = solution.y is not None and len(solution.y) >= sdp.m
    if solution.y is not None and has_own:
        yield solution.y[: sdp.m]
    if (d := sdp.fixed_diagonal()) is not None:
        (block,), (X,) = sdp.blocks, solution.blocks
        if isinstance(X, Factored):
            yield diagonal_multipliers(sdp, np.einsum("ij,ij->i", multiply(block.C, X.F), X.F) / d)
        else:
            yield diagonal_multipliers(sdp, diagonal(block.C))
    elif not has_own:
        yield np.zeros(sdp.m)


def diagonal_multipliers(sdp: SdpData, values: Array) -> Array:
    """The y for which A*(y) = Diag(values), in an SDP that fixes just the diagonal."""
    A = sdp.blocks[0].A
    entries = A.weights.tocoo()
    y = np.zeros(sdp.m)
    y[entries.row] = values[A.rows[entries.col]] / entries.data
    return y


def dual_bound(sdp: SdpData, y: Array, trace: float, least_eigenvalue: float) -> float:
    """The bound in this module's docstring, given the least eigenvalue of the dual slacks."""
    return float(sdp.b @ y + sdp.offset + sdp.sign * trace * min(0.0, least_eigenvalue))


def bound_from(sdp: SdpData, y: Array, trace: float, objective: float = np.nan) -> float:
    """The proved bound. It is infinite if y is infeasible for the vector variable.

    If y nearly proves that `objective` is optimal, the proof is attempted whatever the order.
    """
    y = np.where(sdp.sign * sdp.relations * y < 0, 0.0, y)
    reduced = sdp.sign * (sdp.scalars.c - sdp.scalars.A.T @ y)
    if not np.isfinite(y).all() or np.where(sdp.scalars.free, reduced != 0, reduced < 0).any():
        return -sdp.sign * np.inf
    dual = float(sdp.b @ y + sdp.offset)
    accepted = current_tolerance() * (sdp.objective_unit + abs(objective) + abs(dual))
    negligible = accepted / trace if trace and abs(objective - dual) <= 10 * accepted else None
    least = min((_eigenvalue_bound(sdp, block, y, negligible) for block in sdp.blocks), default=0.0)
    rounding = np.finfo(float).eps * (sdp.m + 2) * float(abs(sdp.b) @ abs(y) + abs(sdp.offset))
    return dual_bound(sdp, y, trace, least) - sdp.sign * float(rounding)


def _eigenvalue_bound(sdp: SdpData, block: Block, y: Array, negligible: float | None) -> float:
    """A lower bound on the least eigenvalue of the dual slack, or on 0 if that is less.

    An eigenvalue of -`negligible` costs the bound as much as the tolerance of the check.
    """
    n, eps = block.order, np.finfo(float).eps
    if n <= _EXACT_UP_TO_ORDER:
        values = la.eigvalsh(dense(dual_slack(sdp, block, y)))
        return float(values[0] - 10 * n * eps * abs(values).max())
    is_small = n <= FACTORED_UP_TO_ORDER
    if negligible is not None and (is_small or not is_chunked(block.C)):
        Z = dual_slack(sdp, block, y)
        # The check allows the last shift. The first would take Lanczos too many steps.
        shifts = negligible * np.array([1e-3, 0.04, 1.0, 3.0, 10.0])
        shifts = shifts if is_factorable(Z) else shifts[1:]
        shifts = shifts[shifts >= -spectrum_ends(Z, _SCREENING_STEPS).least]
        if (bound := _first_proved(Z, shifts)) is not None:
            return bound
    if not is_small:
        is_loaded = is_chunked(block.C) and n <= _LOADED_UP_TO_ORDER
        Z = slack_operator(sdp, replace(block, C=dense(block.C)) if is_loaded else block, y)
        steps = 40 if is_chunked(block.C) else 1000 if is_very_sparse(Z) else 150
        return least_eigenvalue_bound(Z, _EIGENVALUE_ACCURACY, steps)
    Z = dual_slack(sdp, block, y)
    ends = spectrum_ends(Z, 200 if is_very_sparse(Z) else 60)
    # The estimate is nearly always far better than its guarantee, and a factorisation proves it.
    margins, negative = np.array([1e-10, 1e-7, 1e-5, 1e-3]) * ends.spread, -min(0.0, ends.least)
    if n > _CHEAPLY_FACTORED_ORDER:
        margins = np.unique(np.maximum(margins, _EIGENVALUE_ACCURACY * negative))
    bound = _first_proved(Z, negative + margins)
    return least_eigenvalue_bound(Z, _EIGENVALUE_ACCURACY, 200) if bound is None else bound


def _first_proved(Z: Matrix, shifts: Array) -> float | None:
    """The eigenvalue bound from the first shift for which Z + shift I is proved definite."""
    for shift in shifts:
        if (error := definiteness_error(Z, shift)) is not None:
            return -float(shift) - error
    return None
