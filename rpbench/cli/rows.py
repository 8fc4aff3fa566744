"""The command `rpbench rows`."""

from pathlib import Path
from typing import Annotated

import typer

from rpbench.cli.arguments import paths, selection
from rpbench.text import printable


def rows(
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", parser=paths.path, metavar="FILE", help="A .csv or .parquet file."
        ),
    ],
    store: selection.Store = selection.DEFAULT_STORE,
    experiment: selection.Experiment = None,
    where: selection.Where = None,
) -> None:
    """Write every row and column of an experiment as CSV or Parquet."""
    from rpbench.management import row_export

    frame = row_export.rows(store, experiment, output, where=selection.conditions(where))
    typer.echo(printable(f"Wrote {len(frame)} rows to {output}"), err=True)
