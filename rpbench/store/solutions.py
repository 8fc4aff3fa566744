"""Saved solutions of the original problems, each under the key of its run."""

import json
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from rpbench.errors import InputError
from rpbench.store.folders import discard, publishing
from rpbench.store.layout import (
    METADATA,
    SOLUTIONS,
    Layout,
    StorePath,
    children,
    existing_store,
    names_in,
    store_exists,
)
from rpbench.store.manifests import UNKNOWN_SWEEP, Manifest, MixedStoreError
from rpbench.store.objects import dimension_names, read_object, write_object
from rpbench.store.snapshots import VerifiedStore
from rpbench.store.sweeps import table_sweeps, write_manifest


def load_solution(store: StorePath, key: Any) -> Any:
    """Load the solution of the original problem that a run found.

    Solutions are saved only if the experiment sets `save_solutions = true`.

    Parameters
    ----------
    store : str or path-like
        The store, as for `rpbench.open`.
    key : str or xarray.DataArray
        The run's entry in the column `key` of its table.

    Returns
    -------
    object
        The solution, of the same type as `rpbench.solve(...).solution`.

    Examples
    --------
    >>> import rpbench
    >>> grid = {"instance": {"family": "maxcut", "n": 10}, "method": "full"}
    >>> experiment = {"name": "demo", "grid": grid, "save_solutions": True}
    >>> table = rpbench.run(experiment, "demo.zarr", workers=1, progress=False)
    >>> rpbench.load_solution("demo.zarr", table.key[0]).y.shape
    (10,)
    """
    text = str(key.values.item() if hasattr(key, "dims") else key)
    root = existing_store(store)
    path = root / SOLUTIONS / text
    if not re.fullmatch("[0-9a-f]+", text) or not (path / METADATA).is_file():
        raise InputError(
            f"the store {store} has no solution with the key {text!r}; one is kept for each run "
            "that finds one, if the experiment sets save_solutions = true"
        )
    if not _belongs_to_store(path, root, cache(lambda: _sweeps_by_experiment(root))):
        raise InputError(
            f"the store {store} has no solution of its own with the key {text!r}: {path} is "
            "incomplete, or is left from a table that was overwritten or deleted; copy the store "
            "again, or run the experiment with save_solutions = true"
        )
    return read_solution(path)


def read_solution(path: Path) -> Any:
    group: Any = VerifiedStore(path)
    return read_object(group)


def save_solution(layout: Layout, target: Path, solution: Any) -> None:
    with publishing(layout, target) as draft:
        write_object(solution, draft)
        write_manifest(layout, draft)
        layout.ensure_group(target.parent)
        discard(layout, target)


def copy_solution(source: Path, layout: Layout) -> None:
    """Copy a solution from another store, without needing the classes that it is made of."""
    files, target = VerifiedStore(source), layout.solution(source.name, keep=True)
    with publishing(layout, target) as draft:
        for name in files.own_files():
            if ".." in name.split("/") or name.startswith("/"):
                raise MixedStoreError.of(source, f"it lists the file {name}")
            (draft / name).parent.mkdir(parents=True, exist_ok=True)
            (draft / name).write_bytes(files.read(name) or b"")
        for file in draft.glob(f"*/{METADATA}"):  # version 0.1 named no dimensions
            array = json.loads(file.read_bytes())
            names = dimension_names(file.parent.name, array["shape"])
            file.write_text(json.dumps(array | {"dimension_names": names}))
        write_manifest(layout, draft)
        layout.ensure_group(target.parent)
        discard(layout, target)


def saved_keys(layout: Layout) -> set[str]:
    """The keys of the runs whose solutions can be loaded."""
    sweeps, keys = cache(lambda: _sweeps_by_experiment(layout.store)), set()
    for path in children(layout.store / SOLUTIONS):
        with suppress(MixedStoreError):
            if _belongs_to_store(path, layout.store, sweeps):
                keys.add(path.name)
    return keys


def _sweeps_by_experiment(store: Path) -> dict[str, Sequence[str]]:
    names = names_in(store) if store_exists(store) else []
    return {name: table_sweeps(Layout(store, name)) for name in names}


def _belongs_to_store(
    solution: Path, store: Path, sweeps: Callable[[], Mapping[str, Sequence[str]]]
) -> bool:
    """Whether a sweep of this store saved the solution, and not one of an overwritten store."""
    if not (solution / METADATA).is_file():
        return False
    manifest = Manifest.read(solution)
    sweep = manifest.sweeps[-1] if manifest else UNKNOWN_SWEEP
    if manifest and not store.exists():  # its web server does not list the experiments
        return sweep in table_sweeps(Layout(store, manifest.experiment))
    # Solutions of a deleted experiment stay valid, because other experiments may share its runs.
    is_deleted = manifest is not None and manifest.experiment not in sweeps()
    return is_deleted or any(sweep in ids for ids in sweeps().values())
