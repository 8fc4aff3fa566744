"""The command `rpbench show`."""

import traceback
from typing import Annotated

import typer

from rpbench.cli.arguments import single_run
from rpbench.errors import InputError
from rpbench.text import printable


def show(
    store: Annotated[str, typer.Argument(metavar="STORE", help="A folder, a zip file or a URL.")],
    key: Annotated[str, typer.Argument(metavar="KEY", help="The key, or a unique start of it.")],
    repeat: Annotated[
        bool, typer.Option("--repeat", help="Perform the run again, in this process.")
    ] = False,
    plugins: single_run.Plugins = None,
) -> None:
    """Show one run, with the traceback and the last output of a failure."""
    from rpbench.management import inspection
    from rpbench.trial.description import describe_record

    run = inspection.show(store, key)
    typer.echo(repr(run))
    if not repeat:
        return
    single_run.load_plugins(plugins)
    typer.echo("\nRepeated:")
    try:
        result = run.repeat()
    except InputError:
        raise
    except Exception:
        typer.echo(printable(traceback.format_exc(), keep_lines=True), err=True, nl=False)
        raise typer.Exit(1) from None
    typer.echo(describe_record(result.record))
