"""Rebuilding the run that a stored row describes."""

import hashlib
import json
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from rpbench import datasets
from rpbench.columns import Record
from rpbench.errors import InputError
from rpbench.families.given import Given
from rpbench.plugins import Plugin
from rpbench.store.schema import decode_sources
from rpbench.sweep.experiment.config import load_experiment
from rpbench.sweep.parsing import parse_toml
from rpbench.sweep.planning.keys import trial_key
from rpbench.sweep.planning.plan import make_plan
from rpbench.threads import limited_threads
from rpbench.trial import single
from rpbench.trial.run import Result


def repeat_run(row: Record, experiment_file: str, store: Path) -> Result:
    """Perform the run again in this process, with its threads and its time limit."""
    is_local = isinstance(store, Path)
    folders = [Path.cwd(), *([store.parent] if is_local else [])]
    folders += [folder / "experiments" for folder in folders]
    parts = json.loads(str(row.get("definition_json") or _replanned(row, experiment_file, folders)))
    if parts["family"]["name"] == Given.name:
        raise InputError("this problem was built in Python, so repeat the run with rpbench.solve")
    folders = [Path(parts.get("folder", ".")), *folders]
    changed = _load_plugins(parts.get("plugins", []), row, folders if is_local else [])
    file = _instance_file(parts["file"], folders) if parts.get("file") else None
    specs = parts["family"], parts["method"], parts.get("projector", "gaussian")
    draw = row.get("k_spec"), float(row.get("density", 1)), int(row.get("seed", 0))
    with limited_threads(int(row.get("threads", 1))):
        try:
            solver = parts.get("solver", "auto")
            trial, build = single.prepare(file, *specs, *draw, solver, float(row["tolerance"]))
        except InputError as error:
            hint = f". Load {', '.join(changed)} with --plugin, if you trust it" if changed else ""
            raise InputError(f"{error}{hint}") from None
        if trial_key(trial) != row["key"]:
            warnings.warn("the run's file or code differs from that of the row", stacklevel=3)
        reference = row.get("reference_solver") or "auto" if trial.method.needs_reference() else ""
        timeout = float(row["time_limit"]) if "time_limit" in row else None
        full_solver = single.reference_solver(str(reference or "none"))
        return single.run_and_compare(trial, build, full_solver, timeout)


def _load_plugins(names: Sequence[str], row: Record, folders: Sequence[Path]) -> list[str]:
    """Load those plug-ins that the run used and that are unchanged. Return the other names.

    A store is data, so it must not be able to name just any file to execute.
    """
    digests, others = decode_sources(str(row.get("sources", ""))), []
    for name in (name for name in names if name in digests):
        found = (Plugin.read(name, folder) for folder in folders if (folder / name).is_file())
        if plugin := next((each for each in found if _digest(each) == digests[name]), None):
            plugin.load()
        else:
            others.append(name)
    return others


def _digest(plugin: Plugin) -> str:
    return hashlib.sha256(plugin.source.encode()).hexdigest()[:12]


def _instance_file(name: str, folders: Sequence[Path]) -> Path:
    if path := next((folder / name for folder in folders if (folder / name).is_file()), None):
        return path
    with suppress(InputError):
        return datasets.find(name)
    raise InputError(f"the run's file {name} is missing; run this in the experiment's folder")


def _replanned(row: Record, experiment_file: str, folders: Sequence[Path]) -> Any:
    """The definition of a row of an earlier version, from the stored experiment file."""
    table: dict[str, Any] = parse_toml(experiment_file) | {"plugins": []}
    for folder in folders:
        with suppress(InputError):
            plan = make_plan(replace(load_experiment(table, "stored"), folder=folder), {})
            if run := (plan.references | plan.runs).get(str(row["key"])):
                return run.point.columns["definition_json"]
    raise InputError(
        "this row has no stored definition, and the stored experiment file does not give its key; "
        "run this in the experiment's folder, and load any plug-in with --plugin"
    )
