"""One run: sample, project, solve, retrieve, check."""

import math
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

from rpbench.columns import Column, Record, describe
from rpbench.components import Component
from rpbench.errors import InputError, NotApplicableError
from rpbench.families import Family, Instance, Rounding
from rpbench.families.given import Given
from rpbench.methods import Method
from rpbench.problems import Factored, Outcome, PsdSolution, SdpSolution, Shape
from rpbench.problems.sdp.certificates import certificate_memory
from rpbench.problems.tolerances import using_tolerance
from rpbench.projectors import Draw, Projector
from rpbench.projectors.base import DEFAULT_DENSITY
from rpbench.projectors.storage import estimating_for
from rpbench.randomness import generator
from rpbench.sizes import Size
from rpbench.solvers import Deadline, Solver
from rpbench.solvers.external import import_external_solvers
from rpbench.timing import timed
from rpbench.tolerance import DEFAULT_TOLERANCE
from rpbench.trial.description import describe_briefly, describe_record
from rpbench.trial.measures import without_collisions
from rpbench.trial.progress import report_phase
from rpbench.trial.recording import Recorder

describe(
    rounded_objective=Column("value of the cut or assignment rounded from the solution"),
    rank=Column("rank of the factored solution, or the family's option of this name"),
    solution_rank=Column("rank of the factored solution, if the family has an option rank"),
)

INTERPRETER_BYTES = 150 * 2**20
"""An allowance for Python and the imported libraries, before any problem is loaded."""
_BYTES_PER_NONZERO = 24
"""A value (8 bytes) and its index (4), doubled for the copy that is made while loading."""


@dataclass(frozen=True)
class Trial:
    """The definition of one run. `size` and `draw` are None if the method projects nothing."""

    family: Family
    shape: Shape
    method: Method
    solver: Solver
    size: Size | None = None
    draw: Draw | None = None
    tolerance: float = DEFAULT_TOLERANCE

    @classmethod
    def at(
        cls,
        family: Family,
        shape: Shape,
        method: Method,
        solver: Solver,
        projector: Projector,
        size: Size | None,
        density: float = DEFAULT_DENSITY,
        seed: int = 0,
        tolerance: float = DEFAULT_TOLERANCE,
    ) -> "Trial":
        """Create the trial for a grid point. Raise InputError if k, density or seed is invalid."""
        if "k" not in method.axes:
            return cls(family, shape, method, solver, tolerance=tolerance)
        if size is None:
            raise InputError(f'method {method.name!r} needs k; give one such as 80 or "10%"')
        if not 0 < density <= 1:
            raise InputError(f"density = {density!r} must be above 0 and at most 1")
        if seed < 0:
            raise InputError(f"seed = {seed!r} must not be negative")
        dimension = method.dimension(shape)
        k = size.of(dimension)
        if k > dimension and not method.objection(shape):
            stated = f"{size}" if size.form == "count" else f"{size}, which is {k},"
            raise InputError(
                f"k = {stated} is above the dimension {dimension} that method {method.name!r} "
                f'projects in {family.title()}; use at most {dimension}, or a share such as "10%"'
            )
        draw = Draw(projector, k, projector.fixed_density or density, seed)
        return cls(family, shape, method, solver, size, draw, tolerance)

    def columns(self) -> Record:
        """Return the columns that are known before the run, for the axes that the method uses."""
        record = self.family.arguments() | _named("method", self.method)
        name = self.family.family_name if isinstance(self.family, Given) else self.family.name
        record |= {"instance": self.family.title(), "family": name}
        record |= {"n": self.shape.n, "m": self.shape.m, "problem_kind": self.shape.kind}
        record["tolerance"] = self.tolerance
        if "solver" in self.method.axes:
            record |= _named("solver", self.solver)
        if (draw := self.draw) is not None:
            record |= {"k": draw.k, "k_spec": str(self.size), "seed": draw.seed}
            record["k_fraction"] = draw.k / max(1, self.method.dimension(self.shape))
            if "projector" in self.method.axes:
                record |= _named("projector", draw.projector) | {"density": draw.density}
        return record

    def objection(self) -> str | None:
        """Return why the method or solver does not apply to a problem of this shape, or None."""
        objection = self.method.objection(self.shape)
        if objection is None and "solver" in self.method.axes:
            return self.solver.objection(self.method.reduced_shape(self.shape, self._k))
        return objection

    def memory(self) -> int:
        """An estimate of the run's peak memory, in bytes."""
        total = INTERPRETER_BYTES + _BYTES_PER_NONZERO * self.shape.nonzeros
        with using_tolerance(self.tolerance), estimating_for(self.draw):
            total += self.method.memory(self.shape, self._k)
            if "solver" in self.method.axes:
                total += self.solver.memory(self.method.reduced_shape(self.shape, self._k))
            return max(total, INTERPRETER_BYTES + certificate_memory(self.shape))

    @property
    def _k(self) -> int:
        return self.draw.k if self.draw else 0


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The result of one run.

    Attributes
    ----------
    record : dict
        The run's columns. A missing number is absent or NaN.
    solution : solution or None
        The retrieved solution of the original problem.
    rounding : Rounding or None
        The cut or assignment rounded from the solution, if the family has one.
    certificate : object or None
        The checked ray that proves the status `infeasible` or `unbounded`.
    """

    record: Record
    solution: Any = None
    rounding: Rounding | None = None
    certificate: Any = None

    def __repr__(self) -> str:
        names = "status", "objective", "quality", "time_total"
        return f"Result({describe_briefly(self.record, names)})"

    def __str__(self) -> str:
        return describe_record(self.record)


def run_trial(
    trial: Trial,
    instance: Instance,
    time_limit: float | None = None,
    reference: Any = None,
    recorder: Recorder | None = None,
) -> Result:
    """Perform one run. Only the method's measures see `reference`, the full problem's solution."""
    if objection := trial.objection():
        return _not_applicable(trial, objection)
    return run_applicable_trial(trial, instance, time_limit, reference, recorder)


def run_applicable_trial(
    trial: Trial,
    instance: Instance,
    time_limit: float | None,
    reference: Any,
    recorder: Recorder | None,
) -> Result:
    """Perform a run to whose shape there is no objection. A sweep asks once for all seeds."""
    try:
        reservation = trial.solver.reserved() if "solver" in trial.method.axes else nullcontext()
        with reservation, using_tolerance(trial.tolerance):
            return _run(trial, instance, Deadline.after(time_limit), reference, recorder)
    except NotApplicableError as reason:
        return _not_applicable(trial, str(reason))


def _run(
    trial: Trial, instance: Instance, deadline: Deadline, reference: Any, recorder: Recorder | None
) -> Result:
    problem, method, solver = instance.problem, trial.method, trial.solver
    times: dict[str, float] = {}
    import_external_solvers(trial.shape.kind)
    report_phase("sampling")
    with timed(times, "time_sample"):
        sample = method.sample(problem, trial.draw) if trial.draw else None
    report_phase("projecting")
    with timed(times, "time_project"):
        reduction = method.reduce(problem, sample)
    report_phase("solving")
    tracing = recorder and recorder.solving(problem, reduction, solver, sum(times.values()))
    with timed(times, "time_solve"), tracing or nullcontext():
        claim = reduction.solve(solver, deadline)
    report_phase("checking the answer")
    reduced = reduction.verify(claim)
    report_phase("retrieving")
    with timed(times, "time_retrieve"):
        retrieved = reduction.retrieve(reduced, solver, deadline)
    report_phase("checking the retrieved solution")
    checked = _check(trial, instance, retrieved, reduction.penalty(retrieved))

    record = trial.columns() | times | {"time_total": sum(times.values())} | checked.record
    if "solver" in method.axes:
        record["solver_used"] = solver.name
    if reduced.status == "inaccurate" and reduced.solution is not None:
        record["duality_gap"] = reduction.problem.duality_gap(reduced.solution)
    measures = dict(reduction.measures(reduced, retrieved, reference))
    if reduction.quality_measure is not None:
        record["has_own_quality"] = True
        record["own_quality"] = measures.pop(reduction.quality_measure, math.nan)
    measures = {**trial.family.measures(instance, retrieved), **measures}
    of_solver = _rank(checked.solution) | dict(retrieved.measures)
    if "rank" in of_solver and "rank" in trial.family.arguments():
        of_solver["solution_rank"] = of_solver.pop("rank")
    record |= without_collisions(of_solver, {})
    record |= without_collisions(measures, trial.family.arguments())
    if recorder:
        recorder.finish(record)
    return Result(record, checked.solution, checked.rounding, retrieved.certificate)


def _check(trial: Trial, instance: Instance, outcome: Outcome, penalty: float) -> Result:
    """Compute the status, objective and violations of a retrieved outcome on the original data."""
    problem, solution = instance.problem, outcome.solution
    record: Record = dict.fromkeys(("objective", "residual", "cone_violation"), math.nan)
    record |= {"status": outcome.status, "message": outcome.message}
    record["projected_objective"] = outcome.objective
    is_unbounded = outcome.status == "unbounded" and outcome.certificate is not None
    if is_unbounded and trial.family.is_alternative:
        record["status"] = "infeasible"
    if solution is None or outcome.status not in ("solved", "inaccurate"):
        return Result(record)
    check = problem.check(solution)
    record |= {**vars(check), **problem.measures(solution, check)}
    record["objective"] = check.objective + penalty
    if problem.objective_unit != 1:
        record["objective_unit"] = problem.objective_unit
    if (trivial := problem.trivial_solution()) is not None:
        record["baseline"] = problem.check(trivial).objective
    rng = generator(trial.draw.seed if trial.draw else 0, "rounding")
    if (rounding := trial.family.round(instance, solution, rng)) is not None:
        record["rounded_objective"] = rounding.objective
    return Result(record, solution, rounding)


def _rank(solution: Any) -> Record:
    """The most columns of a factor F, if every matrix of the solution is held as F F'."""
    matrices = (solution.Y,) if isinstance(solution, PsdSolution) else ()
    blocks = solution.blocks if isinstance(solution, SdpSolution) else matrices
    ranks = [min(X.F.shape) for X in blocks if isinstance(X, Factored)]
    return {"rank": max(ranks)} if 0 < len(ranks) == len(blocks) else {}


def _not_applicable(trial: Trial, reason: str) -> Result:
    return Result(trial.columns() | {"status": "not_applicable", "message": reason})


def _named(axis: str, component: Component) -> Record:
    options = ", ".join(f"{key}={value}" for key, value in component.options().items())
    return {axis: component.label or component.name, f"{axis}_options": options}
