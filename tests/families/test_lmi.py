import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rpbench import solve
from rpbench.families import FAMILIES
from rpbench.linalg.matrices import dense

LMI = {"name": "lmi", "n": 40, "m": 10}


def sketch(k, seed=0, projector="gaussian", **options):
    choices = {"projector": projector, "seed": seed, "reference": "none"}
    return solve(family=LMI | {"seed": seed, **options}, method="sketch", k=k, **choices)


@given(
    st.integers(1, 40),
    st.integers(0, 10**6),
    st.sampled_from(["gaussian", "sparse-gaussian", "kane-nelson"]),
    st.sampled_from([1, None]),
)
def test_a_feasible_lmi_is_never_declared_infeasible(k, seed, projector, rank):
    record = sketch(k, seed, projector, variant="feasible", rank=rank).record
    assert record["status"] in ("solved", "inaccurate")
    assert not record.get("proved_infeasible")


def test_the_certificate_of_a_sketch_separates_the_original():
    result = sketch(20, margin=0.1)
    assert (result.record["status"], result.record["proved_infeasible"]) == ("infeasible", True)
    (block,) = FAMILIES.create(LMI | {"margin": 0.1}).build().problem.blocks
    rho = result.certificate.blocks[0].dense()
    rho /= np.trace(rho)
    sides = [np.vdot(block.C, rho), *(-np.vdot(dense(block.A.adjoint(e)), rho) for e in np.eye(10))]
    assert np.linalg.eigvalsh(rho)[0] > -1e-12
    assert 0 < result.record["certificate_margin"] == pytest.approx(min(sides))


def test_a_small_sketch_misses_it_and_claims_nothing():
    record = sketch(2).record
    assert not record["proved_infeasible"]
    assert not record["proved_feasible"]
    assert "may still be infeasible" in record["message"]


@pytest.mark.parametrize("solver", ["ipm", "clarabel"])
@pytest.mark.parametrize("variant", ["feasible", "infeasible"])
def test_the_full_problem_decides(solver, variant):
    family = LMI | {"n": 12, "variant": variant}
    record = solve(family=family, solver=solver, reference="none").record
    assert record["status"] == ("solved" if variant == "feasible" else variant)
    assert record[f"proved_{variant}"]


@pytest.mark.parametrize("margin", [0.01, 0.05])
def test_low_rank_finds_the_ray_before_its_iterates_overflow(margin):
    family = {"name": "lmi", "n": 300, "margin": margin}
    record = solve(family=family, solver="low-rank", reference="none").record
    assert record["proved_infeasible"]
    assert record["iterations"] < 30
