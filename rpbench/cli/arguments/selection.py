"""The options with which commands choose a store, and choose and group its runs."""

from pathlib import Path
from typing import Annotated

import typer

from rpbench.cli.arguments import paths
from rpbench.errors import InputError
from rpbench.store import layout

DEFAULT_STORE = str(layout.DEFAULT_STORE)

Store = Annotated[
    str, typer.Argument(metavar="[STORE]", help="The store: a folder, a zip file or a URL.")
]
LocalStore = Annotated[
    Path, typer.Argument(parser=paths.path, metavar="STORE", help="The folder of the store.")
]
Experiment = Annotated[
    str | None,
    typer.Option("--experiment", "-e", metavar="NAME", help="Required if the store has several."),
]
Where = Annotated[
    list[str] | None,
    typer.Option(
        metavar="COLUMN=VALUE", help="Only these runs; also !=, <, >, <= and >=. May be repeated."
    ),
]
Pool = Annotated[
    list[str] | None,
    typer.Option(
        metavar="AXES", help="Average over method, projector, solver, k, density or tolerance."
    ),
]
FeasibleOnly = Annotated[
    bool, typer.Option("--feasible-only", help="Count an infeasible retrieved point as no answer.")
]


def names(options: list[str] | None) -> list[str]:
    """Return the values of an option that may be repeated or hold a comma-separated list."""
    return [name.strip() for option in options or () for name in option.split(",") if name.strip()]


def conditions(options: list[str] | None) -> dict[str, list[str]]:
    """Parse the --where options into a selection."""
    from rpbench.analysis.reading.runs import CONDITION

    selection: dict[str, list[str]] = {}
    for option in options or ():
        if not (match := CONDITION.match(option)) or not match[2]:
            raise InputError(
                f"--where {option!r} is not COLUMN=VALUE, such as method=variables or 'n>100'"
            )
        condition = f"{match[1]} {match[2]}".removesuffix(" =")
        selection.setdefault(condition, []).append(option[match.end() :].strip())
    return selection
