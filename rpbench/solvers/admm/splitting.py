"""The iteration, which alternates between the cones and bounds, and the equalities:

    s = the projection of v onto the cones and bounds
    z = argmin  c'z + penalty / 2 |E z - (2 s - v)|^2  subject to  A z = b
    v <- v + E z - s

The dual slack penalty * (s - v) is in the dual cone and complementary to s at every iteration.
"""

import math
from collections.abc import Iterator
from copy import copy
from dataclasses import replace

import numpy as np

from rpbench.problems import Array, Outcome, Sdp, SdpSolution
from rpbench.problems.tolerances import current_tolerance
from rpbench.solvers.admm.affine import AffineSet, affine_set
from rpbench.solvers.admm.anderson import Anderson
from rpbench.solvers.admm.form import VectorForm
from rpbench.solvers.base import Deadline
from rpbench.solvers.monitor import report_iteration
from rpbench.solvers.rays import infeasibility, unboundedness
from rpbench.solvers.tracing import report_progress

_REVIEW_EVERY = 20  # iterations; a review costs about two
_PENALTY_AGE = 0.1  # share of the iterations so far that pass between two changes of the penalty
# A smaller change of the penalty is not worth losing the acceleration's memory, and a larger one
# comes from too short a history.
_LEAST_CHANGE, _MOST_CHANGE = 1.7, 7.0
_STEADY = 0.01  # relative change of the step, below which it is tested as a ray
_PATIENCE = 10_000  # iterations in which the error must halve
_SMALLEST_TARGET = 1e-4  # times the tolerance


def attempts(sdp: Sdp, deadline: Deadline, max_iterations: int) -> Iterator[Outcome]:
    """Yield ever more accurate outcomes, each of which the method takes to be optimal."""
    method, target = _Splitting(VectorForm(sdp)), current_tolerance()
    while target > _SMALLEST_TARGET * current_tolerance():
        outcome = method.run(target, deadline, max_iterations)
        yield replace(outcome, measures={"iterations": method.iterations})
        if outcome.status != "solved":
            return
        target = min(target, method.error) / 2


class _Splitting:
    def __init__(self, form: VectorForm) -> None:
        self._form, self.iterations, self.error = form, 0, math.inf
        self._weights = form.summed_copies(form.with_copies(np.ones(len(form.c))))
        self._affine = affine_set(form.A, form.b, self._weights)
        self._v = form.with_copies(self._affine.nearest(0 * form.c))
        self._penalty = float((np.linalg.norm(form.c) or 1.0) / (np.linalg.norm(self._v) or 1.0))
        self._anderson = Anderson(len(self._v))
        self._least_error, self._last_progress = math.inf, 0
        self._evaluate()
        self._feasible, self._reviewed_step, self._next_ray_test = self._z, self._step, 0
        self._adapted_at, self._adapted_point = 0, (self._s, self._slack)

    def run(self, target: float, deadline: Deadline, max_iterations: int) -> Outcome:
        if outcome := self._inconsistency():
            return outcome
        while True:
            for _ in range(min(_REVIEW_EVERY, max_iterations - self.iterations)):
                self._v = self._anderson.next(self._v, self._step)
                self._evaluate()
                self.iterations += 1
                report_progress(self._form.sdp, self._iterate)
            self._review()
            report_iteration("admm", self.iterations, self.error)
            if self.error <= target:
                return Outcome("solved", self._solution(self._feasible, self._affine))
            if deadline.has_passed():
                return Outcome("timeout", message=f"stopped at an error of {self.error:.1e}")
            if not math.isfinite(self.error):
                return Outcome("inaccurate", message="the iterates overflowed")
            if outcome := self._ray():
                return outcome
            if self.error < self._least_error / 2:
                self._least_error, self._last_progress = self.error, self.iterations
            if self.iterations >= min(max_iterations, self._last_progress + _PATIENCE):
                message = f"stopped at an error of {self.error:.1e}"
                return Outcome("inaccurate", self._solution(self._feasible, self._affine), message)
            self._adapt_penalty()

    def _evaluate(self) -> None:
        form = self._form
        self._s = form.projected(self._v)
        reflected = form.summed_copies(2 * self._s - self._v)
        self._z = self._affine.nearest(reflected - form.c / self._penalty)
        self._step = form.with_copies(self._z) - self._s

    @property
    def _slack(self) -> Array:
        return self._penalty * (self._s - self._v)

    def _review(self) -> None:
        """Find the point that meets the equalities, and its error.

        The step is the sum of two residuals: that of s, and that of the dual slack.
        """
        form, norm = self._form, np.linalg.norm
        self._feasible = self._affine.nearest(form.summed_copies(self._s))
        primal = form.with_copies(self._feasible) - self._s
        dual = self._penalty * self._weights * (self._z - self._feasible)
        scale = 1 + 2 * abs(form.c @ self._feasible + form.sdp.sign * form.sdp.offset)
        effects = abs(self._slack @ primal), abs(dual @ self._feasible)  # on the objective
        residuals = norm(primal) / (1 + norm(self._s)), norm(dual) / (1 + norm(form.c))
        self.error = float(np.max([*residuals, 2 * max(effects) / scale]))

    def _solution(self, z: Array, affine: AffineSet) -> SdpSolution:
        form, slack = self._form, self._slack
        y = form.multipliers(affine.multipliers(form.c - form.summed_copies(slack)), slack)
        return form.solution(z, y)

    def _iterate(self) -> SdpSolution:
        """Each solve changes where the affine set starts the next, so a trace works on a copy."""
        return self._solution(self._z, copy(self._affine))

    def _inconsistency(self) -> Outcome | None:
        """A ray that proves the equalities alone infeasible."""
        form = self._form
        residual = form.b - form.A @ self._feasible
        if np.linalg.norm(residual) <= current_tolerance() * (1 + np.linalg.norm(form.b)):
            return None
        # The first is a ray at a least-squares solution, the second if rows were left out.
        candidates = residual, residual - self._affine.multipliers(residual @ form.A)
        return infeasibility(form.sdp, (form.multipliers(y, 0 * self._v) for y in candidates))

    def _ray(self) -> Outcome | None:
        """Without an optimum the step tends to a constant, which gives a ray (Liu et al. 2019)."""
        form, step = self._form, self._step
        change, self._reviewed_step = np.linalg.norm(step - self._reviewed_step), step
        if change > _STEADY * np.linalg.norm(step) or self.iterations < self._next_ray_test:
            return None
        self._next_ray_test = math.ceil(1.3 * self.iterations)
        y = form.multipliers(self._affine.multipliers(form.summed_copies(step)), -step)
        return infeasibility(form.sdp, [y]) or unboundedness(form.sdp, form.solution(step))

    def _adapt_penalty(self) -> None:
        """Move it towards the distance that the dual slack has moved over that which s has.

        Both then count equally in the norm in which the method converges (Applegate et al. 2021).
        """
        if self.iterations - self._adapted_at < _PENALTY_AGE * self.iterations:
            return
        (s, slack), tiny = self._adapted_point, np.finfo(float).eps * np.linalg.norm(self._v)
        self._adapted_at, self._adapted_point = self.iterations, (self._s, self._slack)
        moves = np.linalg.norm(self._slack - slack) / self._penalty, np.linalg.norm(self._s - s)
        if not tiny or min(moves) <= tiny:
            return
        factor = float(np.clip(math.sqrt(moves[0] / moves[1]), 1 / _MOST_CHANGE, _MOST_CHANGE))
        if max(factor, 1 / factor) > _LEAST_CHANGE:
            self._v = self._s + (self._v - self._s) / factor
            self._penalty *= factor
            self._anderson.reset()
            self._evaluate()
