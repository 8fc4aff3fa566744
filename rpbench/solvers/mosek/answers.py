"""Conversion of MOSEK's solutions, certificates and errors to outcomes."""

from dataclasses import replace
from typing import Any

import numpy as np

from rpbench.columns import Status
from rpbench.problems import Array, Outcome, Qp, QpSolution, Sdp, SdpSolution
from rpbench.solvers.external import from_triangle
from rpbench.solvers.mosek.tasks import split_multipliers

# The status to verify for each of MOSEK's. Even the iterate of a stalled solve may pass the check.
CLAIMS: dict[str, Status] = {
    "optimal": "solved",
    "integer_optimal": "solved",
    "prim_and_dual_feas": "solved",
    "prim_feas": "solved",
    "dual_feas": "solved",
    "unknown": "solved",
    "prim_infeas_cer": "infeasible",
    "dual_infeas_cer": "unbounded",
    "prim_illposed_cer": "inaccurate",
    "dual_illposed_cer": "inaccurate",
}
_ERRORS: dict[str, Status] = {
    "err_space": "out_of_memory",
    "err_obj_q_not_psd": "not_applicable",
    "err_obj_q_not_nsd": "not_applicable",
}


def read_error(error: Any) -> Outcome:
    code = _name(error.errno)
    return Outcome(_ERRORS.get(code, "error"), message=f"MOSEK {code}: {error.msg}")


def read_answer(task: Any, problem: Sdp | Qp, termination: Any) -> Outcome:
    from mosek import iinfitem, soltype

    if _name(termination) in ("trm_max_time", "trm_server_max_time"):
        return Outcome("timeout", message="MOSEK reached the time limit")
    if not task.solutiondef(soltype.itr):
        return Outcome("error", message=f"MOSEK ended with {_name(termination)} and no solution")
    outcome = read_solution(task, problem, _name(task.getsolsta(soltype.itr)))
    return replace(outcome, measures={"iterations": task.getintinf(iinfitem.intpnt_iter)})


def read_solution(task: Any, problem: Sdp | Qp, status: str) -> Outcome:
    """Read the task's solution as a point or as a ray, according to MOSEK's `status`."""
    from mosek import soltype

    outcome = Outcome(CLAIMS[status])
    if outcome.status == "inaccurate":
        return replace(outcome, message=f"MOSEK found the problem ill-posed ({status})")
    x, y = np.array(task.getxx(soltype.itr)), np.array(task.gety(soltype.itr))
    if isinstance(problem, Qp):
        z = np.subtract(task.getslx(soltype.itr), task.getsux(soltype.itr))
        multipliers: Array = -problem.sign * np.r_[y, z]
        solution: Any = QpSolution(x, multipliers)
        rays = {"infeasible": multipliers, "unbounded": x}
    else:
        blocks = tuple(
            from_triangle(*np.triu_indices(block.order), np.array(task.getbarxj(soltype.itr, j)))
            for j, block in enumerate(problem.blocks)
        )
        y = split_multipliers(problem, y)
        solution = SdpSolution(blocks, x, y)
        rays = {"infeasible": problem.sign * y, "unbounded": solution}
    if outcome.status == "solved":
        return replace(outcome, solution=solution)
    return replace(outcome, certificate=rays[outcome.status])


def _name(constant: Any) -> str:
    return str(constant).rpartition(".")[2]
