"""A solver of your own: one Newton step solves a strictly convex QP if no constraint is active."""

import numpy as np
import scipy.sparse as sp

from rpbench.problems import Outcome, QpSolution
from rpbench.solvers import SOLVERS, Solver


@SOLVERS.register
class Newton(Solver):
    """Ignores the constraints. If that was wrong, the check says `inaccurate`."""

    name = "newton"
    kinds = frozenset({"qp"})

    def solve(self, problem, deadline):
        Q = problem.Q.toarray() if sp.issparse(problem.Q) else problem.Q
        x = np.linalg.solve(Q, -problem.c)
        multipliers = np.zeros(problem.A.shape[0] + len(x))  # of the rows, then of the bounds
        return Outcome("solved", QpSolution(x, multipliers))
