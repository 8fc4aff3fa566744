"""OSQP, the operator-splitting method of Stellato et al. (2020)."""

from collections.abc import Iterator

import scipy.sparse as sp

from rpbench.problems import Outcome, Qp, QpSolution
from rpbench.solvers.attempts import solve_and_verify
from rpbench.solvers.base import SOLVERS, Deadline, stopping_tolerance
from rpbench.solvers.external import (
    ExternalSolver,
    iterations_option,
    require_applicable,
    seconds_left,
    to_csc,
    tolerance_option,
)
from rpbench.solvers.monitor import is_verbose


@SOLVERS.register
class Osqp(ExternalSolver):
    """OSQP, a first-order method for convex QPs that supports warm starts."""

    name = "osqp"
    modules = ("osqp", "osqp.ext_builtin")
    kinds = frozenset({"qp"})

    tolerance: float = tolerance_option(1e-7)
    max_iterations: int = iterations_option(100_000)

    def solve_from(self, problem: Qp, start: QpSolution, deadline: Deadline) -> Outcome:
        """Solve the problem, warm-started at `start`."""
        require_applicable(self, problem)
        return solve_and_verify(problem, lambda qp, x: self.attempts(qp, deadline, x), start)

    def attempts(
        self, problem: Qp, deadline: Deadline, start: QpSolution | None = None
    ) -> Iterator[Outcome]:
        import osqp

        limits, kept = problem.limits, problem.limits.limited
        selection = sp.eye_array(len(kept), format="csc")[:, kept]
        solver = osqp.OSQP()
        solver.setup(
            to_csc(problem.sign * sp.triu(to_csc(problem.Q))),
            problem.sign * problem.c,
            to_csc(selection.T @ sp.vstack([to_csc(problem.A), sp.eye_array(problem.n)])),
            limits.lower[kept],
            limits.upper[kept],
            verbose=is_verbose(),
            check_termination=5,  # the default, every 25 iterations, hides a warm start's gain
        )
        if start is not None:
            solver.warm_start(x=start.x, y=None if start.y is None else start.y[kept])
        iterations = 0
        for factor in (1, 1e-1, 1e-2, 1e-4):
            tolerance = factor * stopping_tolerance(self)
            solver.update_settings(  # each solve continues from the last iterate
                eps_abs=tolerance,
                eps_rel=tolerance,
                eps_prim_inf=factor * self.tolerance,
                eps_dual_inf=factor * self.tolerance,
                max_iter=self.max_iterations - iterations,
                time_limit=seconds_left(deadline),
            )
            result = solver.solve(raise_error=False)
            iterations += result.info.iter
            status, measures = result.info.status, {"iterations": iterations}
            if status == "interrupted":  # OSQP catches Ctrl-C itself
                raise KeyboardInterrupt
            if status == "run time limit reached":
                yield Outcome("timeout", message=f"OSQP: {status}", measures=measures)
            elif status.startswith("primal infeasible"):
                ray = selection @ result.prim_inf_cert
                yield Outcome("infeasible", certificate=ray, measures=measures)
            elif status.startswith("dual infeasible"):
                yield Outcome("unbounded", certificate=result.dual_inf_cert, measures=measures)
            else:
                solution = QpSolution(result.x, selection @ result.y)
                yield Outcome("solved", solution, measures=measures)
            if iterations >= self.max_iterations:
                return
