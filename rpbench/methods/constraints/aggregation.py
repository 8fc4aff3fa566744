"""Replace A(X) = b by T A(X) = T b: Liberti et al. (2022), equation 4."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from rpbench.linalg.matrices import bands, dense, is_chunked, is_implicit
from rpbench.problems import Array, Matrix, Sdp, Shape
from rpbench.problems.sdp.data import EQUAL
from rpbench.projectors import Draw
from rpbench.projectors.products import project_columns
from rpbench.projectors.storage import is_sparse_projector, projector_bytes, projector_entries


def equality_count(shape: Shape) -> int:
    return shape.m - shape.inequalities


def aggregated_shape(shape: Shape, k: int) -> Shape:
    """With a sparse T, each coefficient of an equality gives as many as a column of T has."""
    m, triangles = equality_count(shape), shape.triangle_entries
    coefficients = m if "unit-diagonal" in shape.traits else shape.nonzeros
    combined, entries = k * min(coefficients, triangles), projector_entries(k, m)
    if is_sparse_projector(k, m):
        combined = min(combined, coefficients * entries // max(1, m))
    return replace(
        shape,
        m=k + shape.inequalities,
        nonzeros=combined + shape.nonzeros,
        traits=shape.traits - {"unit-diagonal", "hermitian"},
    )


def memory(shape: Shape, k: int) -> int:
    """Estimate the bytes for T, and for the aggregated constraints and a copy of them."""
    return projector_bytes(k, equality_count(shape)) + 16 * aggregated_shape(shape, k).nonzeros


def sample(sdp: Sdp, draw: Draw) -> Matrix:
    """Draw T, which has k rows and one column for each equality."""
    return draw.operator(int(np.count_nonzero(sdp.relations == EQUAL)), "constraints")


def aggregate(sdp: Sdp, T: Matrix) -> Sdp:
    """Return the SDP with k aggregated equalities, followed by the unchanged inequalities."""
    equal = sdp.relations == EQUAL

    def combine(weights: Matrix) -> Matrix:
        top = _product(T, weights, equal)
        if equal.all():
            return top
        kept = weights[np.flatnonzero(~equal)]
        return sp.vstack([sp.csr_array(top), sp.csr_array(kept)], format="csr")

    return replace(
        sdp,
        blocks=tuple(replace(B, A=replace(B.A, weights=combine(B.A.weights))) for B in sdp.blocks),
        scalars=replace(sdp.scalars, A=sp.csr_array(combine(sdp.scalars.A))),
        b=np.r_[T @ sdp.b[equal], sdp.b[~equal]],
        relations=np.r_[np.full(T.shape[0], EQUAL, dtype=np.int8), sdp.relations[~equal]],
        trace=None,
    )


def lift_multipliers(sdp: Sdp, T: Matrix, y: Array) -> Array:
    """Map multipliers of the aggregated SDP to the original: T'y for the equalities."""
    equal, k = sdp.relations == EQUAL, T.shape[0]
    aggregated, kept, of_bounds = np.split(y, [k, k + np.count_nonzero(~equal)])
    lifted = np.empty(sdp.m)
    lifted[equal], lifted[~equal] = T.T @ aggregated, kept
    return np.concatenate([lifted, of_bounds])


def _product(T: Matrix, weights: Matrix, equal: NDArray[np.bool_]) -> Matrix:
    """Return T @ weights[equal]. Chunked weights are read one band of rows at a time."""
    if not is_chunked(weights):
        return project_columns(T, weights if equal.all() else weights[np.flatnonzero(equal)])
    T, ends = dense(T) if is_implicit(T) else T, np.r_[0, np.cumsum(equal)]
    return sum(
        T[:, ends[band.start] : ends[band.stop]] @ dense(weights[band])[equal[band]]
        for band in bands(weights)
    )
