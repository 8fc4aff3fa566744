"""The command `rpbench table`."""

from typing import Annotated

import typer

from rpbench.cli.arguments import selection
from rpbench.text import terminal_width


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
    select: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMNS", help="Show only these, in this order."),
    ] = None,
    across: Annotated[
        list[str] | None,
        typer.Option(metavar="AXES", help="Put these side by side as columns, such as method."),
    ] = None,
    spread: Annotated[
        str | None, typer.Option(metavar="NAME", help="Add std, or a 95% interval.")
    ] = None,
    mark_best: Annotated[
        bool, typer.Option("--mark-best", help="Mark the best value in each group.")
    ] = False,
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
        select=None if select is None else selection.names(select),
        across=selection.names(across),
        spread=spread,
        mark_best=mark_best,
    )
    typer.echo(render(summary, format, terminal_width()), nl=False)
