"""Converts an SDP with a fixed diagonal to a minimisation with diag(X) = 1, and back."""

import numpy as np
import scipy.sparse as sp

from rpbench.linalg.matrices import Indices, dense, is_very_sparse, scaled
from rpbench.problems import Array, Factored, Sdp, SdpSolution
from rpbench.problems.sdp.certificates import diagonal_multipliers
from rpbench.solvers.low_rank.manifold import ranks
from rpbench.solvers.low_rank.manifold.objective import SphereObjective, unit_rows
from rpbench.solvers.low_rank.manifold.sweeps import colouring


class UnitForm:
    """A cost that is large and sparse has its rows sorted by `colours`, ready for sweeps."""

    def __init__(self, sdp: Sdp) -> None:
        d = sdp.fixed_diagonal()
        assert d is not None
        self._sdp, self._d, self._order = sdp, d, np.arange(len(d))
        self.colours: Indices | None = None
        C = sdp.blocks[0].C
        C = scaled(C if is_very_sparse(C) else dense(C), sdp.sign * np.sqrt(d), np.sqrt(d))
        self._unit = float(max(C.max(), -C.min())) or 1.0
        self._diagonal = C.diagonal().copy()
        if not sp.issparse(C):
            np.fill_diagonal(C, 0.0)
        else:
            C = sp.csr_array(C - sp.diags_array(self._diagonal))
            if len(d) >= ranks.SWEEPS_FROM_ORDER:
                colours = colouring(C)
                self._order = np.argsort(colours, kind="stable")
                self.colours, C = colours[self._order], C[self._order][:, self._order]
        C /= self._unit
        offset = float(self._diagonal.sum()) + sdp.sign * sdp.offset
        self.objective = SphereObjective(C, offset / self._unit, min(1.0, 1 / self._unit))

    def solution(self, V: Array, y: Array | None = None) -> SdpSolution:
        sdp, place = self._sdp, np.argsort(self._order)
        F = unit_rows(V[place].astype(float, copy=False))
        F *= np.sqrt(self._d)[:, None]
        if y is None:
            return SdpSolution((Factored(F),))
        values = sdp.sign * (self._unit * y[place] + self._diagonal) / self._d
        return SdpSolution((Factored(F),), y=diagonal_multipliers(sdp, values))
