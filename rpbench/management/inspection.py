"""Finding one run by its key."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import pandas as pd

from rpbench.columns import Record
from rpbench.errors import InputError
from rpbench.management.repeating import repeat_run
from rpbench.store.frames import texts
from rpbench.store.layout import Layout, StorePath, existing_store, names_in
from rpbench.store.reading import read_contents
from rpbench.tolerance import DEFAULT_TOLERANCE
from rpbench.trial.description import describe_record
from rpbench.trial.run import Result

_MAX_LISTED = 5  # keys that share a prefix


@dataclass(frozen=True, repr=False)
class StoredRun:
    """A row of a store, and the result of repeating it if that was asked for."""

    experiment: str
    record: Record
    repeat: Callable[[], Result]
    repeated: Result | None = None

    def __repr__(self) -> str:
        parts = [describe_record({"experiment": self.experiment, **self.record}, in_full=True)]
        if self.repeated is not None:
            parts.append(f"Repeated:\n{describe_record(self.repeated.record)}")
        return "\n\n".join(parts)


def show(store: StorePath, key: str, repeat: bool = False) -> StoredRun:
    """Find a run or a reference, with the traceback and the last output of a failure.

    Parameters
    ----------
    store : str or path-like
        The store, as for `rpbench.open`.
    key : str
        The run's key, or the start of it if no other key starts so.
    repeat : bool, default False
        Also perform the run again in this process. Its exception, if any, is raised. A plug-in of
        the run is loaded only if its text is unchanged; load any other with `rpbench.load_plugin`.

    Returns
    -------
    object
        It prints as a report. Its `record` holds the row's columns that have a value, and
        `repeated` the result of the repetition, as `rpbench.solve` gives it.

    Examples
    --------
    >>> import rpbench
    >>> grid = {"instance": {"family": "maxcut", "n": 10}, "method": "full"}
    >>> table = rpbench.run({"name": "demo", "grid": grid}, "demo.zarr", workers=1, progress=False)
    >>> run = rpbench.show("demo.zarr", table.key.values[0][:6], repeat=True)
    >>> run.record["status"], run.repeated.record["status"]
    ('solved', 'solved')
    """
    root, prefix = existing_store(store), str(getattr(key, "values", key)).strip().lower()
    found = []
    for name in names_in(root):
        contents = read_contents(Layout(root, name))
        text = str(contents.attributes.get("experiment_file", ""))
        for frame in (contents.runs, contents.references):
            found += [(record, name, text) for record in _records(frame, prefix)]
    keys = sorted({str(record["key"]) for record, _, _ in found})
    if not keys:
        raise InputError(f"no key in {store} starts with {prefix!r}; `rpbench rows` lists the keys")
    if len(keys) > 1:
        listed = ", ".join(keys[:_MAX_LISTED])
        raise InputError(f"several keys start with {prefix!r}, such as {listed}; give more of it")
    record, name, text = max(found, key=lambda entry: str(entry[0].get("finished", "")))
    record = {"tolerance": DEFAULT_TOLERANCE, **record}
    again = partial(repeat_run, record, text, root)
    return StoredRun(name, record, again, again() if repeat else None)


def _records(frame: pd.DataFrame, prefix: str) -> list[Record]:
    places = [place for place, key in enumerate(texts(frame, "key")) if key.startswith(prefix)]
    rows = frame.take(places[:_MAX_LISTED]).to_dict("records")
    return [{name: x for name, x in row.items() if x == x and x != ""} for row in rows]
