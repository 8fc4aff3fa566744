"""What a solver is."""

import math
import time
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

from rpbench.components import Component, Registry
from rpbench.problems import Outcome, Shape


@dataclass(frozen=True)
class Deadline:
    """When a solver should stop of its own accord. A sweep also enforces it from outside."""

    end: float = math.inf

    @classmethod
    def after(cls, seconds: float | None) -> "Deadline":
        return cls(math.inf if seconds is None else time.monotonic() + seconds)

    def remaining(self) -> float:
        return max(0.0, self.end - time.monotonic())

    def has_passed(self) -> bool:
        return time.monotonic() >= self.end


class Solver(Component):
    # The kinds of problem that it takes, as `Shape.kind` names them.
    kinds: ClassVar[frozenset[str]] = frozenset({"sdp"})
    # Whether `auto` tries the next solver when this one's answer is inaccurate.
    falls_back: ClassVar[bool] = False

    @abstractmethod
    def solve(self, problem: Any, deadline: Deadline) -> Outcome:
        """Solve, and give the multipliers or the ray from which the status can be verified."""

    def objection(self, shape: Shape) -> str | None:
        """Why this solver cannot take a problem of that shape."""
        if shape.kind in self.kinds:
            return None
        return f"solver {self.name} does not solve {shape.kind} problems"

    def preference(self, shape: Shape) -> float | None:
        """`auto` picks the solver with the highest preference, and never one that has none."""
        return None

    def memory(self, shape: Shape) -> int:
        """Bytes needed beyond the problem's own data."""
        return 80 * (shape.nonzeros + sum(order**2 for order in shape.blocks))


SOLVERS: Registry[Solver] = Registry("solver", "rpbench.solvers")
