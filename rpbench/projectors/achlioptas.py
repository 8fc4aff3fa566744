"""The projector of Achlioptas (2003)."""

import numpy as np

from rpbench.problems import Array
from rpbench.projectors.base import PROJECTORS, Projector


@PROJECTORS.register
class Achlioptas(Projector):
    """Entries +-sqrt(3/k) with probability 1/6 each, and otherwise 0."""

    name = "achlioptas"
    fixed_density = 1 / 3

    def sample(self, k: int, n: int, density: float, rng: np.random.Generator) -> Array:
        faces = np.array([1.0, -1.0, 0.0, 0.0, 0.0, 0.0]) * (3 / k) ** 0.5
        return np.asarray(faces[rng.integers(6, size=(k, n), dtype=np.uint8)])
