"""Problems, their solutions, and the independent check of one against the other."""

from rpbench.problems.base import Check, Outcome, Problem, Shape, Stored
from rpbench.problems.constraints import Constraints
from rpbench.problems.matrices import Array, Matrix
from rpbench.problems.qp import Limits, Qp, QpSolution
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
    "Limits",
    "Matrix",
    "Outcome",
    "Problem",
    "Qp",
    "QpSolution",
    "Scalars",
    "Sdp",
    "SdpSolution",
    "Shape",
    "Stored",
    "Symmetric",
]
