"""Metrics: the user's functions of a problem and a retrieved solution, whose values are stored."""

import inspect
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from rpbench.columns import Column, describe, is_described
from rpbench.errors import InputError
from rpbench.plugins import Plugin
from rpbench.store.schema import RESERVED
from rpbench.trial.measures import RESERVED_COLUMNS

describe(
    metrics_key=Column("hash of the metrics that were computed, with their code"),
    metrics_message=Column("why a metric has no value"),
)

Metrics = dict[str, Callable[[Any, Any], Any]]


def read_metrics(value: Any, plugins: Sequence[Plugin]) -> Metrics:
    """`value` holds functions, or their names in the plug-ins. A table names the columns."""
    if isinstance(value, Mapping):
        metrics = {name: _function(entry, plugins) for name, entry in value.items()}
    else:
        entries = value if isinstance(value, list | tuple) else [value]
        functions = [_function(entry, plugins) for entry in entries]
        metrics = {getattr(function, "__name__", ""): function for function in functions}
        if len(metrics) < len(functions):
            raise InputError('two metrics have the same name; write {"first": f, "second": g}')
    for name in metrics:
        if not str(name).isidentifier() or name in RESERVED:
            raise InputError(f'{name!r} cannot name a metric; write {{"my_name": function}}')
        if name in RESERVED_COLUMNS or is_described(name):
            raise InputError(f"the metric {name!r} has the name of a built-in column; rename it")
    return metrics


def _function(entry: Any, plugins: Sequence[Plugin]) -> Callable[[Any, Any], Any]:
    found = (getattr(sys.modules[plugin.module], str(entry), None) for plugin in plugins)
    function: Any = next(filter(callable, found), None) if isinstance(entry, str) else entry
    if not callable(function):
        raise InputError(
            f"the metric {entry!r} is neither a function, nor the name of one in the `plugins`"
        )
    try:
        inspect.signature(function).bind("problem", "solution")
    except TypeError:
        raise InputError(f"the metric {entry!r} must take a problem and a solution") from None
    return function  # type: ignore[no-any-return]
