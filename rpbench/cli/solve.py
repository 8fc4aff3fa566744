"""The command `rpbench solve`."""

import json
import math
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rpbench.cli.arguments import paths, single_run
from rpbench.columns import Record
from rpbench.errors import InputError
from rpbench.sizes import DEFAULT_DENSITY
from rpbench.tolerance import DEFAULT_TOLERANCE

if TYPE_CHECKING:
    from rpbench.trial.run import Result, Trial
    from rpbench.trial.single import Builder

_COLUMNS = """instance family n m method projector k k_fraction density seed solver status message
objective projected_objective reference reference_solver reference_status quality residual
cone_violation time_sample time_project time_solve time_retrieve time_total relative_time
peak_memory""".split()  # noqa: SIM905
"""The columns that are always in the JSON output. A missing value is null."""


def solve(
    file: single_run.File = None,
    family: single_run.Family = None,
    method: single_run.Method = "full",
    projector: single_run.Projector = "sparse-gaussian",
    k: single_run.K = None,
    density: single_run.Density = DEFAULT_DENSITY,
    seed: single_run.Seed = 0,
    solver: single_run.Solver = "auto",
    reference: Annotated[
        str, typer.Option(help="Solver of the unprojected problem, or none to skip it.")
    ] = "auto",
    tolerance: Annotated[
        float, typer.Option(help="Largest relative error of an answer that is called solved.")
    ] = DEFAULT_TOLERANCE,
    timeout: Annotated[str | None, typer.Option(help="Limit per solve, as 90 or 10min.")] = None,
    threads: Annotated[int, typer.Option(help="Threads of BLAS and of the solver.")] = 1,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", parser=paths.path, help="File for the cut or assignment."),
    ] = None,
    plugins: single_run.Plugins = None,
    as_json: single_run.Json = False,
    verbose: Annotated[
        bool, typer.Option("--verbose", "-v", help="Print the solver's iterations to stderr.")
    ] = False,
) -> None:
    """Make one run in this process, without a cluster or a store."""
    from rpbench.solvers.monitor import printing_iterations
    from rpbench.sweep.planning.keys import trial_key
    from rpbench.threads import limited_threads
    from rpbench.trial import single
    from rpbench.trial.progress import showing_progress
    from rpbench.trial.run import Result

    # Send what a plug-in prints to stderr, so that stdout holds only the result.
    progress = printing_iterations() if verbose else showing_progress()
    with limited_threads(threads), redirect_stdout(sys.stderr), progress:
        single_run.load_plugins(plugins)
        reference_solver = single.reference_solver(single_run.component(reference))
        seconds = _seconds(timeout)
        settings = family, method, projector, k, density, seed, solver, tolerance
        trial, build = single_run.prepare(file, *settings)
        if output is not None:
            _require_roundable(trial, output)
        try:
            result = single.run_and_compare(trial, build, reference_solver, seconds)
        except InputError:
            raise
        except Exception as error:  # as in a sweep, record a solver's or plug-in's exception
            failure: Record = {"status": "error", "message": f"{type(error).__name__}: {error}"}
            result = Result(trial.columns() | failure)
    details: Record = {"key": trial_key(trial), "threads": threads} if as_json else {}
    _print(result.record | details, as_json)
    if result.record["status"] == "error":
        raise typer.Exit(1)
    if output is not None:
        _write_signs(result, build, output)


def _seconds(timeout: str | None) -> float | None:
    if timeout is None:
        return None
    from rpbench.sweep.parsing import seconds

    try:
        return seconds(timeout)
    except ValueError as error:
        raise InputError(f"timeout = {timeout!r} is not valid: {error}") from None


def _require_roundable(trial: "Trial", output: Path) -> None:
    from rpbench.families import Family

    if type(trial.family).round is Family.round:
        raise InputError(f"family {trial.family.name!r} has no cut or assignment; remove --output")
    if output.is_dir() or not output.parent.is_dir():
        raise InputError(f"--output {output} must name a file in a folder that exists")
    single_run.require_distinct(output, trial.family.file())


def _write_signs(result: "Result", build: "Builder", output: Path) -> None:
    """Write one line for each vertex or variable: its name, a tab, and 1 or -1."""
    from rpbench.formats.text import writing

    if result.rounding is None:
        typer.echo(f"there is nothing to round, so {output} is not written", err=True)
        return
    signs, instance = result.rounding.signs.tolist(), build()
    names = (
        instance.data["names"].split("\n") if "names" in instance.data else range(1, len(signs) + 1)
    )
    with writing(output) as file:
        file.writelines(
            f"{name}\t{sign}\n".encode() for name, sign in zip(names, signs, strict=True)
        )


def _print(record: Record, as_json: bool) -> None:
    from rpbench.sweep.provenance import now, provenance
    from rpbench.trial.description import describe_record

    values = {name: _json_value(value) for name, value in record.items()}
    row = dict.fromkeys(_COLUMNS) | values | {"peak_memory": _peak_memory()}
    if as_json:
        machine = {name: value for name, value in provenance().items() if name not in row}
        typer.echo(json.dumps(row | machine | {"finished": now()}, allow_nan=False))
        return
    typer.echo(describe_record({name: value for name, value in row.items() if value is not None}))


def _peak_memory() -> int:
    """Return the peak memory of this process in bytes, which includes the reference's solve."""
    import resource

    kilobytes_or_bytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return kilobytes_or_bytes * (1 if sys.platform == "darwin" else 1024)


def _json_value(value: Any) -> Any:
    """Convert a NumPy scalar to a Python one, and NaN or infinity, which JSON lacks, to None."""
    value = value.item() if hasattr(value, "item") else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
