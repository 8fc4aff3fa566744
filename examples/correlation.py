"""A family of your own: the correlation matrix that agrees best with a noisy one."""

import numpy as np
from pydantic import Field

from rpbench import Sdp
from rpbench.families import FAMILIES, Family, Instance
from rpbench.problems import Block, Constraints
from rpbench.randomness import generator


@FAMILIES.register
class Correlation(Family):
    """Maximise <C, X> subject to diag(X) = 1, where C is a matrix of signs zz' plus noise."""

    name = "correlation"

    n: int = Field(ge=2, description="order of the matrix")
    noise: float = Field(1.0, ge=0, description="standard deviation of the noise")
    seed: int = 0

    def build(self):
        rng = generator(self.seed, "correlation")
        z, W = rng.choice([-1.0, 1.0], self.n), rng.standard_normal((self.n, self.n))
        C = np.outer(z, z) + self.noise * (W + W.T) / np.sqrt(2)
        sdp = Sdp.of([Block(C, Constraints.diagonal(self.n))], np.ones(self.n), "max")
        return Instance(sdp, {"z": z})

    def measures(self, instance, outcome):
        if outcome.solution is None:
            return {}
        z, X = instance.data["z"], outcome.solution.blocks[0].dense()
        return {"overlap": z @ X @ z / self.n**2}
