"""Instances that are Python objects: problems, graphs, and the results of a generator function.

They are built while the sweep is planned. The key hashes the data, so any edit that changes the
problem gives new runs, and the workers need neither the function nor its libraries.
"""

import inspect
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from rpbench.columns import Record, Value
from rpbench.errors import InputError
from rpbench.families import FAMILIES, Instance
from rpbench.families.base import Title
from rpbench.families.given import Given
from rpbench.store.objects import fingerprint
from rpbench.sweep.experiment.axes import expand_options
from rpbench.trial.measures import RESERVED_COLUMNS

Built = tuple[Given, Instance, str]  # with a hash of the data


def given_instances(table: Mapping[str, Any], runs_each: int) -> Iterator[Built]:
    """For a graph, the other keys are options of its family."""
    options = {name: x for name, x in table.items() if name not in ("problem", "family", "label")}
    specs = list(
        expand_options(FAMILIES, {"name": table.get("family", "maxcut"), **options}, runs_each)
    )
    for spec in specs:
        given = Given.holding(table["problem"], spec if options or "family" in table else None)
        instance = given.build()
        content = fingerprint(instance.problem)
        stem = str(table.get("label") or f"problem-{content[:6]}")
        varying = {name: str(x) for name, x in spec.items() if any(x != s[name] for s in specs)}
        yield given.for_sweep(str(Title(stem, varying)), None, {}), instance, content


def generated_instances(table: Mapping[str, Any], runs_each: int) -> Iterator[Built]:
    function = table["generator"]
    if not callable(function):
        raise InputError(f"generator = {function!r} must be a Python function")
    stem = str(table.get("label") or _name_of(function))
    axes = {name: x for name, x in table.items() if name not in ("generator", "family", "label")}
    for arguments in expand_options(FAMILIES, axes, runs_each):
        title = Title(stem, {name: _text(value) for name, value in arguments.items()})
        given = Given.holding(_call(function, arguments, title), table.get("family"))
        instance = given.build()
        content = fingerprint((instance.problem, title.options))
        yield given.for_sweep(str(title), title, _columns(arguments)), instance, content


def _name_of(function: Any) -> str:
    name = getattr(getattr(function, "func", function), "__name__", "")  # `func` is a partial's
    return name if name.isidentifier() else "generated"


def _text(value: Any) -> str:
    return getattr(value, "__name__", None) or str(value)


def _call(function: Callable[..., Any], arguments: dict[str, Any], title: Title) -> Any:
    try:
        inspect.signature(function).bind(**arguments)
    except TypeError as error:
        raise InputError(f"the generator cannot be called as {title}: {error}") from None
    return function(**arguments)


def _columns(arguments: Mapping[str, Any]) -> Record:
    """An argument such as `seed` or `density` must not be taken for the projector's."""
    return {
        f"instance_{name}" if name in RESERVED_COLUMNS else name: x
        if isinstance(x, Value)
        else _text(x)
        for name, x in arguments.items()
    }
