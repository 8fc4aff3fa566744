"""The solver `admm`."""

import math

from pydantic import Field

from rpbench.problems import Outcome, Sdp, Shape
from rpbench.problems.tolerances import current_tolerance
from rpbench.solvers.admm.affine import is_dense
from rpbench.solvers.admm.anderson import MEMORY
from rpbench.solvers.admm.splitting import attempts
from rpbench.solvers.attempts import solve_and_verify
from rpbench.solvers.base import SOLVERS, Deadline, Solver
from rpbench.solvers.external import explicit_nonzeros

_ITERATIONS_PER_DIGIT = 120  # on a well-conditioned problem; others need many times more
_SHARED_FROM = 12  # coefficients for each entry of X; bounds written as rows give up to half that
# Measured seconds for: a call of NumPy's, an entry of the vector, and n^2 and n^3 of each block;
_CALL, _PER_ENTRY, _PER_SQUARE, _PER_CUBE = 8e-5, 4e-8, 6e-8, 1.5e-10
# an operation of the factorisation, and preparing a dense coefficient;
_PER_DENSE_FLOP, _PER_SPARSE_FLOP, _PER_COEFFICIENT = 2.5e-11, 5e-10, 3e-8
# and using an entry of the basis or of the sparse factor.
_PER_BASIS_ENTRY, _PER_FACTOR_ENTRY = 6e-10, 2e-9


@SOLVERS.register
class Admm(Solver):
    """Built-in splitting method for SDPs with many constraints or with bounds on the entries."""

    name = "admm"
    falls_back = True

    max_iterations: int = Field(100_000, ge=1, le=10**9, description="maximum number of iterations")

    def solve(self, problem: Sdp, deadline: Deadline) -> Outcome:
        return solve_and_verify(problem, lambda sdp: attempts(sdp, deadline, self.max_iterations))

    def assumed_iterations(self, shape: Shape) -> float:
        return -_ITERATIONS_PER_DIGIT * math.log10(current_tolerance())

    def predicted_seconds(self, shape: Shape) -> float:
        length, m, nonzeros = _length(shape), shape.m, explicit_nonzeros(shape)
        iteration = _CALL * (2 + len(set(shape.blocks))) + _PER_ENTRY * length
        iteration += sum(_PER_SQUARE * n**2 + _PER_CUBE * n**3 for n in shape.blocks)
        if _is_dense(shape):
            width = shape.triangle_entries
            setup = _PER_DENSE_FLOP * 3 * m**2 * width + _PER_COEFFICIENT * m * width
            iteration += _PER_BASIS_ENTRY * width * min(m, max(width - m, 0))
        else:
            setup = _PER_SPARSE_FLOP * _dense_core(shape) ** 3 / 3 + 10 * _PER_ENTRY * nonzeros
            iteration += _PER_FACTOR_ENTRY * (_dense_core(shape) ** 2 / 2 + 2 * nonzeros + 10 * m)
        return setup + self.assumed_iterations(shape) * iteration

    def memory(self, shape: Shape) -> int:
        vectors = 8 * (2 * MEMORY + 25) * _length(shape)
        if _is_dense(shape):
            return vectors + 8 * shape.m * (4 * shape.triangle_entries + 2 * shape.m)
        return (
            vectors + 150 * explicit_nonzeros(shape) + 400 * shape.m + 8 * _dense_core(shape) ** 2
        )


def _length(shape: Shape) -> int:
    """Of the vector that is iterated."""
    copies = 2 if "bounded-entries" in shape.traits else 1
    return copies * shape.triangle_entries + shape.inequalities


def _is_dense(shape: Shape) -> bool:
    return is_dense(int(explicit_nonzeros(shape)), int(shape.m), int(shape.triangle_entries))


def _dense_core(shape: Shape) -> int:
    """The order of the dense part of a sparse factor: all rows, once they share many entries."""
    is_coupled = explicit_nonzeros(shape) > _SHARED_FROM * shape.triangle_entries
    return shape.m if is_coupled and not shape.sparse_schur_entries else 0
