"""The choice of a solver by the problem's shape."""

from dataclasses import replace

from rpbench.errors import NotApplicableError
from rpbench.problems import Outcome, Problem, Shape
from rpbench.solvers.base import SOLVERS, Deadline, Solver
from rpbench.solvers.safeguards import nearest_to_feasible


@SOLVERS.register
class Auto(Solver):
    """The installed solver that suits the problem best."""

    name = "auto"

    def solve(self, problem: Problem, deadline: Deadline) -> Outcome:
        shape = problem.shape()
        if objection := self.objection(shape):
            raise NotApplicableError(objection)
        outcomes = []
        for solver in _candidates(shape):
            outcome = solver.solve(problem, deadline)
            outcome = replace(outcome, measures={"solver_used": solver.name, **outcome.measures})
            if outcome.status != "inaccurate":
                return outcome
            outcomes.append(outcome)
            if not solver.falls_back:
                break
        return nearest_to_feasible(problem, outcomes[::-1])

    def objection(self, shape: Shape) -> str | None:
        if _candidates(shape):
            return None
        return next(
            (solver.objection(shape) or solver.missing() for solver in _ranked(shape)),
            f"no solver takes {shape.kind} problems",
        )

    def memory(self, shape: Shape) -> int:
        return next((solver.memory(shape) for solver in _candidates(shape)), 0)


def _ranked(shape: Shape) -> list[Solver]:
    solvers = [cls() for cls in SOLVERS.values() if shape.kind in cls.kinds]
    preferences = [(solver.preference(shape), solver) for solver in solvers]
    willing = [(preference, solver) for preference, solver in preferences if preference is not None]
    return [solver for _, solver in sorted(willing, key=lambda pair: -pair[0])]


def _candidates(shape: Shape) -> list[Solver]:
    return [
        solver for solver in _ranked(shape) if not (solver.objection(shape) or solver.missing())
    ]
