"""Merging stores."""

import os
from collections.abc import Iterable
from dataclasses import dataclass

from rpbench.analysis.reading.labels import format_count
from rpbench.errors import InputError
from rpbench.management.locking import require_idle
from rpbench.management.union import unite_rows, united_contents
from rpbench.store.folders import discard
from rpbench.store.frames import numbers
from rpbench.store.layout import SOLUTIONS, Layout, StorePath, existing_store, names_in
from rpbench.store.reading import read_contents
from rpbench.store.solutions import copy_solution, saved_keys
from rpbench.store.writer import open_writer

_MAX_LISTED = 5  # keys of conflicting rows


@dataclass(frozen=True)
class MergeReport:
    """What became of the rows of one experiment of one store."""

    source: str
    experiment: str
    added: int
    replaced: int
    unchanged: int
    worse: int
    superseded: int
    solutions: int
    conflicts: tuple[str, ...]  # keys of runs and references

    def __str__(self) -> str:
        counts = {
            "replaced a pending, failed or untraced row": self.replaced,
            "already there": self.unchanged,
            "ignored because the store has a better row": self.worse,
            "now superseded because a name had two meanings": self.superseded,
        }
        parts = [f"{format_count(self.added, 'run')} added"]
        parts += [f"{count:,} {text}" for text, count in counts.items() if count]
        parts += [f"{format_count(self.solutions, 'solution')} copied"] if self.solutions else []
        line = f"{self.experiment} from {self.source}: {', '.join(parts)}"
        if not self.conflicts:
            return line
        keys = ", ".join(self.conflicts[:_MAX_LISTED]) + ", ..." * bool(
            self.conflicts[_MAX_LISTED:]
        )
        return (
            f"{line}; {format_count(len(self.conflicts), 'conflict')}, where both stores have an "
            f"answer and the two differ. The destination's row was kept for {keys}"
        )


def merge(stores: StorePath | Iterable[StorePath], into: StorePath) -> list[MergeReport]:
    """Add the experiments of some stores to another, with their references, traces and solutions.

    Experiments of the same name are united by key. Of two rows with the same key, a checked answer
    is preferred to an inaccurate one, that to a failure, and that to a pending row. Between two
    answers of the same kind the destination's is kept. Merging again changes nothing.

    Parameters
    ----------
    stores : path or sequence of paths
        The stores to read, which may be zip files or URLs. They are not changed.
    into : path
        The folder of the destination. It is created if it does not exist.

    Returns
    -------
    list
        A report for each experiment of each store. It has the counts `added`, `replaced` and
        `unchanged`, and in `conflicts` the keys of the answers that differ. It prints as text.

    Examples
    --------
    >>> import rpbench
    >>> grid = {"instance": {"family": "maxcut", "n": 10}, "method": "trivial"}
    >>> _ = rpbench.run({"name": "demo", "grid": grid}, "demo.zarr", workers=1, progress=False)
    >>> print(*rpbench.merge(["demo.zarr"], into="all.zarr"))
    demo from demo.zarr: 1 run added
    """
    stores = [stores] if isinstance(stores, str | os.PathLike) else list(stores)
    if not stores:
        raise InputError("there is nothing to merge; name at least one store")
    steps = []
    for store in stores:
        root = existing_store(store)
        steps += [(store, Layout(root, name), Layout.of(into, name)) for name in names_in(root)]
    for _, source, target in steps:
        require_idle(source)
        require_idle(target)
    return [_merge_experiment(str(store), source, target) for store, source, target in steps]


def _merge_experiment(store: str, source: Layout, target: Layout) -> MergeReport:
    incoming = read_contents(source)
    with open_writer(target) as writer:
        own, layout = writer.contents, writer.layout
        runs = unite_rows(own.runs, incoming.runs)
        references = unite_rows(own.references, incoming.references)
        merged = united_contents(own, incoming, runs, references)
        # In this order, a kill can leave a row without its solution, but never with another's.
        offered, outdated = saved_keys(source), set(runs.replacing) - set(runs.agreeing)
        for key in saved_keys(layout) & outdated:
            discard(layout, layout.solution(key, keep=True))
        writer.replace(merged)
        wanted = offered & {*runs.added, *runs.replacing, *runs.agreeing} - saved_keys(layout)
        for key in wanted:
            copy_solution(source.store / SOLUTIONS / key, layout)
    superseded = numbers(merged.runs, "superseded") > numbers(runs.rows, "superseded")
    added, replaced, worse = map(len, (runs.added, runs.replacing, runs.worse))
    unchanged = len(incoming.runs) - added - replaced - worse - len(runs.conflicting)
    conflicts = tuple(dict.fromkeys([*runs.conflicting, *references.conflicting]))
    return MergeReport(
        *(store, source.name, added, replaced, unchanged, worse),
        *(int(superseded.sum()), len(wanted), conflicts),
    )
