"""Loading and validating an experiment, from a TOML file or a dictionary of the same shape."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import StrictBool

from rpbench.errors import InputError
from rpbench.formats.compression import uncompressed_name
from rpbench.formats.text import read_text
from rpbench.paths import user_path
from rpbench.plugins import Plugin, reload_edited
from rpbench.sweep.experiment.metrics import Metrics, read_metrics
from rpbench.sweep.parsing import Bytes, Seconds, TomlTable, parse_toml, validated, within
from rpbench.tolerance import DEFAULT_TOLERANCE

ExperimentSource = str | os.PathLike[str] | Mapping[str, Any]


class Grid(TomlTable):
    """One `[[grid]]` table. Each field is a value or a list, and every combination is run."""

    instance: Any
    method: Any = None
    projector: Any = "sparse-gaussian"
    k: Any = None
    density: Any = None
    seed: Any = 0
    solver: Any = "auto"
    tolerance: Any = None  # by default, that of the experiment


class ExperimentConfig(TomlTable):
    """The top-level keys of an experiment file."""

    description: str = ""
    timeout: Seconds | None = None
    memory: Bytes | None = None
    reference: Any = "auto"
    tolerance: Any = DEFAULT_TOLERANCE
    save_solutions: StrictBool = False
    trace: StrictBool = False
    metrics: Any = ()
    plugins: tuple[str | Path, ...] | str = ()
    grid: Any = None


_GRID_KEYS, _EXPERIMENT_KEYS = set(Grid.model_fields), set(ExperimentConfig.model_fields)


@dataclass(frozen=True)
class Experiment:
    """A validated experiment whose plug-ins are loaded."""

    name: str
    origin: str  # how error messages refer to it
    folder: Path  # relative paths start here
    text: str  # the content of its file, if it has one
    config: ExperimentConfig
    grids: tuple[Grid, ...]
    plugins: tuple[Plugin, ...]
    metrics: Metrics


def load_experiment(source: ExperimentSource, name: str | None = None) -> Experiment:
    """Read an experiment, and register the components of its plug-ins."""
    reload_edited()
    if isinstance(source, Mapping):
        table = dict(source)
        name = table.pop("name", None) if name is None else name
        if not isinstance(name, str):
            raise InputError('an experiment that is not a file needs a name; pass name="mine"')
        with within(origin := f"experiment {name!r}"):
            return _experiment(table, name, origin, Path.cwd(), "")
    path = user_path(source)
    text = read_text(path)
    stem = Path(uncompressed_name(path)).stem
    with within(path):
        return _experiment(parse_toml(text), name or stem, str(path), path.absolute().parent, text)


def _experiment(
    table: dict[str, Any], name: str, origin: str, folder: Path, text: str
) -> Experiment:
    if misplaced := sorted(table.keys() & _GRID_KEYS - _EXPERIMENT_KEYS):
        raise InputError(f"the key {misplaced[0]!r} belongs in a grid; put it below [[grid]]")
    config = validated(ExperimentConfig, table)
    tables = [config.grid] if isinstance(config.grid, Mapping) else config.grid
    if not isinstance(tables, list | tuple) or not tables:
        raise InputError("there is no grid; add a [[grid]] table with an instance and a method")
    grids = []
    for number, grid in enumerate(tables, 1):
        with within(f"grid {number}"):
            grids.append(_grid(grid))
    plugins = _plugins(config.plugins, folder)
    return Experiment(
        name,
        origin,
        folder,
        text,
        config,
        tuple(grids),
        plugins,
        read_metrics(config.metrics, plugins),
    )


def _grid(table: object) -> Grid:
    if not isinstance(table, Mapping):
        raise InputError(f"{table!r} is not a table; start each grid with the line [[grid]]")
    if misplaced := sorted(table.keys() & _EXPERIMENT_KEYS - _GRID_KEYS):
        raise InputError(
            f"the key {misplaced[0]!r} applies to the whole experiment; "
            "move it above the first [[grid]]"
        )
    return validated(Grid, table)


def _plugins(names: tuple[str | Path, ...] | str, folder: Path) -> tuple[Plugin, ...]:
    plugins: dict[str, Plugin] = {}
    for name in [names] if isinstance(names, str) else names:
        plugin = Plugin.read(str(name), folder)
        if (other := plugins.setdefault(plugin.module, plugin)) != plugin:
            raise InputError(f"plug-ins {other.name} and {name} have the same name; rename one")
        plugin.load()
    return tuple(plugins.values())
