"""The SDPLIB problems that CSDP solves within a second or so. `benchmarks/sdplib.py` has all."""

import csv

import pytest

import rpbench

SOLVED = ["arch0", "arch8", "control2", "control4", "gpp100", "gpp250-1", "mcp250-1", "qap5"]
SOLVED += ["theta2", "truss2", "truss5", "truss6"]


@pytest.fixture
def solve(data):
    with (data / "sdplib/optima.tsv").open() as table:
        values = {row["name"]: row["csdp_value"] for row in csv.DictReader(table, delimiter="\t")}

    def solve(name):
        record = rpbench.solve(data / f"sdplib/{name}.dat-s", solver="ipm", reference="none").record
        return record["status"], record["objective"] / float(values[name] or "nan")

    return solve


@pytest.mark.parametrize("name", SOLVED)
def test_the_value_is_that_of_csdp(solve, name):
    assert solve(name) == ("solved", pytest.approx(1, abs=1e-5))


def test_a_problem_without_an_interior_is_near(solve):
    assert solve("qap7")[1] == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize(("name", "status"), [("infd1", "infeasible"), ("infp1", "unbounded")])
def test_rays_are_recognised(solve, name, status):
    assert solve(name)[0] == status
