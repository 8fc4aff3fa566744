"""The base class and helpers for external solvers, which come from other packages."""

import os
from abc import abstractmethod
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib import import_module
from typing import Any, ClassVar

import numpy as np
import scipy.sparse as sp
from pydantic import Field

from rpbench.errors import NotApplicableError
from rpbench.linalg.matrices import Indices, dense
from rpbench.problems import Array, Dense, Matrix, Outcome, Qp, Sdp, Shape
from rpbench.solvers.attempts import solve_and_verify
from rpbench.solvers.base import SOLVERS, Deadline, Solver

_SHORTEST_LIMIT = 1e-6  # seconds; several solvers read 0 as no limit
_LONGEST_LIMIT = 1e9  # seconds; stands for no limit, as a finite number


def tolerance_option(default: float) -> Any:
    """The option `tolerance` of an external solver, with the given default."""
    description = "stopping tolerance of the first attempt; tightened if the check fails"
    return Field(default, gt=0, lt=1, description=description)


def iterations_option(default: int) -> Any:
    """The option `max_iterations`, with which a trace stops a solver that has no callback."""
    return Field(default, ge=1, le=10**9, description="maximum number of iterations")


class ExternalSolver(Solver):
    """A solver for convex problems from another package.

    Its stopping rule differs from rpbench's check, so a solution that it accepts may fail the
    check. It is then asked again with a tighter tolerance. The check of a ray does not depend on
    the run's tolerance, so neither do the solver's tolerances for rays.
    """

    kinds = frozenset({"sdp", "qp"})
    modules: ClassVar[tuple[str, ...]] = ()  # the modules that `attempts` imports

    tolerance: float = tolerance_option(1e-8)

    @abstractmethod
    def attempts(self, problem: Any, deadline: Deadline) -> Iterator[Outcome]:
        """Yield outcomes at tighter and tighter tolerances, until the caller accepts one."""

    def solve(self, problem: Sdp | Qp, deadline: Deadline) -> Outcome:
        require_applicable(self, problem)
        return solve_and_verify(problem, lambda scaled: self.attempts(scaled, deadline))

    def objection(self, shape: Shape) -> str | None:
        if "nonconvex" in shape.traits and shape.kind in self.kinds:
            reason = "the objective is nonconvex"
            if (least := shape.least_eigenvalue) is not None:
                reason += f" (as a minimisation, its least eigenvalue is {least:.3g})"
            return f"{reason}, and solver {self.name} takes only convex problems"
        return super().objection(shape)

    def memory(self, shape: Shape) -> int:
        """Allow for several explicit copies of the constraints, and the factored KKT matrix."""
        if shape.kind == "qp":
            return 100 * shape.nonzeros + 12 * min(shape.n**2, 50 * shape.nonzeros)
        formed = shape.m**2 if "projected" in shape.traits else 0
        return 100 * (explicit_nonzeros(shape) + formed) + 600 * shape.triangle_entries


def require_applicable(solver: Solver, problem: Sdp | Qp) -> None:
    if objection := solver.objection(problem.shape()):
        raise NotApplicableError(objection)


def explicit_nonzeros(shape: Shape) -> int:
    """The nonzeros of an SDP once its projected constraints are formed."""
    return shape.nonzeros + shape.m * shape.triangle_entries * ("projected" in shape.traits)


def conversion_seconds(shape: Shape) -> float:
    """The time to convert an SDP to conic form, and the answer back."""
    return 1e-3 * (5 + len(shape.blocks)) + 1e-7 * (
        explicit_nonzeros(shape) + shape.triangle_entries
    )


@cache
def import_external_solvers(kind: str) -> None:
    """Import the external solvers beforehand, so that imports are not timed.

    All solvers of this kind of problem are imported, since any run may call one through `auto` or
    to find a feasible point.
    """
    for solver in SOLVERS.values():
        if issubclass(solver, ExternalSolver) and kind in solver.kinds:
            for module in solver.modules:
                with suppress(ImportError):  # reported if the solver is actually used
                    import_module(module)


def seconds_left(deadline: Deadline) -> float:
    """The time limit as a positive, finite number."""
    return min(max(deadline.remaining(), _SHORTEST_LIMIT), _LONGEST_LIMIT)


def thread_count(asked: int | None) -> int:
    """Return `asked` if set, or else BLAS's thread count, or else 0 to let the solver choose."""
    given = os.environ.get("OPENBLAS_NUM_THREADS") or os.environ.get("OMP_NUM_THREADS", "")
    return asked or (int(given) if given.isdecimal() else 0)


def to_csc(matrix: Matrix) -> Matrix:
    """Convert to a CSC matrix without duplicate entries, which every external solver accepts."""
    columns = sp.csc_matrix(matrix if sp.issparse(matrix) else dense(matrix))
    columns.sum_duplicates()
    return columns


def from_triangle(i: Indices, j: Indices, values: Array) -> Dense:
    """Build the symmetric matrix that has `values` at the positions (i, j) of one triangle."""
    X = np.empty((i.max() + 1,) * 2)
    X[i, j] = X[j, i] = values
    return Dense(X)
