"""Problems, their solutions, and the independent check of one against the other."""

from rpbench.problems.base import Check, Outcome, Problem, Shape, Stored
from rpbench.problems.constraints import Constraints
from rpbench.problems.matrices import Array, Matrix
from rpbench.problems.sdp import Block, Scalars, Sdp, SdpSolution
from rpbench.problems.symmetric import Dense, Factored, Identity, Symmetric

__all__ = [
    "Array",
    "Block",
    "Check",
    "Constraints",
    "Dense",
    "Factored",
    "Identity",
    "Matrix",
    "Outcome",
    "Problem",
    "Scalars",
    "Sdp",
    "SdpSolution",
    "Shape",
    "Stored",
    "Symmetric",
]
