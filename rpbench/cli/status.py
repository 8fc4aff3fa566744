"""The command `rpbench status`."""

import typer

from rpbench.cli.arguments.selection import DEFAULT_STORE, Store
from rpbench.text import printable


def status(store: Store = DEFAULT_STORE) -> None:
    """Count runs by experiment and status, and failures by cause. It is safe during a sweep."""
    from rpbench.sweep.status import status_lines

    for line in status_lines(store):
        typer.echo(printable(line))
