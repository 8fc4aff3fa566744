"""Renaming an experiment."""

from rpbench.errors import InputError
from rpbench.management.locking import changeable
from rpbench.store.layout import Layout, StorePath
from rpbench.store.writer import open_writer


def rename(store: StorePath, old: str, new: str) -> None:
    """Rename an experiment. Rename its file too, or the next sweep starts again under the old name.

    Parameters
    ----------
    store : str or path-like
        The folder of the store.
    old, new : str
        The present name, and a name that the store does not have yet.

    Examples
    --------
    >>> import rpbench
    >>> grid = {"instance": {"family": "maxcut", "n": 10}, "method": "trivial"}
    >>> _ = rpbench.run({"name": "demo", "grid": grid}, "demo.zarr", workers=1, progress=False)
    >>> rpbench.rename("demo.zarr", "demo", "final")
    >>> rpbench.open("demo.zarr", "final").sizes["run"]
    1
    """
    source, target = changeable(store, old), Layout.of(store, new)
    _require_unused(target)
    with open_writer(source) as giver, open_writer(target) as taker:
        _require_unused(target)  # a sweep may have created it before it was locked
        giver.move_table(taker)


def _require_unused(layout: Layout) -> None:
    if layout.current_table() or layout.table.exists():
        raise InputError(
            f"the store {layout.store} already has an experiment {layout.name!r}; "
            "choose another name, or drop that one first"
        )
