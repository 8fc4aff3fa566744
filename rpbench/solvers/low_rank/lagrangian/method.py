"""The outer iteration, which updates the multipliers, the penalty and the ranks.

The objective and the multipliers become accurate long before the residual is small. So once they
are, a short descent with a very large penalty removes the residual, and the point is offered to the
check. If the check refuses it, the iteration goes on with a tighter target.
"""

import math
import operator
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rpbench.problems import Array, Outcome, Sdp, SdpSolution
from rpbench.problems.tolerances import current_tolerance
from rpbench.randomness import generator
from rpbench.solvers.base import Deadline
from rpbench.solvers.low_rank.lagrangian import ranks, rows
from rpbench.solvers.low_rank.lagrangian.descent import Descent
from rpbench.solvers.low_rank.lagrangian.form import FactoredForm
from rpbench.solvers.monitor import report_iteration
from rpbench.solvers.rays import infeasibility, unboundedness
from rpbench.solvers.tracing import report_progress, trace_through

# A subproblem is solved once its gradient is this share of what the next multipliers add to it.
_INNER_ACCURACY = 0.3
_MAX_INNER_STEPS = 200  # beyond, new multipliers help more than further steps
# The penalty is reviewed after this many updates. It is doubled if each left more than the second
# share of the residual, and halved if each left less than the first but took many steps.
_REVIEW_EVERY, _FAST, _SLOW, _MANY_STEPS = 3, 0.5, 0.8, 15
_SUSPECT_GROWTH = 5.0  # of the penalty, which may mean that no factor of this rank is feasible
_RESTORING_PENALTY = 1e4  # times the usual one, so that the cost no longer counts
_MAX_RESTORING_STEPS = 100
_PATIENCE = 3000  # steps in which the error must halve
_SINGLE_FROM_ENTRIES = 2000  # smaller factors take as long in either precision
_SINGLE_DOWN_TO = 1e-7  # the smallest target that single precision can reach
_DIVERGED = 1e3  # times the starting point's norm; from there on, it is tested as a ray


def attempts(sdp: Sdp, deadline: Deadline) -> Iterator[Outcome]:
    """Yield ever more accurate outcomes, each of which the method takes to be optimal."""
    if (T := rows.orthogonalising_map(sdp)) is None:
        return _attempts(sdp, deadline)
    combined = rows.combined(sdp, T)
    trace_through(combined, sdp, lambda point: replace(point, y=point.y @ T))
    return (rows.for_original_rows(each, T) for each in _attempts(combined, deadline))


def _attempts(sdp: Sdp, deadline: Deadline) -> Iterator[Outcome]:
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        method = _Method(FactoredForm(sdp), deadline)
    while True:
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            outcome = method.run()
        rank = max((R.shape[1] for R in method.descent.R), default=0)
        yield replace(outcome, measures={"iterations": method.descent.iterations, "rank": rank})
        if outcome.status != "solved" or not method.tighten():
            return


class _Method:
    def __init__(self, form: FactoredForm, deadline: Deadline) -> None:
        self._form, self._deadline = form, deadline
        self._rng = generator(0, "low-rank")
        self._target = 0.7 * current_tolerance()  # a margin, since the errors are estimates
        self._max_ranks = [ranks.enough_columns(n, form.sdp.m) for n in form.largest_orders]
        self._min_ranks = [1] * len(form.blocks)
        R, x = self._starting_factors(), np.zeros(len(form.sdp.scalars.c))
        is_large = sum(part.size for part in R) >= _SINGLE_FROM_ENTRIES
        self.descent = Descent(form, R, x, np.float32 if is_large else np.float64)
        self._start_size = self.descent.size + 1
        # |J'd| / |d| for the constraints' Jacobian J and the last change d of the multipliers.
        self._jacobian_norm = 2.0
        self._set_initial_penalty()
        self._residuals: list[tuple[float, int]] = []  # with the step counts, since the last review
        self._least_error, self._last_progress = math.inf, 0
        self._next_rank_review, self._next_ray_test = 1e-2, 0
        self._suspect_penalty = _SUSPECT_GROWTH * self.descent.penalty

    def run(self) -> Outcome:
        """Iterate until the target is met, a ray is found, or time or progress runs out."""
        descent = self.descent
        while True:
            if self._target < _SINGLE_DOWN_TO:
                descent.use_double_precision()
            is_converged = self._solve_subproblem()
            y = descent.estimate
            primal, dual, gap = self._primal_error(), self._dual_error(y), self._gap(y)
            error = max(primal, dual, gap)
            report_iteration("low-rank", descent.iterations, error, max(self._ranks, default=0))
            if not math.isfinite(error):
                return Outcome("inaccurate", message="the iterates overflowed")
            if dual <= self._target and max(primal, gap) ** 2 <= self._target / 10:
                if self._restore_feasibility(y):
                    return Outcome("solved", self._form.solution(descent.R, descent.x, y))
            elif outcome := self._ray(y, primal):
                return outcome
            if self._deadline.has_passed():
                return Outcome("timeout", message=f"stopped at an error of {error:.1e}")
            if self._has_stalled(error):
                self._restore_feasibility(y)
                solution = self._form.solution(descent.R, descent.x, y)
                return Outcome("inaccurate", solution, f"stalled at an error of {error:.1e}")
            self._update_multipliers(y, is_converged)
            if dual < self._next_rank_review or descent.penalty > self._suspect_penalty:
                self._next_rank_review = min(self._next_rank_review, dual / 5)
                self._suspect_penalty = _SUSPECT_GROWTH * descent.penalty
                self._adapt_ranks(max(5 * dual, self._target))

    def tighten(self) -> bool:
        """After a refused point, add columns and lower the target. Tell whether that can help."""
        self._widen(self._target)
        self._target /= 2
        return self._target > 1e-4 * current_tolerance()

    def _starting_factors(self) -> list[Array]:
        """Random ones, of the size that meets the constraints best."""
        form = self._form
        m, may_be_determined = form.sdp.m, len(form.sdp.blocks) == 1 and not form.has_inequalities
        counts = (ranks.initial_rank(n, m, may_be_determined) for n in form.largest_orders)
        shapes = [(block.order, r) for block, r in zip(form.blocks, counts, strict=True)]
        R = [self._rng.standard_normal(shape) / shape[1] ** 0.5 for shape in shapes]
        point = form.factors(R, np.zeros(0))
        _, image = form.bilinear(point, point)
        scale = image @ form.b / (image @ image) if image @ form.b > 0 else 1.0
        return [part * scale**0.5 for part in R]

    def _set_initial_penalty(self) -> None:
        """Give the penalty term about twice the curvature that the cost has."""
        descent, form = self.descent, self._form
        probe = self._rng.standard_normal(len(form.b))
        of_cost = form.gradient(descent.point, 0 * probe)
        of_probe = form.gradient(descent.point, probe) - of_cost
        self._jacobian_norm = _ratio(of_probe, probe) or 2.0
        # The part along the point itself is nearly constant on the feasible set.
        along = float(of_cost @ descent.vector) / (descent.size or 1.0)
        spread = math.sqrt(max(float(of_cost @ of_cost) - along**2, 1e-2 * along**2))
        curvature = spread / self._start_size or 1.0
        descent.update(descent.y, 2 * curvature / self._jacobian_norm**2)

    def _solve_subproblem(self) -> bool:
        descent = self.descent
        diverged = _DIVERGED * max(self._start_size, descent.size)
        for _ in range(_MAX_INNER_STEPS):
            if not descent.step() or self._deadline.has_passed():
                return True
            report_progress(self._form.sdp, self._current_solution)
            if descent.size > diverged:  # test for a ray before the iterates overflow
                break
            change = self._jacobian_norm * np.linalg.norm(descent.estimate - descent.y)
            if np.linalg.norm(descent.gradient) <= _INNER_ACCURACY * change:
                return True
            if self._dual_error(descent.estimate) <= self._target / 2 and not self._is_far():
                return True
        descent.refresh()
        return False

    def _current_solution(self) -> SdpSolution:
        """The iterate, scaled to be feasible if X = 0 is strictly feasible, as in packing."""
        form, descent, b = self._form, self.descent, self._form.sdp.b
        point = form.solution(descent.R, descent.x, descent.estimate)
        if not (form.sdp.relations * b < 0).all():
            return point
        excess = float((form.sdp.apply(point) / b).max(initial=1.0))
        R = [part / math.sqrt(excess) for part in descent.R]
        return form.solution(R, descent.x / excess, descent.estimate)

    def _is_far(self) -> bool:
        return bool(self._primal_error() ** 2 > self._target / 10)

    def _primal_error(self) -> float:
        """The residual as the check measures it, or the violation of a sign if that is larger."""
        form, sdp = self._form, self._form.sdp
        own, signs = np.split(self.descent.residual, [sdp.m])
        violations = sdp.violations(own * (form.variable_scale * sdp.row_norms))
        relative = np.linalg.norm(violations) / (1 + np.linalg.norm(sdp.b))
        return float(max(relative, -signs.min(initial=0) / (1 + np.linalg.norm(form.b))))

    def _objective_scale(self, y: Array) -> float:
        form = self._form
        unit = form.cost_scale / form.variable_scale
        offset = unit * form.sdp.offset
        return float(abs(unit) + abs(self.descent.cost + offset) + abs(float(form.b @ y) + offset))

    def _gap(self, y: Array) -> float:
        """Between the two objectives, or the effect of the residual on the first."""
        gaps = self.descent.cost - self._form.b @ y, y @ self.descent.residual
        return float(np.abs(gaps).max()) / self._objective_scale(y)

    def _dual_error(self, y: Array) -> float:
        """|Z R| / |R|, which estimates how negative the dual slack Z is, in the check's units."""
        size = max(self.descent.size, 1.0)
        return float(np.linalg.norm(self.descent.gradient)) / (2 * size) / self._slack_unit(y)

    def _slack_unit(self, y: Array) -> float:
        sdp, trace = self._form.sdp, max(self.descent.size, 1.0) ** 2
        of_costs = abs(self._form.cost_scale) * (sdp.cost_unit + sdp.cost_norm)
        return min(of_costs, 10 * self._objective_scale(y) / trace)

    def _restore_feasibility(self, y: Array) -> bool:
        """Remove the residual, and tell whether the point then meets the target."""
        descent = self.descent
        old_y, penalty = descent.y, descent.penalty
        descent.refresh(y, _RESTORING_PENALTY * penalty)
        for _ in range(_MAX_RESTORING_STEPS):
            effect = abs(y @ descent.residual) / self._objective_scale(y)
            if max(self._primal_error(), 3 * effect) <= self._target or not descent.step():
                break
        is_met = max(self._primal_error(), self._gap(y)) <= self._target
        descent.update(old_y, penalty)
        return is_met

    def _ray(self, y: Array, primal_error: float) -> Outcome | None:
        descent, form = self.descent, self._form
        if descent.size > _DIVERGED * self._start_size:
            descent.use_double_precision()
            if outcome := unboundedness(form.sdp, form.solution(descent.R, descent.x, y)):
                return outcome
        # Without a feasible point, the dual objective grows while the primal one does not.
        is_suspect = form.b @ y - descent.cost > 0.3 * self._objective_scale(y)
        if (
            not is_suspect
            or primal_error <= self._target
            or descent.iterations < self._next_ray_test
        ):
            return None
        self._next_ray_test = math.ceil(1.3 * descent.iterations)
        return infeasibility(
            form.sdp, _farkas_directions(form.sdp, form.multipliers(y - descent.y))
        )

    def _has_stalled(self, error: float) -> bool:
        descent = self.descent
        if error < self._least_error / 2:
            self._least_error, self._last_progress = error, descent.iterations
        waited = descent.iterations - self._last_progress
        if 3 * waited > _PATIENCE:
            descent.use_double_precision()
        return waited > _PATIENCE

    def _update_multipliers(self, y: Array, is_converged: bool) -> None:
        descent = self.descent
        change, gradient = y - descent.y, descent.gradient
        descent.update(y, descent.penalty)
        self._jacobian_norm = _ratio(descent.gradient - gradient, change) or self._jacobian_norm
        self._residuals.append((float(np.linalg.norm(change)), descent.iterations))
        if len(self._residuals) <= _REVIEW_EVERY:
            return
        (first, start), (last, end) = self._residuals[0], self._residuals[-1]
        rate = (last / first) ** (1 / _REVIEW_EVERY) if first else 0.0
        if rate > _SLOW and (is_converged or self._is_far()):
            descent.update(y, 2 * descent.penalty)
        elif rate < _FAST and end - start > _MANY_STEPS * _REVIEW_EVERY:
            descent.update(y, descent.penalty / 2)
        else:
            del self._residuals[0]
            return
        self._residuals.clear()

    def _adapt_ranks(self, threshold: float) -> None:
        """Drop unused columns. If every column is in use, see whether more are needed."""
        descent = self.descent
        used = [ranks.used_columns(R) for R in descent.R]
        kept = [max(n + 2 + n // 20, least) for n, least in zip(used, self._min_ranks, strict=True)]
        # A smaller saving does not pay for the restart.
        if sum(map(min, kept, self._ranks)) <= 0.85 * sum(self._ranks):
            descent.restart(list(map(ranks.narrowed, descent.R, kept)), descent.x)
            self._residuals.clear()
        elif any(map(operator.eq, used, self._ranks)):
            self._widen(threshold)

    def _widen(self, threshold: float) -> None:
        """Add the directions in which the dual slack is below -threshold, in the check's units."""
        descent, form = self.descent, self._form
        y, factors = descent.estimate, list(descent.R)
        limit = -threshold * self._slack_unit(y)
        for index, (block, R) in enumerate(zip(form.blocks, descent.R, strict=True)):
            used = ranks.used_columns(R)
            count = min(self._max_ranks[index] - used, max(2, math.ceil(ranks.GROWTH * used)))
            values, vectors = ranks.least_eigenpairs(block, y[: form.sdp.m], count, self._rng)
            if (values < limit).any():
                factors[index] = ranks.widened(R, vectors, self._max_ranks[index])
                self._min_ranks[index] = used + 1
        if any(map(operator.is_not, factors, descent.R)):
            descent.restart(factors, descent.x)
            self._residuals.clear()
            self._least_error, self._next_rank_review = math.inf, 2 * self._next_rank_review

    @property
    def _ranks(self) -> list[int]:
        return [R.shape[1] for R in self.descent.R]


def _farkas_directions(sdp: Sdp, growth: Array) -> Iterator[Array]:
    """The direction d in which the multipliers grow, first with a margin and then as it is.

    At a point of least violation A*(d) <= 0, but only up to the accuracy of that point. If A*(w) is
    definite, as it is for a fixed diagonal or trace, then d - t w has a margin of t.
    """
    w = sdp.b / sdp.row_norms**2
    if (value := sdp.b @ growth) > 0:
        for y in (growth - 0.5 * value / (sdp.b @ w) * w, growth):
            yield np.where(sdp.relations * y < 0, 0.0, y)


def _ratio(top: Array, bottom: Array) -> float:
    return float(np.linalg.norm(top) / np.linalg.norm(bottom)) if bottom.any() else 0.0
