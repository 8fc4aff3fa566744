"""Deleting rows, or a whole experiment."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from rpbench.analysis.reading import Runs, Selection
from rpbench.errors import InputError
from rpbench.management.locking import changeable
from rpbench.store.contents import Contents
from rpbench.store.folders import discard
from rpbench.store.frames import find_rows, from_columns, texts
from rpbench.store.layout import Layout, StorePath, names_in
from rpbench.store.reading import read_contents
from rpbench.store.solutions import saved_keys
from rpbench.store.table import as_dataset
from rpbench.store.writer import open_writer


def drop(
    store: StorePath,
    name: str,
    where: Selection | None = None,
    *,
    confirm: Callable[[int, int], bool] | None = None,
) -> int:
    """Delete rows of an experiment, with the references and solutions that no other row uses.

    Parameters
    ----------
    store : str or path-like
        The folder of the store.
    name : str
        The experiment's name.
    where : mapping, optional
        Delete only the rows that meet all these conditions, as in ``{"status": "error",
        "n >": 100}``. Superseded rows can match too. By default the whole experiment is deleted.
    confirm : callable, optional
        It is given the number of rows to delete and the number of all rows, and must return true
        for them to be deleted.

    Returns
    -------
    int
        The number of rows that were deleted.

    Examples
    --------
    >>> import rpbench
    >>> grid = {"instance": {"family": "maxcut", "n": [10, 20]}, "method": "trivial"}
    >>> _ = rpbench.run({"name": "demo", "grid": grid}, "demo.zarr", workers=1, progress=False)
    >>> rpbench.drop("demo.zarr", "demo", {"n >": 15})
    1
    """
    layout = changeable(store, name)
    contents = read_contents(layout)
    is_dropped = _matches(contents, where)
    if confirm and not confirm(int(is_dropped.sum()), len(is_dropped)):
        return 0
    with open_writer(layout) as writer:
        if not writer.contents.equals(contents):
            raise InputError(f"experiment {name!r} has just changed; nothing was deleted")
        if is_dropped.all():
            writer.delete_table()
        else:
            runs = contents.runs[~is_dropped]
            used = find_rows(
                from_columns({"key": texts(runs, "reference_key")}),
                texts(contents.references, "key"),
            )
            writer.replace(replace(contents, runs=runs, references=contents.references[used >= 0]))
        _delete_unused_solutions(layout, set(texts(contents.runs, "key")[is_dropped]))
    return int(is_dropped.sum())


def _matches(contents: Contents, where: Selection | None) -> NDArray[np.bool_]:
    rows = Runs.of(as_dataset(contents), where, superseded=True).rows
    return np.isin(np.arange(len(contents.runs)), rows)


def _delete_unused_solutions(layout: Layout, keys: set[str]) -> None:
    keys = keys & saved_keys(layout)
    for name in names_in(layout.store) if keys else ():
        keys -= set(texts(read_contents(Layout(layout.store, name)).runs, "key"))
    for key in keys:
        discard(layout, layout.solution(key, keep=True))
