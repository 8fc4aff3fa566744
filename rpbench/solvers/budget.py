"""Limits on the iterations and the memory that `auto` may spend on a solver."""

import math
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

import psutil

from rpbench.problems.tolerances import current_tolerance
from rpbench.solvers.base import Deadline
from rpbench.solvers.monitor import Iteration

_LEAST_REPORTS = 10  # of a solver's error, from which its rate of convergence is estimated
_memory_limit = ContextVar("memory_limit", default=math.inf)


def memory_limit() -> float:
    """The bytes that the current run may use."""
    return float(min(_memory_limit.get(), psutil.virtual_memory().total))


@contextmanager
def using_memory_limit(limit: float | None) -> Iterator[None]:
    token = _memory_limit.set(limit or math.inf)
    try:
        yield
    finally:
        _memory_limit.reset(token)


@dataclass
class Tally:
    """An observer that counts a solver's iterations over all its attempts.

    The time of an iteration grows with the rank of the factors, so its weight does too.
    """

    iterations: float = 0
    error: float = math.inf  # the latest
    _number: int = 0
    _first_rank: float = 0
    _least_errors: list[tuple[float, float]] = field(default_factory=list)  # by `iterations`

    def __call__(self, iteration: Iteration) -> None:
        rank = iteration.rank if iteration.rank >= 1 else 1
        self._first_rank = self._first_rank or rank
        has_restarted = iteration.number < self._number
        count = iteration.number - (0 if has_restarted else self._number)
        self.iterations += count * max(1, rank / self._first_rank)
        self._number, self.error = iteration.number, iteration.error
        least = self._least_errors[-1][1] if self._least_errors else math.inf
        self._least_errors.append((self.iterations, min(least, iteration.error)))

    def iterations_needed(self) -> float:
        """How many reach the tolerance in all, if the error keeps the rate of the latter half."""
        if len(self._least_errors) < _LEAST_REPORTS:
            return math.inf
        halfway = bisect_right(self._least_errors, self.iterations / 2, key=lambda pair: pair[0])
        start, earlier = self._least_errors[max(0, halfway - 1)]
        latest = self._least_errors[-1][1]
        if not 0 < latest < earlier < math.inf:
            return math.inf
        remaining = math.log(max(1, latest / current_tolerance())) / math.log(earlier / latest)
        return self.iterations + remaining * (self.iterations - start)


@dataclass(frozen=True)
class Budget(Deadline):
    """A deadline that also passes after a number of iterations, which no load can change.

    A solver may go beyond `iterations` for as long as it is on course to finish within `extended`.
    """

    iterations: float = math.inf
    extended: float = 0
    tally: Tally = field(default_factory=Tally)

    def is_spent(self) -> bool:
        tally = self.tally
        return tally.iterations >= self.iterations and tally.iterations_needed() >= self.extended

    def has_passed(self) -> bool:
        return self.is_spent() or super().has_passed()


def iterations_left(deadline: Deadline) -> float:
    if not isinstance(deadline, Budget):
        return math.inf
    return deadline.iterations - deadline.tally.iterations
