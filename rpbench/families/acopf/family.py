"""The power-flow SDP of Liberti et al. (2022), section 5.3."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from pydantic import Field

from rpbench.columns import Column, Value, describe
from rpbench.errors import InputError
from rpbench.families.acopf import network, relaxation
from rpbench.families.base import FAMILIES, Family, Instance
from rpbench.formats.matpower import Case, read_case
from rpbench.problems import Array, Block, Outcome, Scalars, Sdp, Shape
from rpbench.problems.sdp.data import AT_LEAST, AT_MOST, EQUAL

describe(load_mismatch=Column("largest deviation of the power injections from the case file"))

MAX_BUSES = 1500  # the SDP has about N^2 equalities for N buses


@FAMILIES.register
class Acopf(Family):
    """The SDP relaxation of AC power flow for a MATPOWER case, with X close to flat voltages."""

    name = "acopf"
    suffixes = (".m",)

    path: Path = Field(description="a MATPOWER case")

    def shape(self) -> Shape:
        return _shape(len(self._case().bus))

    def shape_of(self, instance: Instance) -> Shape:
        return _shape(len(instance.data["voltages"]))

    def build(self) -> Instance:
        case = self._case()
        v, mismatch = network.operating_point(case)
        Y, N = network.admittance(case), len(v)
        injections = v * (Y @ v).conj()
        b = np.r_[injections.real, injections.imag, np.zeros(N * N)]
        # Widen any limit that the operating point violates, so that the problem is feasible.
        bounds = relaxation.entry_bounds(
            np.minimum(case.bus["Vmin"], abs(v)).clip(min=0), np.maximum(case.bus["Vmax"], abs(v))
        )
        flat = relaxation.real_form(np.ones(N, dtype=complex))
        problem = _nearest(flat, relaxation.equalities(Y), b, bounds)
        return Instance(problem, {"voltages": np.c_[v.real, v.imag], "mismatch": mismatch})

    def measures(self, instance: Instance, outcome: Outcome) -> Mapping[str, Value]:
        return {"load_mismatch": float(instance.data["mismatch"])}

    def _case(self) -> Case:
        case = read_case(self.path)
        if len(case.bus) > MAX_BUSES:
            raise InputError(
                f"{self.path} has {len(case.bus):,} buses, above the limit of {MAX_BUSES:,}; "
                "the SDP has an equality for each pair of buses, so use a smaller case"
            )
        return case


def _shape(N: int) -> Shape:
    """The shape for N buses. As in the paper, m counts only the equalities, and no bounds."""
    traits = frozenset({"bounded-entries", "hermitian"})
    return Shape("sdp", 2 * N, N * N + 2 * N, (2 * N,), 14 * N * N, traits=traits)


def _nearest(target: Array, terms: relaxation.Terms, b: Array, bounds: tuple[Array, Array]) -> Sdp:
    """Minimise t subject to the equalities, the bounds and |X_ij - target_ij| <= t."""
    n = len(target)
    i, j = np.tile(np.triu_indices(n), 2)
    relations = np.r_[np.full(len(b), EQUAL), np.repeat([AT_MOST, AT_LEAST], len(i) // 2)]
    A = relaxation.constraints(len(relations), n, [*terms, (len(b) + np.arange(len(i)), i, j, 1.0)])
    t = Scalars(np.ones(1), sp.csr_array(relations[:, None], dtype=float), np.zeros(1, dtype=bool))
    block = Block(sp.csr_array((n, n)), A, *bounds)
    return Sdp.of([block], np.r_[b, target[i, j]], "min", relations, t)
