"""The command `rpbench drop`."""

from typing import Annotated

import typer

from rpbench.cli.arguments import selection
from rpbench.errors import InputError
from rpbench.text import printable


def drop(
    store: selection.LocalStore,
    experiment: Annotated[
        str, typer.Option("--experiment", "-e", metavar="NAME", help="The experiment.")
    ],
    where: selection.Where = None,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask first.")] = False,
) -> None:
    """Delete rows, or without --where a whole experiment. It says how many, and asks first."""
    from rpbench.management import dropping

    def confirm(count: int, total: int) -> bool:
        typer.echo(printable(f"This deletes {count} of the {total} rows of {experiment}."))
        try:
            return yes or typer.confirm("Delete them?")
        except typer.Abort:
            raise InputError("nothing was deleted; add --yes to delete without asking") from None

    if count := dropping.drop(store, experiment, selection.conditions(where), confirm=confirm):
        typer.echo(f"Deleted {count} rows.")
    else:
        typer.echo("Nothing was deleted.")
        raise typer.Exit(1)
