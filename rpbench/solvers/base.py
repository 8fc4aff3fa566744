"""The base class of solvers, their registry, and the deadline that they are given."""

import math
import time
from abc import abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from rpbench.components import Component, Registry
from rpbench.problems import Outcome, SdpSolution, Shape
from rpbench.problems.tolerances import current_tolerance
from rpbench.timing import paused_seconds
from rpbench.tolerance import DEFAULT_TOLERANCE


@dataclass(frozen=True)
class Deadline:
    """The time at which a solver should stop by itself.

    A sweep also enforces the time limit from outside, by ending the process.

    Attributes
    ----------
    end : float
        A time on the clock `time.monotonic`. The default, infinity, means no limit. The time
        that recording a trace takes is granted on top.

    Examples
    --------
    >>> from rpbench.solvers import Deadline
    >>> Deadline.after(3600).has_passed()
    False
    >>> Deadline().remaining()
    inf
    """

    end: float = math.inf

    @classmethod
    def after(cls, seconds: float | None) -> "Deadline":
        """Create a deadline that lies a given time from now.

        Parameters
        ----------
        seconds : float or None
            The time limit, or None for no limit.

        Returns
        -------
        Deadline
        """
        return cls(math.inf if seconds is None else _now() + seconds)

    def remaining(self) -> float:
        """Return the time that is left.

        Returns
        -------
        float
            Seconds until the deadline, or 0 once it has passed.
        """
        return max(0.0, self.end - _now())

    def has_passed(self) -> bool:
        """Tell whether the solver should stop.

        Returns
        -------
        bool
            True from the deadline onwards.
        """
        return _now() >= self.end


def _now() -> float:
    return time.monotonic() - paused_seconds()


class Solver(Component):
    """Base class of solvers.

    A subclass sets `name`, defines `solve`, and is registered with `SOLVERS.register`. Its options
    are pydantic fields.

    Attributes
    ----------
    kinds : frozenset of str
        The values of `Shape.kind` that the solver accepts. By default, only "sdp".
    falls_back : bool
        Whether `auto` tries the next solver when this one's outcome is inaccurate. Otherwise it
        stops, or if this solver predicts its time, tries only others that are nearly as fast.

    Examples
    --------
    Minimise <C, X> subject to tr(X) = 1. The optimum is the least eigenvalue of C.

    >>> import numpy as np
    >>> from rpbench.problems import Sdp
    >>> from rpbench.solvers import SOLVERS, Deadline
    >>> sdp = Sdp.from_matrices(np.diag([2.0, 3.0]), [np.eye(2)], [1.0])
    >>> outcome = sdp.verify(SOLVERS.create("ipm").solve(sdp, Deadline.after(60)))
    >>> outcome.status, round(outcome.objective, 4)
    ('solved', 2.0)
    """

    kinds: ClassVar[frozenset[str]] = frozenset({"sdp"})
    falls_back: ClassVar[bool] = False

    @abstractmethod
    def solve(self, problem: Any, deadline: Deadline) -> Outcome:
        """Solve a problem.

        Parameters
        ----------
        problem : Problem
            A problem of one of the solver's `kinds`.
        deadline : Deadline
            When to stop and return the status "timeout".

        Returns
        -------
        Outcome
            The status, with the evidence from which rpbench verifies it: a solution and its
            multipliers for "solved", or a ray as `certificate` for "infeasible" and "unbounded".
        """

    def reserved(self) -> AbstractContextManager[object]:
        """Hold what the solver needs during a run, such as a licence token. This is not timed.

        Returns
        -------
        context manager
            It is entered before the run and left after it. By default it does nothing.
        """
        return nullcontext()

    def objection(self, shape: Shape) -> str | None:
        """Explain why the solver cannot be applied to a problem.

        Parameters
        ----------
        shape : Shape
            The kind and sizes of the problem.

        Returns
        -------
        str or None
            The reason, as a message for the user, or None if the solver can be applied.
        """
        if shape.kind in self.kinds:
            return None
        return f"solver {self.name} does not solve {shape.kind} problems"

    def preference(self, shape: Shape) -> float | None:
        """Rate how well the solver suits a problem. `auto` picks the highest rating.

        The solvers that predict their times share the highest of their ratings.

        Parameters
        ----------
        shape : Shape
            The kind and sizes of the problem.

        Returns
        -------
        float or None
            The rating, or None for no rating. Built-in solvers use 0.4 to 2. `auto` never picks a
            solver that has neither a rating nor a predicted time.
        """
        return None

    def predicted_seconds(self, shape: Shape) -> float | None:
        """Predict the time of a solve on one core, at the current tolerance.

        Parameters
        ----------
        shape : Shape
            The kind and sizes of the problem.

        Returns
        -------
        float or None
            Seconds on a core of about 50 GFLOP/s, or None if the solver has no such model.
        """
        return None

    def assumed_iterations(self, shape: Shape) -> float | None:
        """Give the iterations that `predicted_seconds` assumes, if many more may be needed.

        `auto` stops such a solver after a multiple of this number, and tries the next.

        Parameters
        ----------
        shape : Shape
            The kind and sizes of the problem.

        Returns
        -------
        float or None
            The number, as the solver reports its iterations, or None if its time is predictable.
        """
        return None

    def memory(self, shape: Shape) -> int:
        """Estimate the memory that a solve needs.

        Parameters
        ----------
        shape : Shape
            The kind and sizes of the problem.

        Returns
        -------
        int
            Bytes, not counting the problem's own data.
        """
        return 80 * (shape.nonzeros + sum(order**2 for order in shape.blocks))


SOLVERS: Registry[Solver] = Registry("solver", "rpbench.solvers")


def stopping_tolerance(component: Component) -> float:
    """Return the option `tolerance`. Its default scales with the tolerance of the run.

    An option that is set to its default counts as not set, since both give a run the same key.
    """
    default: float = type(component).model_fields["tolerance"].default
    scaled = default * (current_tolerance() / DEFAULT_TOLERANCE)
    return float(component.options().get("tolerance", scaled))


def map_sdp_points(outcome: Outcome, convert: Callable[[SdpSolution], SdpSolution]) -> Outcome:
    """Apply `convert` to the outcome's solution, and to its certificate if that is a primal ray."""
    solution, certificate = (
        convert(part) if isinstance(part, SdpSolution) else part
        for part in (outcome.solution, outcome.certificate)
    )
    return replace(outcome, solution=solution, certificate=certificate)
