"""The command `rpbench merge`."""

from pathlib import Path
from typing import Annotated

import typer

from rpbench.cli.arguments import paths
from rpbench.text import printable


def merge(
    stores: Annotated[
        list[str], typer.Argument(metavar="STORE...", help="Folders, zip files or URLs to read.")
    ],
    into: Annotated[
        Path, typer.Option(parser=paths.path, metavar="STORE", help="The store to add them to.")
    ],
) -> None:
    """Add the runs of some stores to another. No answer is lost, and repeating it is harmless."""
    from rpbench.management import merging

    for report in merging.merge(stores, into):
        typer.echo(printable(str(report)))
