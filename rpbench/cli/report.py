"""The command `rpbench report`."""

from pathlib import Path
from typing import Annotated

import typer

from rpbench.cli.arguments import paths
from rpbench.cli.arguments.selection import DEFAULT_STORE, Store


def report(
    output: Annotated[
        Path,
        typer.Option("--output", "-o", parser=paths.path, metavar="FILE", help="An .html file."),
    ],
    store: Store = DEFAULT_STORE,
    experiment: Annotated[
        list[str] | None,
        typer.Option("--experiment", "-e", metavar="NAME", help="Only this one; may be repeated."),
    ] = None,
) -> None:
    """Write a self-contained HTML report of the store's experiments."""
    from rpbench.analysis import save_report

    save_report(store, output, experiment or ())
    typer.echo(f"Wrote {output}", err=True)
