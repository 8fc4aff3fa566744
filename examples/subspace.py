"""A method of your own: solve an SDP over the matrices X = P'YP."""

from dataclasses import dataclass, replace

import numpy as np

from rpbench.columns import Column, describe
from rpbench.errors import NotApplicableError
from rpbench.methods import METHODS, Method, Reduction, variable_projectors
from rpbench.problems import Block
from rpbench.projectors import project_symmetric

describe(reduced_trace=Column("trace of the reduced solution Y"))


@METHODS.register
class Subspace(Method):
    """Restrict X to P'YP, for an SDP with one matrix variable."""

    name = "subspace"

    def sample(self, problem, draw):
        if len(problem.blocks) != 1 or problem.blocks[0].is_bounded:
            raise NotApplicableError("subspace needs one matrix variable without entrywise bounds")
        return variable_projectors(problem, draw)[0]  # the same P as the built-in `variables`

    def reduce(self, problem, P):
        (block,) = problem.blocks
        smaller = Block(project_symmetric(P, block.C), block.A.projected(P))  # PCP' and P A_i P'
        # The original's bound on the trace of X does not hold for Y.
        return SubspaceReduction(replace(problem, blocks=(smaller,), trace=None), P)


@dataclass(frozen=True, eq=False)
class SubspaceReduction(Reduction):
    P: np.ndarray

    def retrieve(self, outcome, solver, deadline):
        if outcome.solution is None:
            return replace(outcome, certificate=None)  # its ray belongs to the reduced problem
        (Y,) = outcome.solution.blocks
        return replace(outcome, solution=replace(outcome.solution, blocks=(Y.lifted(self.P),)))

    def measures(self, reduced, retrieved, reference):
        if reduced.solution is None:
            return {}
        return {"reduced_trace": reduced.solution.blocks[0].trace()}
