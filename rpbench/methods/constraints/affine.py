"""Projection onto the affine set A(X) = b: Liberti et al. (2022), equation 8."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp
from scipy.linalg.blas import dsymv, dsyrk, dtrsv
from scipy.sparse.linalg import splu

from rpbench.linalg.matrices import Indices, dense, is_very_sparse, row_bands
from rpbench.problems import (
    Array,
    Block,
    Constraints,
    Dense,
    Factored,
    Matrix,
    Sdp,
    SdpSolution,
    Symmetric,
)
from rpbench.problems.sdp.data import EQUAL
from rpbench.problems.symmetric import Corrected

DENSE_UP_TO_ORDER = 2000
"""Up to here all eigenvalues take about a second, so a dense block is checked exactly."""
_REFINEMENT_STEPS = 30
"""A limit for safety. Refinement normally ends earlier, when a step gains less than 10%."""
_ROUNDING = 1e-13
"""A relative residual this small is rounding error, which further steps cannot reduce."""
_SPARSE_SLOWDOWN = 100
"""Roughly how many dense BLAS operations take as long as one operation of a sparse product."""

Solve = Callable[[Array], Array]


class AffineProjection:
    """The projection X -> X + A*(A A*)^+ (b - A(X)) in the Frobenius norm.

    The Gram matrix A A* is scaled to a unit diagonal and factored once. A shift of the size of
    rounding errors lets it be factored even if the equalities are dependent. Iterative refinement
    removes the effect of the shift, and converges to the step of the pseudo-inverse.
    """

    def __init__(self, sdp: Sdp) -> None:
        self.equalities = only_rows(sdp, np.flatnonzero(sdp.relations == EQUAL))
        gram = _gram(self.equalities)
        squares = gram.diagonal()
        self._scale = np.where(squares > 0, squares, 1.0) ** -0.5
        self._solve = _factor(gram, self._scale)

    def __call__(self, point: SdpSolution, residual: Array | None = None) -> SdpSolution:
        """Project the point. A caller that has computed its `residual` may pass that too."""
        floor = _ROUNDING * np.linalg.norm(self._scale * self.equalities.b)
        residual = self._scale * (self.residual(point) if residual is None else residual)
        for _ in range(_REFINEMENT_STEPS):
            size = np.linalg.norm(residual)
            if size <= floor:
                break
            y = self._scale * self._solve(residual)
            candidate = moved(point, adjoint(self.equalities, y))
            residual = self._scale * self.residual(candidate)
            if np.linalg.norm(residual) < size:
                point = candidate
            if not np.linalg.norm(residual) < 0.9 * size:
                break
        return point

    def residual(self, point: SdpSolution) -> Array:
        return self.equalities.b - self.equalities.apply(point)


def only_rows(sdp: Sdp, rows: Indices) -> Sdp:
    """Return the problem with only the given constraints. `rows` must be increasing."""
    if len(rows) == sdp.m:
        return sdp
    blocks = tuple(replace(B, A=replace(B.A, weights=B.A.weights[rows])) for B in sdp.blocks)
    scalars = replace(sdp.scalars, A=sdp.scalars.A[rows])
    b, relations = sdp.b[rows], sdp.relations[rows]
    return replace(sdp, blocks=blocks, scalars=scalars, b=b, relations=relations)


def adjoint(sdp: Sdp, y: Array) -> SdpSolution:
    """Return A*(y), with one part for each matrix variable and one for the vector variable."""

    def part(block: Block) -> Symmetric:
        A = block.A
        if A.basis is None and not stays_factored(block):  # skip building a sparse matrix
            image = np.zeros((A.order, A.order))
            image[A.rows, A.cols] = image[A.cols, A.rows] = A.weights.T @ y
            return Dense(image)
        image = A.adjoint(y)
        if stays_factored(block) and is_very_sparse(image):
            return Corrected(np.zeros((block.order, 0)), image)
        return Dense(dense(image))

    return SdpSolution(tuple(map(part, sdp.blocks)), sdp.scalars.A.T @ y)


def stays_factored(block: Block) -> bool:
    """Whether retrieval keeps the block as a factor and a sparse correction."""
    return block.order > DENSE_UP_TO_ORDER and block.A.basis is None and not block.is_bounded


def movable(block: Block, X: Symmetric) -> Symmetric:
    """Return X in the form in which retrieval works on it."""
    if isinstance(X, Factored) and stays_factored(block):
        return Corrected(X.F, sp.csr_array((block.order, block.order)))
    return Dense(X.dense())


def moved(point: SdpSolution, direction: SdpSolution, step: float = 1.0) -> SdpSolution:
    """Return point + step * direction, for a direction that `adjoint` gave."""

    def part(X: Symmetric, D: Symmetric) -> Symmetric:
        if isinstance(D, Corrected) and isinstance(X, Factored):
            return Corrected(X.F, step * D.S)
        if isinstance(D, Corrected) and isinstance(X, Corrected):
            return Corrected(X.F, X.S + step * D.S)
        return Dense(X.dense() + step * D.dense())

    blocks = tuple(map(part, point.blocks, direction.blocks))
    return SdpSolution(blocks, point.x + step * direction.x)


def _gram(sdp: Sdp) -> Matrix:
    """Return A A*. If it is dense, it is in Fortran order, and only its lower triangle is valid."""
    plain = [(sdp.scalars.A, np.ones(len(sdp.scalars.c)))]
    plain += [(B.A.weights, B.A.multiplicity) for B in sdp.blocks if B.A.basis is None]
    in_basis = [(B.A, B.A.basis) for B in sdp.blocks if B.A.basis is not None]
    sparse_part, dense_terms = sp.csr_array((sdp.m, sdp.m)), []
    for weights, multiplicity in plain:
        if _rows_seldom_meet(weights):
            sparse_part = sparse_part + weights @ sp.diags_array(multiplicity) @ weights.T
        else:
            dense_terms.append((weights, multiplicity))
    if not (dense_terms or in_basis) and is_very_sparse(sparse_part):
        return sparse_part
    total = sparse_part.toarray(order="F")
    for A, basis in in_basis:
        total += _gram_in_basis(A, dense(basis.T @ basis))
    for weights, multiplicity in dense_terms:
        total = _add_row_products(total, weights, multiplicity)
    return total


def _rows_seldom_meet(weights: Matrix) -> bool:
    """Whether a sparse product with the transpose is cheaper than a dense one."""
    if not sp.issparse(weights):
        return False
    (m, positions), counts = weights.shape, weights.count_nonzero(axis=0).astype(float)
    return bool(_SPARSE_SLOWDOWN * (counts @ counts) <= m * m * positions)


def _add_row_products(total: Array, weights: Matrix, multiplicity: Array) -> Array:
    """Add weights Diag(multiplicity) weights' to the lower triangle of `total`, in place."""
    weights = sp.csc_array(weights) if sp.issparse(weights) else weights
    for part in row_bands(len(multiplicity), len(total)):
        piece = dense(weights[:, part]) * np.sqrt(multiplicity[part])
        total = dsyrk(1.0, piece, 1.0, total, lower=True, overwrite_c=True)
    return total


def _gram_in_basis(A: Constraints, K: Array) -> Array:
    """Return the matrix of tr(A_i K A_j K), which is <B A_i B', B A_j B'> for K = B'B."""
    weights, rows, cols = A.weights @ sp.diags_array(A.multiplicity), A.rows, A.cols
    total = np.zeros((A.m, A.m))
    for part in row_bands(len(rows), max(len(rows), A.order)):
        left, right = K[:, rows[part]], K[:, cols[part]]
        between_positions = (left[rows] * right[cols] + right[rows] * left[cols]) / 2
        total += weights[:, part] @ (weights @ between_positions).T
    return total


def _factor(gram: Matrix, scale: Array) -> Solve:
    """Return a solver for D gram D + shift * I, where D = Diag(scale). This overwrites `gram`.

    The shift is raised until the factorisation succeeds.
    """
    if sp.issparse(gram):
        gram = sp.diags_array(scale) @ gram @ sp.diags_array(scale)
        sums = abs(gram).sum(axis=0)
    else:
        gram *= scale
        gram *= scale[:, None]
        sums = dsymv(1.0, abs(gram), np.ones(len(gram)), lower=True)
    shift = 2 * np.finfo(float).eps * max(1.0, sums.max())
    while True:
        try:
            return _sparse_solve(gram, shift) if sp.issparse(gram) else _dense_solve(gram, shift)
        except la.LinAlgError:
            shift *= 10


def _dense_solve(gram: Array, shift: float) -> Solve:
    shifted = np.array(gram, order="F")
    shifted[np.diag_indices(len(gram))] += shift
    L, _ = la.cho_factor(shifted, lower=True, overwrite_a=True, check_finite=False)
    # For one vector, these two calls take half the time of `cho_solve`.
    return lambda right: dtrsv(L, dtrsv(L, right, lower=True), lower=True, trans=1)


def _sparse_solve(gram: Matrix, shift: float) -> Solve:
    shifted = sp.csc_array(gram + shift * sp.eye_array(gram.shape[0]))
    try:
        lu = splu(shifted, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    except RuntimeError as singular:
        raise la.LinAlgError from singular
    solve: Solve = lu.solve
    return solve
