"""Factors for the rows and columns of a matrix that give its nonzero entries like sizes.

The factors r_i and s_t minimise the convex function

    sum over the nonzero entries of  w_i (e^z - z),   where z = log |r_i a_it s_t|.

At the minimum, the nonzero entries of each row and column have a mean size of 1 (Rothblum,
Schneider and Zenios 1992). The scaled matrix is unique, so it does not depend on the units in which
the matrix was stated. Unlike a least-squares fit of the logarithms, it is hardly moved by entries
that are nearly 0.
"""

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from rpbench.linalg.matrices import (
    TINY_ENTRIES,
    Array,
    Indices,
    Matrix,
    diagonal,
    is_very_sparse,
    tiles,
)
from rpbench.timing import import_untimed

# Data that need no larger factor are left as they are. The check and the solvers cope with that
# spread, and the columns of a result then refer to the data as stated.
WELL_SCALED = 2.0**7
# The limit of an inequality may be far from every solution, so it says less about their size.
INEQUALITY_WEIGHT = 0.5
# The whole objective weighs less than one entry of a constraint, so it decides only the scales that
# the constraints leave open.
_OBJECTIVE_WEIGHT = 0.25

_NOISE_RATIO = 1e6  # a solution this much larger than its unit shows that the unit is wrong
_LARGEST_LOGARITHM = 100.0  # products of a few factors must not overflow
_OPTIONS = {"maxiter": 300, "gtol": 1e-3, "ftol": 0}  # the factors are rounded to powers of 2


class Rows:
    """Polynomials in the variables. Scaling the variables by d scales each monomial.

    `coefficients` has a column for each monomial, which `exponents` defines. The `constants` keep
    their scale.
    """

    def __init__(
        self, coefficients: Matrix, exponents: Matrix, constants: Array, weights: Array
    ) -> None:
        self._sizes, self._exponents = abs(coefficients), exponents
        self._transposed_sizes, self._transposed_exponents = self._sizes.T, self._exponents.T
        self._constants, self._weights = abs(constants), weights
        pattern = self._sizes > 0
        self._counts = pattern.sum(axis=1) + (constants != 0)
        # The weighted number of entries that each variable scales.
        self.degrees = self._transposed_exponents @ (pattern.T @ weights)

    @classmethod
    def objective(cls, costs: Array, exponents: Matrix) -> "Rows":
        weight = _OBJECTIVE_WEIGHT / max(1, int(np.count_nonzero(costs)))
        return cls(costs[None], exponents, np.zeros(1), np.full(1, weight))

    @classmethod
    def bounds(cls, limits: Array, exponents: Matrix) -> "Rows":
        """One monomial against one limit in each row."""
        identity = sp.eye_array(len(limits), format="csr")
        return cls(identity, exponents, limits, np.full(len(limits), INEQUALITY_WEIGHT))

    def drop_noise(self, d: Array, is_required: NDArray[np.bool_]) -> bool:
        """Leave out constants that are rounding noise in place of 0, and say if there are any.

        Many of them make the variables so small that no real constant can be reached.
        `is_required` marks the rows whose terms must reach their constant.
        """
        terms = self._sizes @ np.exp(self._exponents @ np.log(d))
        is_far = is_required & (terms > 0) & (self._constants > _NOISE_RATIO * terms)
        is_noise = _NOISE_RATIO * self._constants < self._constants[is_far].max(initial=0)
        is_noise &= self._constants > 0
        self._constants, self._counts = self._constants * ~is_noise, self._counts - is_noise
        return bool(is_noise.any())

    def factors(self, d: Array) -> Array:
        """The best row factors for these factors of the variables."""
        return power_of_two(1 / self._means(np.exp(self._exponents @ np.log(d))))

    def imbalance(self, logs: Array) -> tuple[float, Array]:
        """The function's value and gradient at log d, with the best row factors."""
        columns = np.exp(self._exponents @ logs)
        means = self._means(columns)
        value = (self._weights * self._counts) @ np.log(means) - self.degrees @ logs
        totals = self._transposed_sizes @ (self._weights / means) * columns
        return float(value), self._transposed_exponents @ totals - self.degrees

    def _means(self, columns: Array) -> Array:
        """The mean size of each row's nonzero entries; 1 if it has none."""
        sums = self._sizes @ columns + self._constants
        return np.asarray(np.divide(sums, self._counts, out=np.ones(len(sums)), where=sums > 0))


def monomials(variables: int, *factors: Indices) -> Matrix:
    """The exponents of the products of the variables factors[0][t], factors[1][t] and so on."""
    count, indices = len(factors[0]), np.column_stack(factors).ravel()
    if count * variables <= TINY_ENTRIES:
        return np.sum([factor[:, None] == np.arange(variables) for factor in factors], 0, float)
    starts = np.arange(count + 1) * len(factors)
    return sp.csr_array((np.ones(len(indices)), indices, starts), (count, variables))


def equilibrate(
    constraints: Rows, is_required: NDArray[np.bool_], *others: Rows
) -> tuple[Array, Array]:
    """Factors for the constraints and the variables. They are powers of 2, and so scale exactly."""
    d = _variable_factors(constraints, *others)
    if constraints.drop_noise(d, is_required):
        d = _variable_factors(constraints, *others)
    return constraints.factors(d), d


def _variable_factors(*groups: Rows) -> Array:
    degrees = np.sum([rows.degrees for rows in groups], axis=0)
    step = np.where(degrees > 0, degrees, 1.0) ** -0.5  # a diagonal preconditioner

    def logs_at(point: Array) -> Array:
        return np.asarray(np.clip(step * point, -_LARGEST_LOGARITHM, _LARGEST_LOGARITHM))

    def imbalance(point: Array) -> tuple[float, Array]:
        logs = logs_at(point)
        values, gradients = zip(*(rows.imbalance(logs) for rows in groups), strict=True)
        return sum(values), step * sum(gradients) * (logs == step * point)

    point = np.zeros(len(step))
    if abs(imbalance(point)[1]).max(initial=0) > _OPTIONS["gtol"]:
        minimize = import_untimed("scipy.optimize").minimize
        point = minimize(imbalance, point, jac=True, method="L-BFGS-B", options=_OPTIONS).x
    return power_of_two(np.exp(logs_at(point)))


def power_of_two(values: Array) -> Array:
    return np.asarray(np.exp2(np.round(np.log2(values))))


def is_well_scaled(*factors: Array) -> bool:
    return all(((f >= 1 / WELL_SCALED) & (f <= WELL_SCALED)).all() for f in factors)


def balancing_scale(matrix: Matrix) -> Array:
    """A scale d for which Diag(d) matrix Diag(d) has rows of like size, the diagonal aside."""
    squares = -(diagonal(matrix) ** 2)
    if is_very_sparse(matrix):
        squares += (matrix * matrix).sum(axis=1)
    else:
        for rows, _, tile in tiles(matrix):
            squares[rows] += np.einsum("ij,ij->i", tile, tile)
    sizes = np.sqrt(np.maximum(squares, 0))
    return np.asarray((sizes + (0.01 * sizes.mean() or 1.0)) ** -0.5)  # finite for an empty row
