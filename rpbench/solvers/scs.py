"""SCS, the splitting conic solver of O'Donoghue et al. (2016)."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from rpbench.problems import Outcome, Qp, Sdp, Shape
from rpbench.problems.tolerances import current_tolerance
from rpbench.solvers.base import SOLVERS, Deadline, stopping_tolerance
from rpbench.solvers.budget import iterations_left
from rpbench.solvers.conic.base import Termination
from rpbench.solvers.conic.choice import conic_form
from rpbench.solvers.external import (
    ExternalSolver,
    conversion_seconds,
    explicit_nonzeros,
    iterations_option,
    seconds_left,
    tolerance_option,
)
from rpbench.solvers.monitor import is_verbose, report_iteration

_STATUSES: dict[int, Termination] = {1: "optimal", -1: "dual infeasible", -2: "primal infeasible"}
_INTERRUPTED = -5
_ITERATIONS_PER_DIGIT = 150  # on a well-conditioned problem; others need many times more
# Measured seconds in one iteration: for each nonzero, and for n^2 and n^3 of each block.
_PER_NONZERO, _PER_SQUARE, _PER_CUBE = 4e-9, 1e-7, 2e-10
_PER_FLOP = 5e-10  # of the one factorisation, which does not use BLAS


@SOLVERS.register
class Scs(ExternalSolver):
    """SCS, a first-order method for SDPs and convex QPs."""

    name = "scs"
    modules = ("scs",)
    kinds = ExternalSolver.kinds | {"sdls"}

    tolerance: float = tolerance_option(1e-7)
    max_iterations: int = iterations_option(100_000)

    def attempts(self, problem: Sdp | Qp, deadline: Deadline) -> Iterator[Outcome]:
        import scs

        form = conic_form(problem, np.triu_indices)
        data = {"P": form.P, "A": form.G, "b": form.h, "c": form.q}
        cone = {"z": form.zeros, "l": form.nonnegatives, "s": list(form.orders)}
        start: dict[str, Any] = {}
        iterations = 0
        for factor in (1, 1e-1, 1e-3):
            tolerance = factor * stopping_tolerance(self)
            left = min(self.max_iterations - iterations, max(1, iterations_left(deadline)))
            result = scs.SCS(
                data,
                cone,
                eps_abs=tolerance,
                eps_rel=tolerance,
                eps_infeas=factor * self.tolerance / 10,
                max_iters=math.ceil(left),
                time_limit_secs=seconds_left(deadline),
                verbose=is_verbose(),
            ).solve(warm_start=bool(start), **start)
            info = result["info"]
            if info["status_val"] == _INTERRUPTED:  # SCS catches Ctrl-C itself
                raise KeyboardInterrupt
            iterations += info["iter"]
            gap = info["gap"] / (1 + abs(info["pobj"]) + abs(info["dobj"]))
            report_iteration(self.name, iterations, max(info["res_pri"], info["res_dual"], gap))
            stopped: Termination = "timeout" if deadline.has_passed() else "stopped"
            termination = _STATUSES.get(info["status_val"], stopped)
            report = f"SCS: {info['status']}"
            yield form.outcome(termination, result["x"], result["y"], report, iterations)
            if termination == "stopped" or iterations >= self.max_iterations:
                return
            start = {name: result[name] for name in "xys"} if termination == "optimal" else {}

    def preference(self, shape: Shape) -> float | None:
        return 0.5 if shape.kind == "sdp" else None

    def predicted_seconds(self, shape: Shape) -> float | None:
        if shape.kind != "sdp":
            return None
        nonzeros = explicit_nonzeros(shape)
        iteration = sum(_PER_SQUARE * n**2 + _PER_CUBE * n**3 for n in shape.blocks)
        if nonzeros**2 >= shape.m**2 * shape.triangle_entries:  # rows overlap, so the factor fills
            nonzeros = max(nonzeros, min(shape.m, shape.triangle_entries) ** 2 // 2)
        iteration += _PER_NONZERO * (nonzeros + 10 * (shape.m + shape.triangle_entries))
        factoring = _PER_FLOP * nonzeros**2 / max(shape.m, shape.triangle_entries, 1)
        return conversion_seconds(shape) + factoring + self.assumed_iterations(shape) * iteration

    def assumed_iterations(self, shape: Shape) -> float:
        return -_ITERATIONS_PER_DIGIT * math.log10(current_tolerance())
