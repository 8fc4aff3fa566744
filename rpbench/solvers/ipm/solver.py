"""The solver `ipm` and its options."""

from collections.abc import Iterator
from dataclasses import replace

from pydantic import Field

from rpbench.problems import Outcome, Sdp, Shape
from rpbench.solvers.attempts import solve_and_verify
from rpbench.solvers.base import SOLVERS, Deadline, Solver, stopping_tolerance
from rpbench.solvers.ipm import cost
from rpbench.solvers.ipm.central_path import follow_central_path
from rpbench.solvers.ipm.faces import Face
from rpbench.solvers.ipm.presolve import solve_presolved
from rpbench.solvers.tracing import trace_through


@SOLVERS.register
class InteriorPoint(Solver):
    """Built-in interior-point method for any SDP; it never forms P A_i P'."""

    name = "ipm"

    tolerance: float = Field(1e-7, gt=0, le=1e-2, description="relative gap and residuals to reach")
    max_iterations: int = Field(100, ge=1, description="iteration limit per starting point")

    def solve(self, problem: Sdp, deadline: Deadline) -> Outcome:
        tolerance = stopping_tolerance(self)

        def solve(sdp: Sdp) -> Outcome:
            return follow_central_path(sdp, tolerance, self.max_iterations, deadline)

        def attempts(sdp: Sdp) -> Iterator[Outcome]:
            if face := Face.of(sdp):
                on_face = face.problem()
                trace_through(on_face, sdp, face.lifted)
                outcome = solve_presolved(on_face, solve)
                if outcome.solution is not None:  # a ray need not extend to the original problem
                    yield replace(outcome, solution=face.lifted(outcome.solution))
            yield solve_presolved(sdp, solve)

        return solve_and_verify(problem, attempts)

    def preference(self, shape: Shape) -> float:
        return 1

    def predicted_seconds(self, shape: Shape) -> float:
        return cost.predicted_seconds(shape)

    def memory(self, shape: Shape) -> int:
        return cost.memory(shape)
