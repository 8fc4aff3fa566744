"""The command `rpbench plot`."""

import re
from pathlib import Path
from typing import Annotated

import typer

from rpbench.cli.arguments import paths, selection
from rpbench.errors import InputError

_KINDS = (
    "quality, quality-k, relative-time, speedup, convergence, feasibility, quality-time, profile "
    "or phases."
)


def plot(
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", parser=paths.path, metavar="FILE", help="A .png, .pdf or .svg file."
        ),
    ],
    store: selection.Store = selection.DEFAULT_STORE,
    experiment: selection.Experiment = None,
    kind: Annotated[str, typer.Option(metavar="NAME", help=_KINDS)] = "quality",
    measure: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMNS", help="Draw these instead of quality, such as bound or r."),
    ] = None,
    x: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="The horizontal axis, such as n, k or instance."),
    ] = None,
    by: Annotated[
        list[str] | None, typer.Option(metavar="COLUMNS", help="Draw a panel for each value.")
    ] = None,
    where: selection.Where = None,
    pool: selection.Pool = None,
    feasible_only: selection.FeasibleOnly = False,
    min_quality: Annotated[
        float | None,
        typer.Option(
            metavar="SHARE", help="In a profile, the least quality of a success, e.g. 0.95."
        ),
    ] = None,
    title: Annotated[str | None, typer.Option(metavar="TEXT", help="The figure's title.")] = None,
    size: Annotated[
        str | None, typer.Option(metavar="INCHES", help="A width such as 3.3, or 3.3x2.5.")
    ] = None,
    footnote: Annotated[bool, typer.Option(help="Write the notes below the figure.")] = True,
) -> None:
    """Draw one figure of an experiment."""
    from rpbench.analysis import save_plot
    from rpbench.store.reading import open_table

    save_plot(
        open_table(store, experiment),
        kind,
        output,
        measure=selection.names(measure),
        x=x,
        by=None if by is None else selection.names(by),
        pool=selection.names(pool),
        where=selection.conditions(where),
        feasible_only=feasible_only,
        min_quality=min_quality,
        title=title,
        size=size and _inches(size),
        footnote=footnote,
    )
    typer.echo(f"Wrote {output}", err=True)


def _inches(text: str) -> list[float]:
    try:
        return [float(part) for part in re.split("[x,]", text)]
    except ValueError:
        raise InputError(f"--size {text} is not a width such as 3.3, or 3.3x2.5") from None
