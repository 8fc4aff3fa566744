"""Reading an experiment, whether its sweep has finished, is running or was killed."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

import numpy as np
import xarray as xr
import zarr
from zarr.abc.store import Store

from rpbench.columns import column
from rpbench.errors import InputError
from rpbench.store.contents import Contents
from rpbench.store.frames import Values, collapse_repeats
from rpbench.store.layout import Layout, StorePath, names_in, store_exists
from rpbench.store.manifests import MixedStoreError, sweeps_of
from rpbench.store.pieces import Piece, list_pieces
from rpbench.store.snapshots import ReplacedError, VerifiedStore, in_memory, version_stamp
from rpbench.store.table import CHUNK_ROWS, as_dataset, read_table, references_group
from rpbench.tolerance import DEFAULT_TOLERANCE

T = TypeVar("T")

_ATTEMPTS = 20  # a read is repeated only if it overlaps a merge, and merges are seconds apart
# The errors that Zarr and its codecs raise on truncated or foreign files.
_DAMAGE_ERRORS = (ValueError, LookupError, RuntimeError, TypeError, FileNotFoundError)


def open_table(store: StorePath, name: str | None = None) -> xr.Dataset:
    """Open the results of an experiment.

    This works while a sweep is running, and then shows the runs that have finished so far.

    Parameters
    ----------
    store : str or path-like
        The folder of the store, a zip file of it, or a URL that fsspec can read.
    name : str, optional
        The experiment's name, which is that of its file without the extension. It may be omitted
        if the store has only one experiment. Otherwise the error lists the names.

    Returns
    -------
    xarray.Dataset
        One variable for each column, and one entry for each run along the dimension `run`.
        Values are read from disk only when they are needed.

    Examples
    --------
    >>> import rpbench
    >>> grid = {"instance": {"family": "maxcut", "n": 10}, "method": "full"}
    >>> _ = rpbench.run({"name": "demo", "grid": grid}, "demo.zarr", workers=1, progress=False)
    >>> rpbench.open("demo.zarr", "demo").status.values.tolist()
    ['solved']
    """
    layout = Layout.existing(store, name)
    if layout.work.exists():
        return snapshot(layout)
    try:
        with _reporting_damage(layout):
            return _open_lazily(VerifiedStore(layout.table))
    except ReplacedError:
        return snapshot(layout)


def snapshot(layout: Layout) -> xr.Dataset:
    """A copy of the table in memory, which later sweeps do not affect."""

    def merged(table: Store, pieces: Sequence[Piece]) -> xr.Dataset:
        if not pieces:
            return _open_lazily(table)
        return _with_plain_text(
            as_dataset(read_table(table).with_results(pieces)).chunk(run=CHUNK_ROWS)
        )

    return _read_consistently(layout, merged)


def read_contents(layout: Layout) -> Contents:
    """Everything recorded so far. The result is empty if the experiment has never run."""
    if not store_exists(layout.store) or layout.current_table() is None:
        return Contents()
    return _read_consistently(layout, lambda table, pieces: read_table(table).with_results(pieces))


def read_pieces(paths: Sequence[Path], sweep: str) -> list[Piece]:
    """Read the pieces of one sweep. A damaged piece is skipped, so its runs stay pending."""
    pieces = []
    for path in paths:
        with suppress(*_DAMAGE_ERRORS):
            files = in_memory(path)
            if sweeps_of(path)[-1] == sweep:
                pieces.append(Piece.read(zarr.open_group(files, mode="r")))
        if not path.exists():
            raise ReplacedError(f"{path} has been merged into the table")
    return pieces


def other_references(layout: Layout) -> Iterator[Piece]:
    """The references of the store's other experiments."""
    for name in names_in(layout.store) if store_exists(layout.store) else ():
        if name != layout.name:
            with suppress(*_DAMAGE_ERRORS):
                yield Piece.read(references_group(VerifiedStore(layout.store / name)))


def _read_consistently(layout: Layout, read: Callable[[Store, Sequence[Piece]], T]) -> T:
    """Read the table and the pieces that it lacks, as they were at one moment.

    A merge first replaces the table and then deletes the pieces. So no result is missed if the
    table was not replaced during the read. Otherwise the read is repeated.
    """
    for _ in range(_ATTEMPTS):
        path = layout.current_table() or layout.table
        before = version_stamp(path)
        with suppress(ReplacedError), _reporting_damage(layout):
            sweep = sweeps_of(path)[-1]
            pieces = read_pieces(list_pieces(layout), sweep)
            table = in_memory(path)
            has_foreign_table = _has_foreign_table(layout, sweep)
            if version_stamp(path) == before:
                if has_foreign_table:
                    evidence = f"{layout.previous_table} is another store's table"
                    raise MixedStoreError.of(path, evidence)
                return read(table, pieces)
    raise InputError(f"{layout.table} keeps changing while it is read; try again")


def _has_foreign_table(layout: Layout, sweep: str) -> bool:
    """Whether the table and its saved predecessor come from different stores.

    This happens if a store is copied over another while a table is being replaced. It is then
    impossible to tell which of the two tables was copied.
    """
    previous = layout.previous_table
    before = version_stamp(previous)
    return (
        before is not None
        and sweeps_of(previous)[-1] != sweep
        and version_stamp(previous) == before
    )


def _open_lazily(table: Store) -> xr.Dataset:
    dataset: xr.Dataset = xr.open_zarr(table, consolidated=False, zarr_format=3)
    if "tolerance" not in dataset and "objective" in dataset:  # version 0.1 had only the default
        default = xr.full_like(dataset["objective"], DEFAULT_TOLERANCE).drop_attrs()
        dataset["tolerance"] = default.assign_attrs(column("tolerance")._asdict())
    return _with_plain_text(dataset[sorted(map(str, dataset.data_vars))])


def _with_plain_text(table: xr.Dataset) -> xr.Dataset:
    """Use Python strings, since xarray's `where` and `concat` fail on NumPy's string type."""
    texts = {
        name: xr.Variable(v.dims, v.data.map_blocks(_as_objects, meta=np.empty(0, object)), v.attrs)
        for name, v in table.variables.items()
        if v.dtype.kind == "T"
    }
    return table.assign(texts)


def _as_objects(strings: Values) -> Values:
    """Convert to Python strings. Equal neighbours share one object, which saves memory."""
    kept, index = collapse_repeats(strings)
    return np.asarray(kept[index])


@contextmanager
def _reporting_damage(layout: Layout) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _DAMAGE_ERRORS as error:
        raise InputError(
            f"{layout.table} is damaged or is not a table of rpbench ({error}); "
            "restore it, or delete that folder and run the experiment again"
        ) from None
