"""Semidefinite programs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from rpbench.columns import Value
from rpbench.errors import InputError
from rpbench.linalg.elimination import Elimination
from rpbench.linalg.matrices import Array, Matrix, stored_entries
from rpbench.problems.base import Check, Scaling, Shape
from rpbench.problems.sdp import (
    building,
    certificates,
    check,
    diagonals,
    hermitian,
    rays,
    scaling,
    sparsity,
)
from rpbench.problems.sdp.data import EQUAL, Block, Scalars, SdpData, SdpSolution
from rpbench.problems.symmetric import Identity


@dataclass(frozen=True, eq=False)
class Sdp(SdpData, stored_module="rpbench.problems.sdp"):
    """A semidefinite program. Make one with `from_matrices` or `of`.

    The problem is on the left and its dual on the right, where s is 1 to minimise and -1 to
    maximise::

        optimise    sum_j <C_j, X_j> + c'x + offset        b'y + offset
        subject to  sum_j A_j(X_j) + A x  (<=, =, >=)  b   s (C_j - A_j*(y)) PSD
                    X_j PSD, x >= 0 or free                s (c - A'y) >= 0, or 0 where x is free
                                                           s * relations * y >= 0

    Parameters
    ----------
    blocks : tuple of Block
        The matrix variables X_j.
    b : ndarray of shape (m,)
        The right-hand sides.
    sense : {"min", "max"}
        Whether to minimise or maximise.
    relations : ndarray of shape (m,)
        For each constraint, -1 for <=, 0 for = or 1 for >=.
    scalars : Scalars
        The vector variable x.
    offset : float
        The constant in the objective.
    trace : float, optional
        A bound on the blocks' total trace at some optimal point, which gives runs a certificate.

    Examples
    --------
    The least eigenvalue of C is the minimum of <C, X> over PSD matrices of trace 1.

    >>> import numpy as np, rpbench
    >>> sdp = rpbench.Sdp.from_matrices(C=[[1, 2], [2, 1]], A=[np.eye(2)], b=[1])
    >>> round(rpbench.solve(sdp).record["objective"], 5)
    -1.0
    """

    @classmethod
    def of(
        cls,
        blocks: Sequence[Block],
        b: ArrayLike,
        sense: Literal["min", "max"] = "min",
        relations: ArrayLike = EQUAL,
        scalars: Scalars | None = None,
        offset: float = 0.0,
        trace: float | None = None,
    ) -> "Sdp":
        """Make an SDP from its blocks. The parameters are those of the class.

        By default the constraints are equalities, and there is no vector variable.
        """
        b = np.asarray(b, dtype=float)
        relations = np.broadcast_to(relations, b.shape).astype(np.int8)
        scalars = scalars or Scalars.none(len(b))
        return cls(tuple(blocks), b, sense, relations, scalars, offset, trace)

    @classmethod
    def from_matrices(
        cls,
        C: Matrix | Sequence[Matrix],
        A: Sequence[Matrix | Sequence[Matrix | None]],
        b: ArrayLike,
        sense: Literal["min", "max"] = "min",
        relations: str | Sequence[str] = "=",
        *,
        c: ArrayLike | None = None,
        B: Matrix | None = None,
        free: bool | Sequence[bool] = False,
        offset: float = 0.0,
    ) -> "Sdp":
        """Optimise <C, X> + c'x + offset, subject to <A[i], X> + (B x)[i] (<=, =, >=) b[i].

        If a block has complex Hermitian data of order n, it becomes a real block X of order 2n. The
        complex solution is ``(X[:n, :n] + X[n:, n:] + 1j * (X[n:, :n] - X[:n, n:])) / 2``.

        Parameters
        ----------
        C : matrix, or list of matrices
            The symmetric cost, as a NumPy or SciPy array. For several blocks, one for each.
        A : list
            A symmetric matrix for each constraint. For several blocks, a list of them for each
            constraint, with None for a block that the constraint leaves out.
        b : array_like of shape (m,)
            The right-hand sides.
        sense : {"min", "max"}
            Whether to minimise or maximise.
        relations : str or list of str
            "<=", "=" or ">=", for all constraints or for each.
        c : array_like of shape (p,), optional
            The cost of the vector variable x.
        B : matrix of shape (m, p), optional
            The coefficients of x.
        free : bool or list of bool
            Which entries of x may be negative.
        offset : float
            The constant in the objective.

        Returns
        -------
        Sdp
            The problem, with its own copy of the data.

        Examples
        --------
        >>> import numpy as np, rpbench
        >>> rpbench.Sdp.from_matrices(np.ones((3, 3)), [np.eye(3)], [1], "max", "<=").m
        1
        """
        if sense not in ("min", "max"):
            raise InputError(f"sense = {sense!r} is not valid; write 'min' or 'max'")
        A = building.constraint_list(A)
        return cls.of(
            [Block(*parts) for parts in building.block_parts(C, A)],
            building.vector(b, "b", len(A), ", one for each constraint in A"),
            sense,
            building.relation_codes(relations, len(A)),
            Scalars(*building.scalar_parts(c, B, free, len(A))),
            float(building.vector(offset, "offset", 1)[0]),
        )

    def shape(self) -> Shape:
        orders = tuple(block.order for block in self.blocks)
        traits = {
            "unit-diagonal": self.fixed_diagonal() is not None,
            "no-interior": len(diagonals.possibly_semidefinite_rows(self)[1]) > 0,
            "bounded-entries": any(block.is_bounded for block in self.blocks),
            "hermitian": hermitian.ties(self) is not None,
            "projected": any(block.A.basis is not None for block in self.blocks),
        }
        nonzeros = sum(stored_entries(block.C) + block.A.nonzeros for block in self.blocks)
        return Shape(
            kind="sdp",
            n=sum(orders),
            m=self.m,
            blocks=orders,
            nonzeros=nonzeros + stored_entries(self.scalars.A),
            inequalities=int(np.count_nonzero(self.relations)),
            traits=frozenset(name for name, holds in traits.items() if holds),
            idle=sum(block.order - len(block.rows_read()) for block in self.blocks),
            sparse_schur_entries=int(self.elimination.entries) if self.elimination else 0,
        )

    @cached_property
    def elimination(self) -> Elimination | None:
        """The plan for a sparse factorisation of the Schur matrix, if that is the faster one."""
        return sparsity.sparse_schur(self)

    def _check_as_stated(self, solution: SdpSolution) -> Check:
        violations = check.residual(self, solution), check.cone_violation(self, solution)
        return Check(self.objective(solution), *violations)

    def _componentwise_error(self, solution: SdpSolution) -> float:
        return check.componentwise_error(self, solution)

    def optimality_fault(self, solution: SdpSolution, objective: float) -> str | None:
        return check.optimality_fault(self, solution, objective)

    def duality_gap(self, solution: SdpSolution) -> float:
        return check.duality_gap(self, solution)

    def proves_infeasible(self, y: Array) -> bool:
        return rays.proves_infeasible(self, y)

    def proves_unbounded(self, ray: SdpSolution) -> bool:
        return rays.proves_unbounded(self, ray)

    def equilibration(self) -> Scaling:
        return scaling.equilibration(self)

    def trivial_solution(self) -> SdpSolution | None:
        """X = I if that is feasible, or else a feasible multiple of it."""
        x = np.zeros(len(self.scalars.c))

        def multiple(scale: float) -> SdpSolution:
            return SdpSolution(tuple(Identity(block.order, scale) for block in self.blocks), x)

        image = self.apply(multiple(1.0))
        fitted = max(0.0, float(image @ self.b / (image @ image))) if image.any() else 1.0
        candidates = (multiple(scale) for scale in (1.0, fitted, 0.0))
        return next((X for X in candidates if check.is_feasible(self, X)), None)

    def measures(self, solution: SdpSolution, check: Check) -> Mapping[str, Value]:
        return certificates.certificate(self, solution, check)
