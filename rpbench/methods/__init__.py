"""Methods: reduce a problem, and retrieve a solution of the original."""

from rpbench.methods.base import METHODS, Method, Reduction

__all__ = ["METHODS", "Method", "Reduction"]
