"""Solve or export one problem in this process, without a cluster or a store."""

import os
import warnings
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from rpbench.columns import Record
from rpbench.components import Component, Registry
from rpbench.errors import InputError, NotApplicableError
from rpbench.families import FAMILIES, Family, Instance, detect
from rpbench.families.given import Given
from rpbench.formats.sdpa import write_sdpa
from rpbench.methods import METHODS
from rpbench.paths import user_path
from rpbench.problems import Sdp
from rpbench.projectors import PROJECTORS
from rpbench.sizes import DEFAULT_DENSITY, parse_size
from rpbench.solvers import SOLVERS, Solver
from rpbench.solvers.budget import using_memory_limit
from rpbench.threads import limited_threads
from rpbench.tolerance import DEFAULT_TOLERANCE, valid_tolerance
from rpbench.trial.comparison import compare
from rpbench.trial.memory import available_memory
from rpbench.trial.progress import report_phase, report_subject, showing_progress
from rpbench.trial.run import INTERPRETER_BYTES, Result, Trial, run_trial

Source = Any  # a problem, a graph, the path of a file, or None
Spec = str | Mapping[str, Any]  # a component's name, or a table of its name and options
Builder = Callable[[], Instance]  # builds the instance when it is first called
C = TypeVar("C", bound=Component)

K_IS_IGNORED = "method 'full' projects nothing, so k is ignored; to project, choose 'variables'"


def solve(
    problem: Source = None,
    *,
    family: Spec | None = None,
    method: Spec = "full",
    projector: Spec = "sparse-gaussian",
    k: int | str | Mapping[str, float] | None = None,
    density: float = DEFAULT_DENSITY,
    seed: int = 0,
    solver: Spec = "auto",
    reference: Spec = "auto",
    tolerance: float = DEFAULT_TOLERANCE,
    timeout: float | None = None,
    threads: int = 1,
    progress: bool = True,
) -> Result:
    """Perform one run in this process, and compare it with the full solve.

    Each of `family`, `method`, `projector`, `solver` and `reference` is a name, or a mapping with
    the key "name" and any options. `rpbench list` shows the choices.

    A run whose estimated memory exceeds what is available is not tried. It gets the status
    "out_of_memory", with a message that gives both amounts.

    Parameters
    ----------
    problem : Sdp, Qp, cvxpy.Problem, networkx.Graph, adjacency matrix or path, optional
        The problem, a graph, or a file that holds either. A graph gives MAXCUT unless `family`
        names another. Without this argument, `family` generates the problem.
    family : str or mapping, optional
        The family that generates the problem or reads the file. By default it is detected from the
        file.
    method : str or mapping
        How to reduce the problem. The default, "full", projects nothing.
    projector : str or mapping
        The distribution of the random matrix.
    k : int, str or mapping, optional
        The projected dimension, such as 80, "10%" or {"epsilon": 0.1}.
    density : float
        The fraction of nonzero entries in a sparse projector.
    seed : int
        The seed of the projector.
    solver : str or mapping
        The solver of the reduced problem.
    reference : str or mapping
        The solver of the full problem, or "none" to skip that solve.
    tolerance : float
        The largest relative residual and duality gap of an answer that is called solved, from 1e-14
        to 0.1. The solvers of both problems stop accordingly.
    timeout : float, optional
        The time limit in seconds, for each of the two solves.
    threads : int
        The number of threads for BLAS and the solvers. The previous setting is restored afterwards.
    progress : bool
        Show the elapsed time, phase and iteration of a long solve, if standard error is a terminal.

    Returns
    -------
    Result
        Its `record` has the columns of a stored row, and its `solution` is a point of the original
        problem. It also has a `rounding` and a `certificate`, which may be None.

    Examples
    --------
    >>> import rpbench
    >>> result = rpbench.solve(family={"name": "maxcut", "n": 60}, method="variables", k=30)
    >>> result.record["status"], 0.8 < result.record["quality"] < 1
    ('solved', True)
    """
    with limited_threads(threads), showing_progress() if progress else nullcontext():
        full_solver = reference_solver(reference)
        settings = family, method, projector, k, density, seed, solver, tolerance
        trial, build = prepare(problem, *settings)
        if k is not None and method == "full":
            warnings.warn(K_IS_IGNORED, stacklevel=2)
        return run_and_compare(trial, build, full_solver, timeout)


def reference_solver(spec: Spec) -> Solver | None:
    return None if spec == "none" else _create_installed(SOLVERS, spec)


def prepare(
    problem: Source,
    family: Spec | None,
    method: Spec,
    projector: Spec,
    k: object,
    density: float,
    seed: int,
    solver: Spec,
    tolerance: float = DEFAULT_TOLERANCE,
) -> tuple[Trial, Builder]:
    """Validate the arguments of `solve`, and return the trial and the builder of its instance.

    A generator that states its shape builds nothing yet, so that a run can be refused at once.
    """
    parts = _create_installed(METHODS, method), _create_installed(SOLVERS, solver)
    distribution = _create_installed(PROJECTORS, projector)
    size = None if k is None else parse_size(k)
    tolerance = valid_tolerance(tolerance)
    report_phase("loading the instance")
    source = _family(problem, family)
    build = cache(source.build)
    states_shape = source.file() is None and type(source).shape is not Family.shape
    shape = source.shape() if states_shape else source.shape_of(build())
    return Trial.at(source, shape, *parts, distribution, size, density, seed, tolerance), build


def run_and_compare(
    trial: Trial, build: Builder, full_solver: Solver | None, timeout: float | None
) -> Result:
    """Perform the run, and compare it with the solve of the full problem by `full_solver`."""
    if timeout is not None and not timeout > 0:
        raise InputError(f"timeout = {timeout!r} must be a number of seconds above 0")
    available = available_memory()
    if full_solver is None or trial.objection() or _refusal(trial, available):
        result = _run_if_memory_allows(trial, build, available, timeout)
        return replace(result, record=result.record | _comparison(result.record, {}))
    unprojected = replace(
        trial, method=METHODS.create("full"), solver=full_solver, size=None, draw=None
    )
    if (trial.method, trial.solver) == (unprojected.method, full_solver):
        result = reference = _run_if_memory_allows(trial, build, available, timeout)
    else:
        report_subject("reference")
        reference = _run_if_memory_allows(unprojected, build, available, timeout)
        solution = reference.solution if trial.method.needs_reference() else None
        reference = Result(reference.record)  # frees a solution that the run does not need
        report_subject("run")
        result = _run_if_memory_allows(trial, build, available, timeout, solution)
    record = result.record | _comparison(result.record, reference.record)
    record["reference_solver"] = reference.record.get("solver_used", full_solver.name)
    record["reference_status"] = reference.record["status"]
    message = _refusal(unprojected, available, is_reference=True) or reference.record["message"]
    if message and reference is not result:
        record["reference_message"] = message
    return replace(result, record=record)


def export(trial: Trial, instance: Instance, output: Path) -> Sdp:
    """Write the SDP that the run would hand to its solver, and return it."""
    method, problem = trial.method, instance.problem
    try:
        if objection := method.objection(trial.shape):
            raise NotApplicableError(objection)
        sample = method.sample(problem, trial.draw) if trial.draw else None
        sdp = method.reduce(problem, sample).problem
    except NotApplicableError as reason:
        raise InputError(f"{trial.family.title()} cannot be exported: {reason}") from None
    if not isinstance(sdp, Sdp):
        raise InputError(f"{trial.family.title()} is not an SDP, so it has no SDPA form")
    if "solver" not in method.axes or (trial.draw and sdp is problem):
        raise InputError(
            f"method {method.name!r} has no single SDP to export; choose 'full' or 'variables'"
        )
    write_sdpa(sdp, output)
    return sdp


def _family(problem: Source, family: Spec | None) -> Family:
    if not (problem is None or isinstance(problem, str | os.PathLike)):
        return Given.holding(problem, family)
    if problem is None:
        if family is None:
            raise InputError("there is nothing to solve; give a file, or a family with its options")
        return _create_installed(FAMILIES, family)
    path = user_path(problem)
    table = dict(family) if isinstance(family, Mapping) else {"name": family or detect(path)}
    if table.get("name") in FAMILIES and "path" not in FAMILIES[table["name"]].model_fields:
        raise InputError(f"family {table['name']!r} reads no file; leave out {path}")
    return _create_installed(FAMILIES, table | {"path": path})


def _create_installed(registry: Registry[C], spec: Spec) -> C:
    component = registry.create(spec)
    if missing := component.missing():
        raise InputError(f"{registry.kind} {component.name!r} cannot run: {missing}")
    return component


def _run_if_memory_allows(
    trial: Trial, build: Builder, available: int, timeout: float | None, reference: Any = None
) -> Result:
    """Perform the run, or record `out_of_memory` if it needs more than `available` bytes."""
    try:
        if (message := _refusal(trial, available)) is None:
            with using_memory_limit(available):
                return run_trial(trial, build(), timeout, reference)
    except MemoryError as error:
        message = str(error) or "the run exhausted the machine's memory"
    return Result(trial.columns() | {"status": "out_of_memory", "message": message})


def _refusal(trial: Trial, available: int, is_reference: bool = False) -> str | None:
    """Why the run cannot fit in memory and what to do about it, or None if it can."""
    with using_memory_limit(available):
        needed = 0 if trial.objection() else _memory_needed(trial)
    if needed <= available:
        return None
    smaller = "choose a smaller k" if trial.draw else "project the problem"
    remedies = ["skip it with reference 'none'" if is_reference else smaller]
    if fitting := _solvers_that_fit(trial, available):
        option = "reference" if is_reference else "solver"
        remedies.insert(0, f"choose {option} {' or '.join(map(repr, fitting))}")
    return (
        f"not tried: it needs about {_gigabytes(needed)}, and {_gigabytes(available)} is "
        f"available; {', '.join(remedies)}, or use a machine or job with more memory"
    )


def _solvers_that_fit(trial: Trial, available: int) -> list[str]:
    others = [replace(trial, solver=cls()) for cls in SOLVERS.values() if _needs_no_options(cls)]
    usable = [other for other in others if not (other.objection() or other.solver.missing())]
    names = [other.solver.name for other in usable if _memory_needed(other) <= available]
    return sorted(names, key=lambda name: name != "auto")


def _needs_no_options(cls: type[Component]) -> bool:
    return not any(field.is_required() for field in cls.model_fields.values())


def _memory_needed(trial: Trial) -> int:
    return trial.memory() - INTERPRETER_BYTES  # the interpreter is already running


def _gigabytes(count: int) -> str:
    return f"{count / 1e9:,.0f} GB" if count >= 1e11 else f"{count / 1e9:.3g} GB"


def _comparison(run: Record, reference: Record) -> Record:
    return {name: float(value) for name, value in compare(run, reference).items()}
