import cmath
from pathlib import Path

import numpy as np
import pytest
from matpowercaseframes import CaseFrames

from rpbench import solve
from rpbench.families import FAMILIES
from rpbench.problems import Dense, SdpSolution

pytestmark = pytest.mark.filterwarnings("ignore:The inplace keyword")  # in the other parser

THREE_BUSES = Path(__file__).parents[1] / "formats" / "three_buses.m"
TABLE_3 = {
    "57_ieee": (3363, 114),
    "73_ieee_rts": (5475, 146),
    "89_pegase": (8099, 178),
    "118_ieee": (14160, 236),
    "162_ieee_dtc": (26568, 324),
    "179_goc": (32399, 358),
}


@pytest.fixture(params=["", "89_pegase", "179_goc"])
def path(request):
    if not request.param:
        return THREE_BUSES
    return request.getfixturevalue("data") / "pglib" / f"pglib_opf_case{request.param}.m"


def build(path):
    return FAMILIES.create({"name": "acopf", "path": path}).build()


def lifted(v, t=0.0):
    """The real form of v v^H, as the sum of two rank-one matrices."""
    F = np.c_[np.r_[v.real, v.imag], np.r_[-v.imag, v.real]]
    return SdpSolution((Dense(F @ F.T),), np.array([t]))


def injections(case, voltages):
    """Kirchhoff's laws, branch by branch, on the case as another parser reads it."""
    buses = case.bus[case.bus.BUS_TYPE != 4]
    v = dict(zip(buses.BUS_I, voltages, strict=True))
    power = {
        bus.BUS_I: abs(v[bus.BUS_I]) ** 2 * complex(bus.GS, -bus.BS) / case.baseMVA
        for bus in buses.itertuples()
    }
    for line in case.branch.itertuples():
        if line.BR_STATUS and line.T_BUS in v:
            near = v[line.F_BUS] / cmath.rect(line.TAP or 1, np.radians(line.SHIFT))
            far = v[line.T_BUS]
            current = (near - far) / complex(line.BR_R, line.BR_X)
            power[line.F_BUS] += near * np.conj(current + 0.5j * line.BR_B * near)
            power[line.T_BUS] += far * np.conj(-current + 0.5j * line.BR_B * far)
    return np.array(list(power.values()))


@pytest.mark.parametrize("name", TABLE_3)
def test_sizes_of_table_3(data, name):
    family = FAMILIES.create({"name": "acopf", "path": data / f"pglib/pglib_opf_case{name}.m"})
    instance = family.build()
    assert family.shape() == family.shape_of(instance)
    assert (family.shape().m, family.shape().n) == TABLE_3[name]
    sdp = instance.problem
    assert (np.count_nonzero(sdp.relations == 0), sdp.blocks[0].order) == TABLE_3[name]
    assert instance.data["mismatch"] < 1e-9


def test_balances_agree_with_complex_arithmetic(path):
    sdp = build(path).problem
    N, rng = sdp.blocks[0].order // 2, np.random.default_rng(0)
    v = rng.uniform(0.9, 1.1, N) * np.exp(1j * rng.uniform(-0.5, 0.5, N))
    values = sdp.apply(lifted(v))
    expected = injections(CaseFrames(str(path)), v)
    np.testing.assert_allclose(values[:N] + 1j * values[N : 2 * N], expected, atol=1e-9)
    np.testing.assert_allclose(values[2 * N : 2 * N + N * N], 0, atol=1e-14)


def test_the_operating_point_is_feasible_and_serves_the_loads(path):
    instance, case = build(path), CaseFrames(str(path))
    v = instance.data["voltages"] @ [1, 1j]
    assert instance.problem.check(lifted(v, t=5.0)).is_feasible(1e-10)
    buses = case.bus[case.bus.BUS_TYPE != 4]
    is_load = ~buses.BUS_I.isin(case.gen.GEN_BUS[case.gen.GEN_STATUS > 0]).to_numpy()
    loads = (buses.PD + 1j * buses.QD).to_numpy() / case.baseMVA
    np.testing.assert_allclose(injections(case, v)[is_load], -loads[is_load], atol=1e-8)


@pytest.mark.parametrize(("method", "k"), [("full", None), ("constraints", 2)])
def test_the_objective_is_the_distance_from_the_flat_profile(method, k):
    result = solve(THREE_BUSES, method=method, k=k, projector="gaussian", reference="none")
    distance = abs(result.solution.blocks[0].dense() - lifted(np.ones(3)).blocks[0].X).max()
    assert result.record["objective"] == pytest.approx(distance, rel=1e-5)
    assert result.record["residual"] < 1e-6
    assert (result.record["m"], result.record["n"]) == (15, 6)


def test_loads_that_no_power_flow_serves_are_reported(tmp_path):
    path = tmp_path / "overloaded.m"
    path.write_text(THREE_BUSES.read_text().replace("\t90\t30", "\t9000\t3000"))
    record = solve(path, reference="none").record
    assert record["load_mismatch"] > 1
    assert record["residual"] < 1e-5
