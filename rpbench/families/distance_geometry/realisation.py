"""Points in space from a Gram matrix, and how far their distances are from the given ones."""

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp

from rpbench.formats.distances import Distances
from rpbench.problems import Array, Symmetric

_DESCENT_STEPS = 1000


def realise(X: Symmetric, dimension: int = 3) -> Array:
    """Classical scaling: one row for each point, along the leading eigenvectors of X."""
    gram = X.dense()
    n = len(gram)
    values, vectors = la.eigh(gram, subset_by_index=(max(0, n - dimension), n - 1))
    points = np.zeros((n, dimension))
    points[:, : len(values)] = (vectors * np.sqrt(values.clip(min=0)))[:, ::-1]
    return points


def distance_errors(distances: Distances, points: Array) -> Array:
    """How far each edge's length is from its distance, or outside its interval."""
    lengths = np.linalg.norm(points[distances.i] - points[distances.j], axis=1)
    return np.asarray(abs(lengths - lengths.clip(distances.least, distances.most)))


def descend(distances: Distances, points: Array) -> Array:
    """A local minimum of the squared distance errors: Liberti et al. (2022), section 5.2."""
    from scipy.optimize import minimize

    identity = sp.eye_array(len(points), format="csr")
    incidence = identity[distances.i] - identity[distances.j]
    transposed = sp.csr_array(incidence.T)

    def stress(flat: Array) -> tuple[float, Array]:
        edges = incidence @ flat.reshape(points.shape)
        lengths = np.sqrt(np.einsum("ij,ij->i", edges, edges))
        excess = lengths - lengths.clip(distances.least, distances.most)
        pull = edges * (excess / np.maximum(lengths, 1e-12))[:, None]
        return float(excess @ excess) / 2, (transposed @ pull).ravel()

    options = {"maxiter": _DESCENT_STEPS}
    result = minimize(stress, points.ravel(), jac=True, method="L-BFGS-B", options=options)
    return np.asarray(result.x).reshape(points.shape)
