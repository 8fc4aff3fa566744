"""The `rpbench` program: its commands, and how errors become messages and exit codes."""

import sys
import warnings
from collections.abc import Callable, Sequence
from typing import Annotated, Any

import typer

from rpbench.cli.drop import drop
from rpbench.cli.export import export
from rpbench.cli.fetch import fetch
from rpbench.cli.init import init
from rpbench.cli.list import list_components
from rpbench.cli.merge import merge
from rpbench.cli.plan import plan
from rpbench.cli.plot import plot
from rpbench.cli.rename import rename
from rpbench.cli.report import report
from rpbench.cli.rows import rows
from rpbench.cli.run import run
from rpbench.cli.show import show
from rpbench.cli.solve import solve
from rpbench.cli.status import status
from rpbench.cli.table import table
from rpbench.errors import InputError
from rpbench.text import printable
from rpbench.version import __version__

BAD_INPUT = 2
INTERRUPTED = 130  # the shell's convention: 128 + SIGINT

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


# `--help` lists the commands in this order. Each is named after its module.
_EXAMPLES: dict[Callable[..., None], str] = {
    init: "my-study",
    run: "experiments/first.toml --workers 4",
    plan: "experiments/first.toml --cluster clusters/slurm.toml",
    status: "results.zarr",
    show: "results.zarr 3f9a2c --repeat",
    solve: "--family 'maxcut(n=400)' --method variables --k 20%",
    export: "graph.txt --output graph.dat-s",
    list_components: "maxcut",
    table: "results.zarr -e first --select quality --across method",
    plot: "results.zarr -e first --size 3.3 --output quality.pdf",
    report: "results.zarr --output report.html",
    rows: "results.zarr -e first --output rows.csv",
    merge: "cluster.zarr --into results.zarr",
    drop: "results.zarr -e first --where status=error",
    rename: "results.zarr first pilot",
    fetch: "gset/G1",
}
for command, example in _EXAMPLES.items():
    name, summary = command.__module__.rpartition(".")[2], str(command.__doc__).splitlines()[0]
    # Given a short help, click does not cut it off. It does not wrap the lines after \b.
    app.command(name, short_help=summary, epilog=f"\b\nExample:\n  rpbench {name} {example}")(
        command
    )


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"rpbench {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Benchmark random projections of semidefinite and quadratic programs."""


def _show_warning(message: Warning | str, *_args: Any, **_kwargs: Any) -> None:
    typer.echo(f"warning: {printable(str(message), keep_lines=True)}", err=True)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run one command and exit. A command sets another code by raising `typer.Exit(code)`."""
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            app(arguments, prog_name="rpbench")
    except InputError as error:
        _exit_with_error(str(error))
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except Exception as error:
        from rpbench.plugins import describe_plugin_error

        if message := describe_plugin_error(error):
            _exit_with_error(message)
        if isinstance(error, OSError) and error.filename:  # such as a name that is too long
            _exit_with_error(f"{error.filename}: {error.strerror}")
        raise


def _exit_with_error(message: str) -> None:
    typer.echo(f"error: {printable(message, keep_lines=True)}", err=True)
    sys.exit(BAD_INPUT)
