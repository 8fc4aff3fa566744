"""A change of units for a QP: factors for its rows and its variables."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from rpbench.linalg.equilibration import (
    INEQUALITY_WEIGHT,
    Rows,
    equilibrate,
    is_well_scaled,
    monomials,
)
from rpbench.linalg.matrices import Array, dense, diagonal, is_chunked, scaled
from rpbench.problems.base import UNSCALED, Scaling
from rpbench.problems.qp.data import Limits, QpData, QpSolution


@dataclass(frozen=True, eq=False)
class QpScaling(Scaling):
    """Row i is multiplied by rows[i], and x = variables * (new x)."""

    rows: Array
    variables: Array

    def inverse(self) -> "QpScaling":
        return QpScaling(1 / self.rows, 1 / self.variables)

    def problem(self, qp: QpData) -> QpData:
        d = self.variables
        return replace(
            qp,
            Q=scaled(qp.Q, d, d),
            c=d * qp.c,
            A=scaled(qp.A, self.rows, d),
            rows=qp.rows.times(self.rows),
            bounds=qp.bounds.times(1 / d),
            shift=None if qp.shift is None else qp.shift * d**2,
        )

    def solution(self, solution: QpSolution) -> QpSolution:
        y = None if solution.y is None else self.multipliers(solution.y)
        return replace(solution, x=self.ray(solution.x), y=y)

    def multipliers(self, y: Array) -> Array:
        factors = np.r_[self.rows, 1 / self.variables]
        return y / factors if y.shape == factors.shape else y

    def ray(self, ray: Array) -> Array:
        return ray / self.variables


def equilibration(qp: QpData) -> Scaling:
    variables = np.arange(qp.n)
    linear, squares = monomials(qp.n, variables), monomials(qp.n, variables, variables)
    A = dense(qp.A) if is_chunked(qp.A) else qp.A
    constraints = Rows(A, linear, _sizes(qp.rows), np.where(qp.rows.fixed, 1.0, INEQUALITY_WEIGHT))
    # The diagonal of a semidefinite matrix bounds its other entries, so it stands for them.
    objective = Rows.objective(
        np.r_[qp.c, diagonal(qp.Q)], sp.vstack([sp.csr_array(linear), sp.csr_array(squares)])
    )
    bounds = _sizes(qp.bounds)
    bounded = np.flatnonzero(bounds)
    is_required = (qp.rows.lower > 0) | (qp.rows.upper < 0)
    rows, d = equilibrate(
        constraints, is_required, objective, Rows.bounds(bounds[bounded], linear[bounded])
    )
    return UNSCALED if is_well_scaled(rows, d) else QpScaling(rows, d)


def _sizes(limits: Limits) -> Array:
    """The size of the smaller limit that is finite and not 0; otherwise 0."""
    sides = abs(np.array([limits.lower, limits.upper]))
    smaller = sides.min(axis=0, where=sides > 0, initial=np.inf)
    return np.where(np.isfinite(smaller), smaller, 0.0)
