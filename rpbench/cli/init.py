"""The command `rpbench init`."""

from pathlib import Path
from typing import Annotated

import typer

from rpbench.cli.arguments import paths
from rpbench.text import printable


def init(
    folder: Annotated[
        Path, typer.Argument(parser=paths.path, metavar="[FOLDER]", help="The project's folder.")
    ] = Path(),
) -> None:
    """Write a first experiment and two cluster profiles. Nothing is overwritten."""
    from rpbench.management.starting import write_templates

    for path, is_new in write_templates(folder):
        typer.echo(printable(f"Wrote {path}" if is_new else f"Kept {path}, which exists"))
    typer.echo(printable(f"Next: rpbench run {folder / 'experiments/first.toml'}"))
