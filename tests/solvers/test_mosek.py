"""Tests that need no MOSEK licence: MOSEK stores our problems and evaluates given solutions.

With a licence, `test_known_answers.py` also runs its optimiser.
"""

import time
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp

import rpbench
from rpbench.families import FAMILIES
from rpbench.linalg.matrices import dense
from rpbench.problems import Qp, Shape
from rpbench.problems.sdp.check import dual_slack
from rpbench.problems.sdp.entry_bounds import bounds_as_rows
from rpbench.solvers import SOLVERS, Deadline
from rpbench.solvers.mosek import licence
from rpbench.solvers.mosek.answers import CLAIMS, read_answer, read_error, read_solution
from rpbench.solvers.mosek.tasks import build_task, task_rows
from tests.solvers import known_qps, known_sdps

mosek = pytest.importorskip("mosek")
ITR = mosek.soltype.itr
KNOWN = [*known_sdps.KNOWN_SDPS, *known_qps.KNOWN_QPS]
STATUSES = {"solved": "optimal", "infeasible": "prim_infeas_cer", "unbounded": "dual_infeas_cer"}


def triangle(matrix):
    return dense(matrix)[np.triu_indices(matrix.shape[0])]


def put(task, activities, x, y, z, sign):
    """MOSEK splits each multiplier by limit. The parts have the sign of a minimisation's."""
    keys = [[mosek.stakey.supbas] * len(v) for v in (y, x)]
    parts = [sign * np.maximum(side * sign * v, 0) for v in (y, z) for side in (1, -1)]
    task.putsolution(ITR, *keys, [], activities, x, y, *parts, np.zeros(len(x)))


def inject_qp(task, qp, outcome):
    x, multipliers = np.zeros(qp.n), np.zeros(len(qp.limits.lower))
    if outcome.status == "solved":
        x, multipliers = outcome.solution.x, outcome.solution.y
    elif outcome.status == "infeasible":
        multipliers = outcome.certificate
    else:
        x = outcome.certificate
    y, z = np.split(-qp.sign * multipliers, [qp.A.shape[0]])
    put(task, qp.A @ x, x, y, z, qp.sign)


def inject_sdp(task, sdp, outcome):
    rows, sdp = task_rows(sdp), bounds_as_rows(sdp)
    _, first = np.unique(rows, return_index=True)
    if outcome.status == "infeasible":
        y, nothing = sdp.sign * outcome.certificate, np.zeros(len(sdp.scalars.c))
        put(task, 0.0 * first, nothing, np.bincount(rows, y), -sdp.scalars.A.T @ y, sdp.sign)
        for j, block in enumerate(sdp.blocks):
            task.putbarsj(ITR, j, triangle(-block.A.adjoint(y)))
        return
    solution = outcome.solution or outcome.certificate
    y = np.zeros(sdp.m) if solution.y is None else solution.y
    z = sdp.scalars.c - sdp.scalars.A.T @ y
    put(task, sdp.apply(solution)[first], solution.x, 1.0 * np.bincount(rows, y), z, sdp.sign)
    for j, (block, X) in enumerate(zip(sdp.blocks, solution.blocks, strict=True)):
        task.putbarxj(ITR, j, triangle(X.dense()))
        task.putbarsj(ITR, j, triangle(sdp.sign * dual_slack(sdp, block, y)))


def injected(problem):
    """A task that holds the answer of `auto`, and that answer."""
    outcome = problem.verify(SOLVERS.create("auto").solve(problem, Deadline()))
    task = build_task(problem)
    (inject_qp if isinstance(problem, Qp) else inject_sdp)(task, problem, outcome)
    return task, outcome


@pytest.mark.parametrize("known", [k for k in KNOWN if not isinstance(k()[1], str)])
def test_mosek_rates_our_optimum_as_feasible_with_the_same_objective(known):
    problem, value = known()
    task, _ = injected(problem)
    task.updatesolutioninfo(ITR)
    primal, *primal_violations, dual = task.getsolutioninfo(ITR)[:7]
    assert primal == pytest.approx(value, rel=1e-5, abs=1e-5)
    assert dual == pytest.approx(value, rel=1e-5, abs=1e-5)
    assert max(*primal_violations, *task.getsolutioninfo(ITR)[7:]) < 1e-5


def test_mosek_notices_a_point_that_is_not_feasible():
    task, _ = injected(known_sdps.cut_of_five_cycle()[0])
    task.putbarxj(ITR, 0, triangle(2 * np.eye(5) - 1))
    task.updatesolutioninfo(ITR)
    assert task.getpviolbarvar(ITR, [0])[0] == pytest.approx(3)


@pytest.mark.parametrize("known", KNOWN)
def test_an_answer_read_from_a_task_passes_the_check(known):
    problem, _ = known()
    task, ours = injected(problem)
    outcome = problem.verify(read_solution(task, problem, STATUSES[ours.status]))
    assert outcome.status == ours.status, outcome.message
    assert outcome.objective == pytest.approx(ours.objective, nan_ok=True, abs=1e-7)


@pytest.mark.parametrize("known", [k for k in KNOWN if k()[1] == "infeasible"])
def test_mosek_shares_our_sign_for_a_farkas_ray(known):
    """Without an objective, the ray is a dual feasible point with an improving value."""
    problem, _ = known()
    if isinstance(problem, Qp):
        problem = replace(problem, Q=0 * problem.Q, c=0 * problem.c)
    else:
        problem = replace(problem, blocks=tuple(replace(b, C=0 * b.C) for b in problem.blocks))
    task, _ = injected(problem)
    task.updatesolutioninfo(ITR)
    value, *violations = task.getsolutioninfo(ITR)[6:]
    assert max(violations) < 1e-6 * problem.sign * value


@pytest.mark.parametrize("suffix", ["ptf", "task"])
def test_a_task_file_reads_back_as_the_same_problem(suffix, tmp_path):
    sdp, _ = known_sdps.several_blocks()
    build_task(sdp).writedata(str(tmp_path / f"sdp.{suffix}"))
    task = mosek.Task()
    task.readdata(str(tmp_path / f"sdp.{suffix}"))
    _, blocks, rows, cols, values = map(np.array, task.getbarcblocktriplet())
    for j, block in enumerate(sdp.blocks):
        own = blocks == j
        C = sp.coo_array((values[own], (rows[own], cols[own])), block.C.shape)
        np.testing.assert_allclose(C.toarray(), np.tril(block.C), rtol=1e-12)
    assert task.getbarablocktriplet()[0] == sdp.shape().n
    assert task.getconbound(0) == (mosek.boundkey.fx, 1, 1)


def test_every_solution_status_is_mapped():
    assert set(CLAIMS) == {repr(status).rpartition(".")[2] for status in mosek.solsta.values}


def test_terminations_without_a_solution():
    sdp, _ = known_sdps.least_eigenvalue()
    assert read_answer(build_task(sdp), sdp, mosek.rescode.trm_max_time).status == "timeout"
    assert read_answer(build_task(sdp), sdp, mosek.rescode.trm_internal).status == "error"
    assert read_error(mosek.Error(mosek.rescode.err_space, "")).status == "out_of_memory"
    assert read_error(mosek.Error(mosek.rescode.err_obj_q_not_psd, "")).status == "not_applicable"
    task, _ = injected(sdp)
    task.putbarxj(ITR, 0, triangle(np.eye(5) / 5))
    stalled = sdp.verify(read_answer(task, sdp, mosek.rescode.trm_stall))
    assert stalled.status == "inaccurate"
    assert "ill-posed" in read_solution(task, sdp, "dual_illposed_cer").message


def test_threads_and_the_time_limit_reach_the_task():
    task = build_task(known_sdps.least_eigenvalue()[0])
    SOLVERS.create({"name": "mosek", "threads": 3}).configure(task, 1e-9, Deadline.after(1000))
    assert task.getintparam(mosek.iparam.num_threads) == 3
    assert 900 < task.getdouparam(mosek.dparam.optimizer_max_time) <= 1000
    assert task.getdouparam(mosek.dparam.intpnt_co_tol_rel_gap) == 1e-9


def test_without_a_licence_a_solve_is_an_error_and_not_zeros():
    solver = SOLVERS.create("mosek")
    if solver.missing() is None:
        pytest.skip("needs MOSEK to be without a licence")
    outcome = solver.solve(known_sdps.least_eigenvalue()[0], Deadline())
    assert (outcome.status, outcome.solution) == ("error", None)
    assert "licen" in outcome.message


@pytest.mark.parametrize(("content", "cause"), [(None, "no licence at"), ("junk", "refuses")])
def test_a_missing_or_bad_licence_names_the_alternatives(content, cause, tmp_path, monkeypatch):
    path = tmp_path / "mosek.lic"
    if content:
        path.write_text(content)
    monkeypatch.setenv("MOSEKLM_LICENSE_FILE", str(path))
    reason = SOLVERS.create("mosek").missing()
    assert all(part in reason for part in (cause, str(path), "ipm", "scs", "piqp"))


def test_a_licence_server_is_not_contacted(tmp_path, monkeypatch):
    (tmp_path / "floating.lic").write_text("SERVER 127.0.0.1 ANY 1\nUSE_SERVER\n")
    for setting in ("1@127.0.0.1", str(tmp_path)):
        monkeypatch.setenv("MOSEKLM_LICENSE_FILE", setting)
        assert SOLVERS.create("mosek").missing() is None


def test_the_two_bounds_of_an_entry_share_a_row():
    sdp = FAMILIES.create({"name": "random-sdp", "n": 6, "m": 4}).build().problem
    sdp = replace(sdp, blocks=(replace(sdp.blocks[0], lower=0.0, upper=1e3),))
    task, ours = injected(sdp)
    assert (task.getnumcon(), bounds_as_rows(sdp).m) == (4 + 21, 4 + 42)
    assert task.getconbound(4)[0] == mosek.boundkey.ra
    outcome = sdp.verify(read_solution(task, sdp, "optimal"))
    assert (outcome.status, outcome.objective) == ("solved", pytest.approx(ours.objective))


def test_the_memory_estimate_holds_the_schur_matrix():
    shape = Shape("sdp", 500, 90_000, (500,), 90_000)
    assert SOLVERS.create("mosek").memory(shape) > 8 * 90_000**2


@pytest.mark.filterwarnings("ignore:.*MOSEK")
def test_the_wait_for_a_token_is_not_timed_and_any_tolerance_is_accepted(monkeypatch):
    """Only a licence server could show this, so its answers are given here."""
    answers = [None, None, mosek.Error(mosek.rescode.err_license_max, "")]

    def check_out(env, feature):
        if error := answers.pop():
            raise error

    monkeypatch.setenv("MOSEKLM_LICENSE_FILE", "1@127.0.0.1")
    monkeypatch.setattr(mosek.Env, "checkoutlicense", check_out)
    monkeypatch.setattr(mosek.Task, "optimize", lambda task: mosek.rescode.trm_max_time)
    monkeypatch.setattr(licence, "RETRY_SECONDS", 0.5)
    start, sdp = time.perf_counter(), known_sdps.least_eigenvalue()[0]
    with pytest.warns(UserWarning, match="tokens are in use"):
        record = rpbench.solve(sdp, solver="mosek", reference="none", tolerance=1e-14).record
    assert not answers and record["status"] == "timeout"
    assert record["time_total"] <= time.perf_counter() - start - 0.5


@pytest.mark.filterwarnings("ignore:.*MOSEK")
def test_a_licence_server_that_stays_down_is_an_error_of_the_sweep(monkeypatch):
    monkeypatch.setenv("MOSEKLM_LICENSE_FILE", "1@127.0.0.1")
    monkeypatch.setattr(licence, "SERVER_PATIENCE", 0.1)
    monkeypatch.setattr(licence, "RETRY_SECONDS", 0.1)
    with pytest.raises(rpbench.InputError, match=r"no usable licence .err_licen"):
        rpbench.solve(known_sdps.least_eigenvalue()[0], solver="mosek", reference="none")
