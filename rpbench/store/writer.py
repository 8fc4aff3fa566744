"""The single writer of an experiment's table."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from uuid import uuid4

from rpbench.store.contents import Contents
from rpbench.store.folders import discard, explaining_write_errors, flush, scratch_path
from rpbench.store.layout import FORMAT, MANIFEST, METADATA, Layout, store_exists
from rpbench.store.lock import Lock
from rpbench.store.manifests import Manifest
from rpbench.store.pieces import list_pieces
from rpbench.store.reading import read_contents, read_pieces
from rpbench.store.sweeps import table_sweeps
from rpbench.store.table import write_table

_PIECES_PER_MERGE = 100  # a merge rewrites the whole table, but many pieces slow down readers
_MAX_MERGE_SHARE = 0.05  # the largest share of the driver's time that merging may take


class Writer:
    def __init__(self, layout: Layout, lock: Lock) -> None:
        self.layout, self.lock = layout, lock
        self._next_merge = 0.0
        self.contents = read_contents(layout)
        self._sweeps = table_sweeps(layout)
        self._recover()

    def begin_sweep(self) -> None:
        """Take a new sweep id. From now on only pieces with that id are merged."""
        self.layout = layout = replace(self.layout, sweep=uuid4().hex[:16])
        self._sweeps = [*self._sweeps, layout.sweep]
        if layout.current_table() is None:
            return
        manifest = Manifest.read(layout.table) or Manifest.of(layout.table, layout.name, [])
        with scratch_path(layout) as draft:
            replace(manifest, experiment=layout.name, sweeps=self._sweeps).write(draft)
            flush(draft)
            self.lock.confirm()
            (layout.table / MANIFEST).mkdir(exist_ok=True)
            (draft / MANIFEST / METADATA).replace(layout.table / MANIFEST / METADATA)

    def replace(self, contents: Contents) -> None:
        """Replace the table, unless it already has these contents."""
        if not contents.equals(self.contents):
            self._write(contents)

    def merge_pieces(self) -> None:
        """Merge the pieces into the table, and delete them."""
        start = time.monotonic()
        paths = list_pieces(self.layout)
        if paths and len(self.contents.runs):  # else the user has deleted the experiment
            self._write(self.contents.with_results(read_pieces(paths, self._sweeps[-1])))
        for path in paths:  # oldest first, so a piece left by a kill cannot undo a newer result
            discard(self.layout, path)
        self._next_merge = start + (time.monotonic() - start) / _MAX_MERGE_SHARE

    def merge_if_due(self) -> None:
        if time.monotonic() > self._next_merge:
            self._next_merge = time.monotonic() + 5  # listing a shared folder is slow
            if len(list_pieces(self.layout)) >= _PIECES_PER_MERGE:
                self.merge_pieces()

    def delete_table(self) -> None:
        self.lock.confirm()
        discard(self.layout, self.layout.table)
        self.contents = Contents()

    def move_table(self, other: "Writer") -> None:
        """Give the table to an experiment that has none."""
        self.lock.confirm()
        other.lock.confirm()
        with explaining_write_errors(self.layout):
            self.layout.table.rename(other.layout.table)
        self.contents, other.contents = other.contents, self.contents

    def clear_work(self) -> None:
        """Delete the prepared instances and the other temporary files, except for the pieces."""
        for folder in ("instances", "solutions"):
            discard(self.layout, self.layout.work / folder)
        for draft in self.layout.scratch().parent.iterdir():
            if draft.is_dir():
                discard(self.layout, draft)
            else:
                draft.unlink(missing_ok=True)

    def _write(self, contents: Contents) -> None:
        layout = self.layout
        with scratch_path(layout) as draft:
            write_table(contents, draft)
            Manifest.of(draft, layout.name, self._sweeps).write(draft)
            flush(draft)
            self.lock.confirm()
            self._recover()
            if layout.table.exists():
                layout.table.rename(layout.previous_table)
            draft.rename(layout.table)
        self.contents = contents
        discard(layout, layout.previous_table)

    def _recover(self) -> None:
        """Undo or complete an interrupted replacement of the table."""
        layout = self.layout
        if layout.previous_table.exists() and not layout.table.exists():
            layout.previous_table.rename(layout.table)
        discard(layout, layout.previous_table)


@contextmanager
def open_writer(layout: Layout) -> Iterator[Writer]:
    """Lock an experiment for writing. On exit, even by an error, merge all pieces."""
    store_exists(layout.store)
    lock = Lock(layout)
    with explaining_write_errors(layout):
        lock.acquire()
    try:
        with explaining_write_errors(layout):
            layout.ensure_group(layout.store, rpbench_format=FORMAT)
            writer = Writer(layout, lock)
            writer.clear_work()
            writer.merge_pieces()
            writer.begin_sweep()
        try:
            yield writer
        finally:
            lock.confirm()
            with explaining_write_errors(layout):
                writer.clear_work()
                writer.merge_pieces()
                writer._recover()
    finally:
        lock.release()
        with suppress(OSError):
            for folder in (*layout.work.iterdir(), layout.work, layout.work.parent):
                with suppress(OSError):  # not empty
                    folder.rmdir()
