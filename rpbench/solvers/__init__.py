"""Solvers. Each takes a problem and a deadline, and returns an `Outcome`."""

from rpbench.solvers.base import SOLVERS, Deadline, Solver
from rpbench.solvers.programs.base import ProgramSolver
from rpbench.solvers.tracing import report_progress

__all__ = ["SOLVERS", "Deadline", "ProgramSolver", "Solver", "report_progress"]
