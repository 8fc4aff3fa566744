"""The command `rpbench table`."""

from typing import Annotated

import typer

from rpbench.cli.arguments import selection


def table(
    store: selection.Store = selection.DEFAULT_STORE,
    experiment: selection.Experiment = None,
    format: Annotated[
        str, typer.Option(metavar="NAME", help="text, csv, markdown or latex.")
    ] = "text",
    by: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMNS", help="Group runs by these, such as family, n or instance."),
    ] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMNS", help="Add measures, such as bound or quality:min."),
    ] = None,
    where: selection.Where = None,
    pool: selection.Pool = None,
    feasible_only: selection.FeasibleOnly = False,
) -> None:
    """Print a summary table of an experiment.

    By default, averages are over seeds only. Runs that gave no answer are counted beside each
    average.
    """
    from rpbench.analysis import render, summary_table
    from rpbench.store.reading import open_table

    summary = summary_table(
        open_table(store, experiment),
        None if by is None else selection.names(by),
        selection.names(column),
        pool=selection.names(pool),
        where=selection.conditions(where),
        feasible_only=feasible_only,
    )
    typer.echo(render(summary, format), nl=False)
