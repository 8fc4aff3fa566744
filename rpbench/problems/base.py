"""What every kind of problem has in common."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

from rpbench.columns import Status, Value

# The largest relative residual and duality gap of an answer that is called solved.
TOLERANCE = 1e-6
# No constraint may hide behind larger ones: its own relative error counts with this weight.
ROW_WEIGHT = 0.01
_SMALL = 0.01


def unit_for(size: float) -> float:
    """What counts as 1 beside data of this size. Only small data have a unit of their own."""
    return size if 1e-100 < size < _SMALL else 1.0


class Stored:
    """A dataclass that the store can write field by field, and rebuild without unpickling.

    Fields hold arrays, sparse or chunked matrices, numbers, strings, None, other stored
    objects, and tuples or string-keyed dictionaries of those.
    """

    classes: ClassVar[dict[str, type["Stored"]]] = {}

    def __init_subclass__(cls) -> None:
        Stored.classes[cls.__name__] = cls


@dataclass(frozen=True)
class Shape:
    """What planning needs to know of a problem, without building it."""

    kind: str  # "sdp", "qp", ...
    n: int
    m: int
    blocks: tuple[int, ...] = ()  # orders of the matrix variables
    nonzeros: int = 0  # numbers that the problem's data hold in memory
    inequalities: int = 0  # how many of the m constraints are not equalities
    traits: frozenset[str] = frozenset()  # such as "unit-diagonal" or "bounded-entries"
    idle: int = 0  # rows of the matrix variables that neither the cost nor any constraint reads


@dataclass(frozen=True)
class Check:
    """A solution as the problem's own data rate it."""

    objective: float
    residual: float
    cone_violation: float

    def is_feasible(self, tolerance: float = TOLERANCE) -> bool:
        return self.residual <= tolerance and self.cone_violation <= tolerance


@dataclass(frozen=True)
class Outcome:
    """How a solve ended. It is a claim until `Problem.verify` has seen it."""

    status: Status
    solution: Any = None
    message: str = ""
    objective: float = math.nan
    certificate: Any = None  # the ray that proves the problem infeasible or unbounded
    measures: Mapping[str, Value] = field(default_factory=dict)

    def unproved(self) -> "Outcome":
        message = f"the solver said {self.status}, but the data do not prove it"
        return Outcome("inaccurate", message=message, measures=self.measures)


class Problem(Stored, ABC):
    @abstractmethod
    def shape(self) -> Shape: ...

    @abstractmethod
    def check(self, solution: Any) -> Check:
        """Recompute the objective and the violations at a solution."""

    @abstractmethod
    def verify(self, outcome: Outcome) -> Outcome:
        """The outcome with its objective recomputed, `inaccurate` unless its status is proved."""

    @property
    def objective_unit(self) -> float:
        """Errors are relative to the objective, or to this where the objective is smaller."""
        return 1.0

    def duality_gap(self, solution: Any) -> float:
        """The relative gap that the solution's multipliers leave; NaN if there is no such thing."""
        return math.nan

    def trivial_solution(self) -> Any:
        """A feasible point that costs nothing to find, or None."""
        return None

    def measures(self, solution: Any, check: Check) -> Mapping[str, Value]:
        """Further columns that any solution of this kind of problem has."""
        return {}
