"""Projectors with normal entries."""

import numpy as np

from rpbench.problems import Array
from rpbench.projectors.base import PROJECTORS, Projector


@PROJECTORS.register
class Gaussian(Projector):
    """Independent N(0, 1/k) entries."""

    name = "gaussian"
    fixed_density = 1.0

    def sample(self, k: int, n: int, density: float, rng: np.random.Generator) -> Array:
        return rng.normal(0, k**-0.5, (k, n))


@PROJECTORS.register
class SparseGaussian(Projector):
    """Entries that are N(0, 1/(k density)) with probability `density`, and otherwise 0.

    Guedes-Ayala et al. (2024), section 2.
    """

    name = "sparse-gaussian"

    def sample(self, k: int, n: int, density: float, rng: np.random.Generator) -> Array:
        P = rng.random((k, n))
        nonzero = density > P
        P[:] = 0
        P[nonzero] = rng.normal(0, (k * density) ** -0.5, np.count_nonzero(nonzero))
        return P
