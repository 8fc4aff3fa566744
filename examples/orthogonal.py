"""A projector of your own: the rows of P span a uniformly random subspace."""

import numpy as np
from pydantic import Field

from rpbench.projectors import PROJECTORS, Projector


@PROJECTORS.register
class Orthogonal(Projector):
    """Orthonormal rows, scaled so that P'P is the identity on average."""

    name = "orthogonal"
    fixed_density = 1.0  # so a grid's densities do not multiply its runs

    signs: bool = Field(False, description="start from random signs instead of normal entries")

    def sample(self, k, n, density, rng):
        start = rng.choice([-1.0, 1.0], (n, k)) if self.signs else rng.standard_normal((n, k))
        return np.linalg.qr(start).Q.T * np.sqrt(n / k)
