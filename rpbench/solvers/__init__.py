"""Solvers: a problem in, an outcome out."""

from rpbench.solvers.base import SOLVERS, Deadline, Solver

__all__ = ["SOLVERS", "Deadline", "Solver"]
