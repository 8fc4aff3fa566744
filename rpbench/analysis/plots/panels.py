"""The division of runs among the panels of a figure."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from rpbench.analysis.reading import Groups, Runs
from rpbench.analysis.reading.groups import instance_keys
from rpbench.analysis.reading.labels import format_value

MAX_DEFAULT_PANELS = 12  # four rows; beyond that, each family gets a single panel


@dataclass(frozen=True, eq=False)
class Panel:
    title: str
    runs: Runs


def panels(runs: Runs, keys: Sequence[str] | None) -> list[Panel]:
    """One panel for each combination of values of the columns `keys`, by default the family."""
    groups = Groups.of(runs, ["family"] if keys is None else keys)
    return [Panel(_title(values), some) for values, some in groups.each()]


def default_panels(runs: Runs, x: str) -> list[Panel]:
    """One panel for each family, split further so that unlike instances are not averaged."""
    families = panels(runs, None)
    split = [
        panel
        for family in families
        for panel in panels(family.runs, ["family", *_varying_at_fixed_x(family.runs, x)])
    ]
    return split if len(split) <= MAX_DEFAULT_PANELS else families


def _varying_at_fixed_x(runs: Runs, x: str) -> list[str]:
    """The instance parameters that vary among runs with the same value of `x`."""
    fixed = ["k_spec" if x == "k" else x]
    for name in (*instance_keys(runs), "n"):
        if name in fixed or name == "instance_class":
            continue
        if len(Groups.of(runs, [*fixed, name])) > len(Groups.of(runs, fixed)):
            fixed.append(name)
    return fixed[1:]


def _title(values: Mapping[str, Any]) -> str:
    bare = ("family", "instance", "instance_class", "method", "projector")
    texts = {name: text for name, value in values.items() if (text := format_value(value))}
    return ", ".join(text if name in bare else f"{name} = {text}" for name, text in texts.items())
