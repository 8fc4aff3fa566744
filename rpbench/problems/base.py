"""What every kind of problem has in common, and the one procedure that checks a solver's claim."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

from rpbench.columns import Status, Value
from rpbench.linalg.definiteness import collecting_failure_probabilities
from rpbench.problems.stored import Stored
from rpbench.problems.tolerances import current_tolerance
from rpbench.timing import untimed

NO_MULTIPLIERS = "the solver gave no multipliers, so optimality cannot be checked"


@dataclass(frozen=True)
class Shape:
    """The sizes and structure of a problem, which planning needs before it is built.

    Parameters
    ----------
    kind : str
        "sdp", "qp", "sdls" or "psd-projection".
    n : int
        The total order of the matrix variables, or the number of variables.
    m : int
        The number of constraints.
    blocks : tuple of int
        The order of each matrix variable.
    nonzeros : int
        How many numbers the problem's data hold in memory.
    inequalities : int
        How many of the m constraints are not equalities.
    traits : frozenset of str
        Structure that solvers may use or refuse: "unit-diagonal", "bounded-entries", "projected",
        "nonconvex", "hermitian" if equalities make X the real form of a complex matrix, or
        "no-interior" if a constraint seems to make every feasible X singular.
    idle : int
        How many rows of the matrix variables occur neither in the cost nor in any constraint.
    least_eigenvalue : float, optional
        Of the Hessian of a nonconvex QP, written as a minimisation.
    sparse_schur_entries : int
        Of the Cholesky factor of an SDP's Schur matrix if that is sparse, and otherwise 0.

    Examples
    --------
    >>> from rpbench.problems import Shape
    >>> Shape("sdp", n=100, m=100, blocks=(100,), traits=frozenset({"unit-diagonal"})).m
    100
    """

    kind: str
    n: int
    m: int
    blocks: tuple[int, ...] = ()
    nonzeros: int = 0
    inequalities: int = 0
    traits: frozenset[str] = frozenset()
    idle: int = 0
    least_eigenvalue: float | None = None
    sparse_schur_entries: int = 0

    @property
    def triangle_entries(self) -> int:
        """The number of distinct entries of the matrix variables."""
        return sum(order * (order + 1) // 2 for order in self.blocks)

    @property
    def m_with_bounds(self) -> int:
        """The number of constraints if each bounded entry becomes one."""
        return self.m + self.triangle_entries * ("bounded-entries" in self.traits)


@dataclass(frozen=True)
class Check:
    """The objective and the violations of a solution, recomputed from the problem's data.

    Parameters
    ----------
    objective : float
        The objective value.
    residual : float
        The relative violation of the linear constraints.
    cone_violation : float
        The relative violation of definiteness, nonnegativity and bounds.

    Examples
    --------
    >>> from rpbench.problems import Check
    >>> Check(objective=2.0, residual=1e-9, cone_violation=0.0).is_feasible()
    True
    """

    objective: float
    residual: float
    cone_violation: float

    def is_feasible(self, tolerance: float | None = None) -> bool:
        """Whether both violations are at most `tolerance`, by default that of the current run."""
        tolerance = current_tolerance() if tolerance is None else tolerance
        return self.residual <= tolerance and self.cone_violation <= tolerance


@dataclass(frozen=True)
class Outcome:
    """How a solve ended. It is only a claim until `Problem.verify` has checked it.

    Parameters
    ----------
    status : str
        Such as "solved", "inaccurate", "infeasible", "unbounded" or "timeout".
    solution : object, optional
        The point that was found, with its multipliers.
    message : str
        The reason for the status.
    objective : float
        The objective value. `Problem.verify` fills it in.
    certificate : object, optional
        The ray that proves the problem infeasible or unbounded.
    measures : dict
        Further columns of the run, such as "iterations".

    Examples
    --------
    >>> from rpbench.problems import Outcome
    >>> Outcome("infeasible").unproved().message
    'the solver said infeasible, but the data do not prove it'
    """

    status: Status
    solution: Any = None
    message: str = ""
    objective: float = math.nan
    certificate: Any = None
    measures: Mapping[str, Value] = field(default_factory=dict)

    def unproved(self) -> "Outcome":
        """The `inaccurate` outcome that replaces a claim without a valid proof."""
        message = f"the solver said {self.status}, but the data do not prove it"
        return Outcome("inaccurate", message=message, measures=self.measures)


class Scaling:
    """A change of units, which maps a problem and its answers, and keeps every objective value.

    This base class changes nothing.
    """

    def inverse(self) -> "Scaling":
        return self

    def problem(self, problem: Any) -> Any:
        return problem

    def solution(self, solution: Any) -> Any:
        return solution

    def multipliers(self, y: Any) -> Any:
        return y

    def ray(self, ray: Any) -> Any:
        return self.solution(ray)

    def outcome(self, outcome: Outcome) -> Outcome:
        solution, certificate = outcome.solution, outcome.certificate
        of_certificate = self.multipliers if outcome.status == "infeasible" else self.ray
        return replace(
            outcome,
            solution=None if solution is None else self.solution(solution),
            certificate=None if certificate is None else of_certificate(certificate),
        )


UNSCALED = Scaling()


class Problem(Stored, ABC):
    """An optimisation problem that can check a solver's answer against its own data.

    A new kind of problem defines `shape` and `check`. For a status to stand, it also defines
    `optimality_fault`, `proves_infeasible` or `proves_unbounded`, which `verify` calls.

    Examples
    --------
    >>> import numpy as np
    >>> from rpbench.problems import Outcome, Qp, QpSolution
    >>> problem = Qp.from_matrices(Q=[[2.0]], c=[-2.0])  # minimise x^2 - 2x
    >>> for x in (1.0, 3.0):
    ...     claim = Outcome("solved", QpSolution(np.array([x]), y=np.zeros(1)))
    ...     print(problem.verify(claim).status)
    solved
    inaccurate
    """

    @abstractmethod
    def shape(self) -> Shape:
        """The problem's sizes and structure."""

    @abstractmethod
    def check(self, solution: Any) -> Check:
        """Recompute the objective and the violations at a solution."""

    @untimed()
    def verify(self, outcome: Outcome) -> Outcome:
        """Keep a solver's status only if the data prove it.

        Parameters
        ----------
        outcome : Outcome
            What the solver claims.

        Returns
        -------
        Outcome
            The same with its objective recomputed, or an `inaccurate` one that says what failed.
            If the proof is probabilistic, its measures include "proof_failure_probability".
        """
        with collecting_failure_probabilities() as probabilities:
            outcome = self._verified(outcome)
        if not probabilities or outcome.status == "inaccurate":
            return outcome
        measures = {**outcome.measures, "proof_failure_probability": sum(probabilities)}
        return replace(outcome, measures=measures)

    def _verified(self, outcome: Outcome) -> Outcome:
        proofs = {"infeasible": self.proves_infeasible, "unbounded": self.proves_unbounded}
        if proves := proofs.get(outcome.status):
            is_proved = outcome.certificate is not None and proves(outcome.certificate)
            return outcome if is_proved else outcome.unproved()
        if outcome.solution is None:
            return outcome.unproved() if outcome.status == "solved" else outcome
        check = self.check(outcome.solution)
        if not math.isfinite(check.objective):
            return Outcome("inaccurate", message="the solver's answer is not finite")
        outcome = replace(outcome, objective=check.objective)
        if outcome.status != "solved":
            return outcome
        fault: str | None
        fault = f"residual {check.residual:.1e}, cone violation {check.cone_violation:.1e}"
        if check.is_feasible():
            fault = self.optimality_fault(outcome.solution, check.objective)
        return replace(outcome, status="inaccurate", message=fault) if fault else outcome

    def optimality_fault(self, solution: Any, objective: float) -> str | None:
        """Why a feasible solution is not proved optimal, or None if it is."""
        if (gap := self.duality_gap(solution)) <= current_tolerance():
            return None
        return f"relative duality gap {gap:.1e}" if math.isfinite(gap) else NO_MULTIPLIERS

    def proves_infeasible(self, y: Any) -> bool:
        """Whether the multipliers y are a Farkas certificate."""
        return False

    def proves_unbounded(self, ray: Any) -> bool:
        """Whether the objective improves without end along the ray."""
        return False

    def duality_gap(self, solution: Any) -> float:
        """The relative gap between the solution's objective and that of its multipliers, or NaN."""
        return math.nan

    def trivial_solution(self) -> Any:
        """A feasible point that costs nothing to find, or None."""
        return None

    def measures(self, solution: Any, check: Check) -> Mapping[str, Value]:
        """Further columns that any solution of this kind of problem has."""
        return {}

    @property
    def objective_unit(self) -> float:
        """Errors are relative to the objective, or to this where the objective is smaller."""
        return 1.0

    def equilibration(self) -> Scaling:
        """The change of units that equilibrates the data; `UNSCALED` if they are well scaled."""
        return UNSCALED

    def equilibrated(self) -> tuple[Scaling, Self]:
        """The equilibration and the problem that it gives, in whose units answers are checked."""
        return self._equilibrated or (UNSCALED, self)

    @cached_property
    def _equilibrated(self) -> tuple[Scaling, Self] | None:
        scaling = self.equilibration()
        return None if scaling is UNSCALED else (scaling, scaling.problem(self))


class LinearlyConstrained(Problem):
    """What SDPs and QPs share: a sense, units, and a check that is independent of scaling."""

    sense: str

    @property
    def sign(self) -> float:
        """1 for a minimisation, and -1 for a maximisation."""
        return 1.0 if self.sense == "min" else -1.0

    @property
    @abstractmethod
    def variable_unit(self) -> float:
        """The size of a solution, if the data show that it is small, and otherwise 1."""

    @property
    @abstractmethod
    def cost_unit(self) -> float:
        """The size of the objective's slope, if that is small, and otherwise 1."""

    @property
    def objective_unit(self) -> float:
        _, scaled = self.equilibrated()
        return scaled.variable_unit * scaled.cost_unit

    @abstractmethod
    def _check_as_stated(self, solution: Any) -> Check: ...

    @abstractmethod
    def _componentwise_error(self, solution: Any) -> float:
        """The worst violation of any one constraint, relative to the size of its own terms."""

    @untimed()
    def check(self, solution: Any) -> Check:
        """Recompute the objective and the violations at a solution.

        Badly scaled data are equilibrated first. That can take a loose limit for the size of the
        solution, so each constraint must also be met in the stated units. A point that fails gets
        the larger of its violations in the two units.
        """
        scaling, scaled = self.equilibrated()
        check = scaled._check_as_stated(scaling.solution(solution))
        if scaled is self:
            return check
        if check.is_feasible() and self._componentwise_error(solution) <= current_tolerance():
            return check
        stated = self._check_as_stated(solution)
        residual = max(check.residual, stated.residual)
        return Check(stated.objective, residual, max(check.cone_violation, stated.cone_violation))
