"""Raises the rank until the duality gap meets the tolerance."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from rpbench.linalg.matrices import Indices
from rpbench.problems import Array, Outcome, Sdp
from rpbench.problems.tolerances import current_tolerance
from rpbench.randomness import generator
from rpbench.solvers.base import Deadline
from rpbench.solvers.low_rank.manifold import ranks
from rpbench.solvers.low_rank.manifold.gap import SlackTest
from rpbench.solvers.low_rank.manifold.objective import SphereObjective, SpherePoint, unit_rows
from rpbench.solvers.low_rank.manifold.sweeps import relax
from rpbench.solvers.low_rank.manifold.trust_region import descend
from rpbench.solvers.low_rank.manifold.unit_form import UnitForm
from rpbench.solvers.monitor import report_iteration
from rpbench.solvers.tracing import report_progress

_LEAST_PATIENCE = 30  # sweeps; new columns first shrink, and only then grow along eigenvectors


def solve(problem: Sdp, deadline: Deadline) -> Outcome:
    form = UnitForm(problem)

    def report(V: Array) -> None:
        report_progress(problem, lambda: form.solution(V))

    staircase = _Staircase(form.objective, form.colours, deadline, report)
    V, y, is_solved = staircase.run()
    measures = {"iterations": staircase.iterations, "rank": V.shape[1]}
    if is_solved:
        return Outcome("solved", form.solution(V, y), measures=measures)
    if deadline.has_passed():
        return Outcome("timeout", message="the duality gap was still open", measures=measures)
    message = "the duality gap did not close"
    return Outcome("inaccurate", form.solution(V, y), message, measures=measures)


class _Staircase:
    def __init__(
        self,
        objective: SphereObjective,
        colours: Indices | None,
        deadline: Deadline,
        report: Callable[[Array], None],
    ) -> None:
        self._objective, self._colours, self._deadline = objective, colours, deadline
        self._report = report
        self._slack = SlackTest(objective.C, deadline)
        self._rng = generator(0, "low-rank")
        self._n = objective.C.shape[0]
        self.iterations = 0

    def run(self) -> tuple[Array, Array, bool]:
        """Return V, the multipliers, and whether they close the gap."""
        n, is_swept = self._n, self._colours is not None
        V: Array = np.zeros((n, 0), np.float32 if is_swept else float)
        rank = ranks.first_sparse_rank(n) if is_swept else ranks.usual_rank(n)
        patience = 0
        while True:
            V, start = self._widened(V, rank), self.iterations
            V, y, excess = self._settle(V, start + patience)
            if excess is None or rank == ranks.sufficient_rank(n) or self._deadline.has_passed():
                return V, y, excess is None
            rank = ranks.next_rank(n, rank, excess)
            # The new rank is given as long to converge as the last one took.
            patience = max(_LEAST_PATIENCE, self.iterations - start) if is_swept else 0

    def _widened(self, V: Array, rank: int) -> Array:
        extra = self._rng.standard_normal((self._n, rank - V.shape[1]), V.dtype)
        # Much smaller entries than those of V would be slow to leave the saddle point.
        extra /= math.sqrt(rank)
        return unit_rows(np.hstack([V, extra]))

    def _settle(self, V: Array, judged_from: int) -> tuple[Array, Array, float | None]:
        """Descend until the gap closes, or until the rank is seen to be too low.

        The rank is not judged before iteration `judged_from`. Returns V, y, and None or else a
        lower bound on the ratio of the gap to the tolerance.
        """
        rank, tested = V.shape[1], math.inf
        for point in self._points(V):
            allowed = self._objective.allowed_shift(point)
            error = current_tolerance() * max(1.0, point.ritz_shift / allowed)
            report_iteration("low-rank", self.iterations, error, rank)
            if point.ritz_shift <= allowed and self._slack.passes(point.y, allowed):
                return point.V, point.y - allowed, None
            if self._deadline.has_passed():
                break
            if self.iterations < judged_from:
                continue
            # Lack of convergence explains eigenvalues of Z down to about this. Only a rank that is
            # too low explains one beyond it.
            explained = 5 * max(point.ritz_shift, point.gradient_size / 10)
            if explained <= allowed and rank < ranks.sufficient_rank(self._n):
                break
            if allowed < explained < tested / 2 and rank < ranks.usual_rank(self._n):
                tested = explained
                if not self._slack.passes(point.y, explained):
                    return point.V, point.y, explained / allowed
        return point.V, point.y, 1.0

    def _points(self, V: Array) -> Iterator[SpherePoint]:
        """Sweeps for a large sparse cost. Trust regions for any other, or if the sweeps stall."""
        if self._colours is not None:
            relaxed = relax(self._objective, V, self._colours, self._deadline, self._report)
            for sweeps, point in relaxed:
                self.iterations += sweeps
                yield point
            V = unit_rows(point.V.astype(float))
        for point in descend(self._objective, self._objective.at(V)):
            self.iterations += 1
            self._report(point.V)
            yield point
