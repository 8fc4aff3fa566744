"""What `time_solve` includes. A clock that the test advances itself keeps these exact."""

import subprocess
import sys
import time

import pytest

import rpbench
from rpbench.problems.qp import check as qp_check
from rpbench.problems.sdp import check as sdp_check
from tests.solvers import known_qps, known_sdps

HOUR = 3600


@pytest.mark.parametrize(
    ("known", "solver"),
    [
        *((known_sdps.theta_of_five_cycle, name) for name in ("ipm", "scs", "clarabel", "auto")),
        *((known_qps.hock_schittkowski_35, name) for name in ("piqp", "osqp", "scs", "auto")),
    ],
)
def test_no_solver_is_charged_for_the_check(monkeypatch, known, solver):
    real, checks = time.perf_counter, []
    monkeypatch.setattr(time, "perf_counter", lambda: real() + HOUR * len(checks))
    for module in (sdp_check, qp_check):

        def slow(*arguments, fault=module.optimality_fault):
            checks.append(1)
            return fault(*arguments)

        monkeypatch.setattr(module, "optimality_fault", slow)

    record = rpbench.solve(known()[0], solver=solver).record

    assert checks
    assert record["status"] == "solved"
    assert 0 < record["time_solve"] < HOUR


def test_mosek_is_imported_before_the_clock_starts():
    pytest.importorskip("mosek")
    program = """
import os, sys, rpbench
from rpbench.solvers.mosek import Mosek
os.environ["MOSEKLM_LICENSE_FILE"] = "@127.0.0.1"
Mosek.reserved = rpbench.solvers.Solver.reserved
Mosek.solve = lambda *_: sys.exit("mosek" not in sys.modules)
rpbench.solve(family={"name": "maxcut", "n": 10}, solver="mosek", reference="none")
sys.exit("the solver was not called")
"""
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0
