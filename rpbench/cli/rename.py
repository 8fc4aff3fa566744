"""The command `rpbench rename`."""

from typing import Annotated

import typer

from rpbench.cli.arguments import selection
from rpbench.text import printable


def rename(
    store: selection.LocalStore,
    old: Annotated[str, typer.Argument(metavar="OLD", help="The experiment's name.")],
    new: Annotated[str, typer.Argument(metavar="NEW", help="Its new name.")],
) -> None:
    """Rename an experiment in a store."""
    from rpbench.management import renaming

    renaming.rename(store, old, new)
    typer.echo(printable(f"Renamed {old} to {new}. To resume it, name its file {new}.toml."))
