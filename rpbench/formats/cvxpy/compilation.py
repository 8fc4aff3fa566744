"""The conic form that CVXPY compiles a problem to."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import scipy.sparse as sp

from rpbench.errors import InputError
from rpbench.linalg.matrices import Array, Matrix

_REFUSED_CONES = {"exp": "exponential", "p3d": "power", "pnd": "power"}


@dataclass(frozen=True, eq=False)
class ConicProblem:
    """Minimise x'Px / 2 + c'x + offset, subject to b - Ax in the cones.

    The rows are in the order zero, nonnegative, second-order, PSD. A PSD cone has the lower
    triangle column by column, with the entries off the diagonal multiplied by sqrt(2).
    """

    P: Matrix | None
    c: Array
    offset: float
    A: Matrix
    b: Array
    zeros: int
    nonnegatives: int
    second_order: list[int]
    psd: list[int]
    sign: float  # -1 if the user maximises, so that the objective above is the negated one
    inverse: tuple[int, list[tuple[Any, Any]]]  # the id of x, and each reduction with its data

    @property
    def sense(self) -> Literal["min", "max"]:
        return "min" if self.sign > 0 else "max"

    def assign(self, problem: Any, x: Array) -> None:
        """Give the problem's variables the values that x stands for."""
        from cvxpy.reductions.solution import Solution

        identifier, reductions = self.inverse
        solution = Solution("optimal_inaccurate", 0.0, {identifier: x}, None, {})
        for reduction, data in reversed(reductions):
            solution = reduction.invert(solution, data)
        for variable in problem.variables():
            variable.save_value(solution.primal_vars[variable.id])
        problem._status = problem._value = None  # those of an earlier solve no longer apply


def compiled(problem: Any) -> ConicProblem:
    """With a quadratic objective only if all the constraints are linear."""
    if problem.is_mixed_integer():
        names = [v.name() for v in problem.variables() if v.boolean_idx or v.integer_idx]
        raise InputError(f"integer and boolean variables are not supported: {', '.join(names)}")
    if not problem.variables():
        raise InputError("the CVXPY problem has no variable")
    data, chain, inverses = _problem_data(problem, quadratic=problem.is_qp())
    cones = data["dims"]
    for attribute, name in _REFUSED_CONES.items():
        if getattr(cones, attribute, None):
            raise InputError(
                f"the CVXPY problem needs the {name} cone; rpbench takes only linear, "
                "second-order and semidefinite constraints"
            )
    if data.get("P") is not None and (cones.soc or cones.psd):
        data, chain, inverses = _problem_data(problem, quadratic=False)
        cones = data["dims"]
    A = sp.csr_array(data["A"])
    A.eliminate_zeros()
    if (
        not all(np.isfinite(part).all() for part in (A.data, data["c"]))
        or np.isnan(data["b"]).any()
    ):
        raise InputError("the CVXPY problem has NaN or infinite coefficients")
    return ConicProblem(
        *(data.get("P"), data["c"], float(inverses[-1]["offset"]), A, data["b"]),
        *(cones.zero, cones.nonneg, list(cones.soc), list(cones.psd)),
        sign=-1.0 if problem.objective.NAME == "maximize" else 1.0,
        inverse=(data["param_prob"].x.id, list(zip(chain.reductions[:-1], inverses, strict=False))),
    )


def _problem_data(problem: Any, quadratic: bool) -> Any:
    """Compile a copy, since CVXPY caches the result in the problem."""
    import cvxpy as cp

    copy = cp.Problem(problem.objective, problem.constraints)
    try:
        return copy.get_problem_data(
            cp.SCS, ignore_dpp=True, solver_opts={"use_quad_obj": quadratic}
        )
    except (cp.DCPError, cp.SolverError, cp.error.ParameterError, ValueError) as error:
        raise InputError(f"CVXPY cannot compile the problem: {error}") from None
