"""Methods: ways to reduce a problem and to retrieve a solution of the original from the result."""

from rpbench.methods.base import METHODS, Method, Reduction
from rpbench.methods.variables.sdp import guides, variable_projectors

__all__ = ["METHODS", "Method", "Reduction", "guides", "variable_projectors"]
