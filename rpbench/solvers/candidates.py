"""The solvers that `auto` may use for a problem, in the order in which it tries them."""

import math
from dataclasses import dataclass

from rpbench.problems import Shape
from rpbench.solvers.base import SOLVERS, Deadline, Solver
from rpbench.solvers.budget import Budget, memory_limit

_NEGLIGIBLE_SECONDS = 0.1  # below this, the most preferred solver is worth its time
_RISK = 2.0  # a first-order solver must promise to be this much faster, since it may not converge
_ASSUMED_RATIO = 100.0  # of a rival's time to a solver's own, where it has no rival and no deadline
_MEMORY_SHARE = 0.8  # of the run's limit; the interpreter and the problem need the rest


@dataclass(frozen=True)
class Candidate:
    solver: Solver
    seconds: float  # predicted; 0 for a solver that is ranked by its preference alone
    iterations: float | None  # that this prediction assumes; None unless the solver is first-order

    @property
    def cost(self) -> float:
        return max(self.seconds * (_RISK if self.iterations else 1), _NEGLIGIBLE_SECONDS)

    def budget_factor(self, rival_seconds: float) -> float:
        """The multiple of its predicted time that a first-order solver gets.

        That is twice the geometric mean of its time and the rival's. So the budget grows with the
        time at stake, but is an ever smaller share of it. It is at most half of the rival's time,
        unless the solver's own prediction is more.
        """
        ratio = rival_seconds / self.seconds if rival_seconds < math.inf else _ASSUMED_RATIO
        return max(1.0, min(2 * math.sqrt(ratio), ratio / 2))

    def budget(self, rival_seconds: float, deadline: Deadline) -> Budget:
        """A first-order solver may exceed its share while it is on course to beat the rival."""
        if not (self.seconds and self.iterations):
            return Budget(deadline.end)
        seconds = min(rival_seconds, deadline.remaining())
        share = self.iterations * self.budget_factor(seconds)
        return Budget(deadline.end, share, self.iterations * seconds / self.seconds)


def known_solvers(shape: Shape) -> list[Solver]:
    """The solvers that have a preference or a predicted time, in order of preference."""
    solvers = [cls() for cls in SOLVERS.values() if shape.kind in cls.kinds]
    known = [s for s in solvers if s.preference(shape) is not None or _seconds(s, shape)]
    return sorted(known, key=lambda solver: solver.preference(shape) or 0.0, reverse=True)


def candidates(shape: Shape) -> list[Candidate]:
    """Solvers with a predicted time are sorted by it, and stand where the most preferred one would.

    If none of them fits in memory, the smallest is kept, so that its estimate explains the refusal.
    """
    usable = [
        Candidate(solver, _seconds(solver, shape), solver.assumed_iterations(shape))
        for solver in known_solvers(shape)
        if not (solver.objection(shape) or solver.missing())
    ]
    if not (timed := [each for each in usable if each.seconds]):
        return usable
    room, place = _MEMORY_SHARE * memory_limit(), usable.index(timed[0])
    fitting = [each for each in timed if each.solver.memory(shape) <= room]
    fitting = fitting or [min(timed, key=lambda each: each.solver.memory(shape))]
    later = [each for each in usable[place:] if not each.seconds]
    return [*usable[:place], *_by_cost(fitting), *later]


def _seconds(solver: Solver, shape: Shape) -> float:
    """An inherited prediction does not count, so a subclass is ranked by its own preference."""
    return ("predicted_seconds" in vars(type(solver)) and solver.predicted_seconds(shape)) or 0.0


def _by_cost(timed: list[Candidate]) -> list[Candidate]:
    """Sort by cost, but let a predictable solver go once others may have taken half its time."""
    ordered = sorted(timed, key=lambda each: each.cost)
    if rival := next((each for each in ordered if not each.iterations), None):
        spent = 0.0
        for place, each in enumerate(ordered[: ordered.index(rival)]):
            spent += each.seconds * each.budget_factor(rival.seconds)
            if place and spent > rival.seconds / 2:
                ordered.insert(place, ordered.pop(ordered.index(rival)))
                break
    return ordered
