"""The output of `rpbench status`: each experiment's progress, and why runs failed."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import get_args

import pandas as pd

from rpbench.columns import Status
from rpbench.store.frames import numbers, texts
from rpbench.store.layout import Layout, StorePath, existing_store, names_in
from rpbench.store.lock import is_running
from rpbench.store.reading import read_contents
from rpbench.sweep.worker.messages import RETRIED

_MAX_CAUSES = 10  # the most failure causes to list, so that the output fits a screen
_NUMBER = re.compile(r"(?<![\w.])(?<!signal )(?<!line )(?<!code )\d[\d.e+-]*")


def status_lines(store: StorePath) -> Iterator[str]:
    root = existing_store(store)
    names = names_in(root)
    if not names:
        yield f"{store} holds no experiment yet"
    for name in names:
        layout = Layout(root, name)
        contents = read_contents(layout)
        is_superseded = numbers(contents.runs, "superseded") == 1
        runs = contents.runs[~is_superseded]
        in_use = set(texts(runs, "reference_key"))
        references = contents.references.loc[
            [k in in_use for k in texts(contents.references, "key")]
        ]
        yield f"{name}: {len(runs)} runs{_state(layout, runs, references)}"
        yield f"  runs:        {_counts(runs)}"
        if len(references):
            yield f"  references:  {_counts(references)}"
        if is_superseded.any():
            yield f"  superseded:  {is_superseded.sum()} runs whose files or labels have changed"
        yield from _causes(runs, "")
        yield from _causes(references, "reference ")


def _state(layout: Layout, *frames: pd.DataFrame) -> str:
    if is_running(layout):
        return " (running)"
    is_unfinished = any((texts(frame, "status") == "pending").any() for frame in frames)
    return " (stopped; `rpbench run` resumes it)" if is_unfinished else ""


def _counts(runs: pd.DataFrame) -> str:
    counts = Counter(texts(runs, "status"))
    return ", ".join(f"{counts[status]} {status}" for status in get_args(Status) if counts[status])


def _causes(runs: pd.DataFrame, prefix: str) -> Iterator[str]:
    """Count the failed runs by cause, with the first message of each cause as an example.

    Messages that differ only in numbers have the same cause, unless the number is that of a signal,
    a line or an exit code.
    """
    counts: Counter[tuple[str, str]] = Counter()
    examples: dict[tuple[str, str], str] = {}
    columns = (texts(runs, name) for name in ("status", "message", "instance", "key"))
    for status, message, instance, key in zip(*columns, strict=True):
        if status in RETRIED:
            counts[cause := (status, _NUMBER.sub("", message))] += 1
            examples.setdefault(cause, f"{message} [{instance}] (key {key[:10]})")
    for cause, count in counts.most_common(_MAX_CAUSES):
        yield f"  {count} x {prefix}{cause[0]}: {examples[cause]}"
    if len(counts) > _MAX_CAUSES:
        yield f"  and {len(counts) - _MAX_CAUSES} more causes, in the column `message`"
