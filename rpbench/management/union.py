"""The union of two versions of an experiment, by key."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rpbench.store.contents import Contents
from rpbench.store.frames import Values, concat, find_rows, numbers, texts, with_columns
from rpbench.tolerance import DEFAULT_TOLERANCE, NARROW_MISS

# Of two rows with the same key, the one of higher rank is kept. Any other status is a failure.
_PENDING, _FAILURE, _INACCURATE, _PROVED = range(4)
_RANKS = {"pending": _PENDING, "inaccurate": _INACCURATE}
_RANKS |= dict.fromkeys(("solved", "infeasible", "unbounded"), _PROVED)
_NAMES = {  # the columns that show a part of a run, by the column of its key
    "instance_key": ["instance", "family"],
    **{f"{kind}_key": [kind, f"{kind}_options"] for kind in ("method", "projector", "solver")},
}


@dataclass(frozen=True)
class Union:
    """The united rows, and the keys of the incoming rows by what became of them."""

    rows: pd.DataFrame
    added: Values
    replacing: Values  # a row that was pending or worse
    agreeing: Values  # with the row that was there; it may still replace that for its trace
    worse: Values  # than the row that was there, which is kept
    conflicting: Values  # as good as the row that was there, which is kept, but with another result


def unite_rows(own: pd.DataFrame, incoming: pd.DataFrame) -> Union:
    keys = texts(incoming, "key")
    places = find_rows(own, keys)
    shared = np.flatnonzero(places >= 0)
    old, new = own.take(places[shared]), incoming.take(shared)
    old_rank, new_rank = _ranks(old), _ranks(new)
    agrees = _have_the_same_result(old, new)
    is_later = texts(new, "finished") > texts(old, "finished")
    gains_trace = (texts(old, "trace_json") == "") & (texts(new, "trace_json") != "")
    is_better = (new_rank > old_rank) | (agrees & gains_trace)
    is_better |= (new_rank == _FAILURE) & (old_rank == _FAILURE) & is_later
    conflicts = ~agrees & (new_rank == old_rank) & (new_rank > _FAILURE)

    order = np.r_[np.arange(len(own)), len(own) + np.flatnonzero(places < 0)]
    order[places[shared[is_better]]] = len(own) + shared[is_better]
    rows = concat([own, incoming]).take(order)
    superseded = numbers(rows, "superseded").copy()
    superseded[places[shared]] = np.fmax(numbers(old, "superseded"), numbers(new, "superseded"))
    return Union(
        with_columns(rows, {"superseded": superseded}) if len(rows) else rows,
        keys[places < 0],
        keys[shared[is_better]],
        keys[shared[agrees]],
        keys[shared[~(is_better | agrees | conflicts)]],
        keys[shared[conflicts]],
    )


def united_contents(own: Contents, incoming: Contents, runs: Union, references: Union) -> Contents:
    columns = {"superseded": _superseded(runs.rows)}
    columns["reference_key"] = _reference_keys(runs.rows, references.rows)
    return replace(
        own,
        runs=with_columns(runs.rows, columns),
        references=references.rows,
        descriptions={**incoming.descriptions, **own.descriptions},
        attributes=own.attributes or incoming.attributes,
        shapes={**incoming.shapes, **own.shapes},
    ).with_comparisons()


def _ranks(rows: pd.DataFrame) -> Values:
    return np.array([_RANKS.get(status, _FAILURE) for status in texts(rows, "status")], dtype=int)


def _have_the_same_result(first: pd.DataFrame, second: pd.DataFrame) -> Values:
    allowed = NARROW_MISS * _tolerances(first)
    objectives = numbers(first, "objective"), numbers(second, "objective")
    unit = np.fmin(numbers(first, "objective_unit"), 1.0)
    is_close = abs(objectives[0] - objectives[1]) <= allowed * (unit + abs(objectives[0]))
    is_close |= np.isnan(objectives).all(axis=0)
    return np.asarray(is_close & (texts(first, "status") == texts(second, "status")))


def _tolerances(rows: pd.DataFrame) -> Values:
    return np.nan_to_num(numbers(rows, "tolerance"), nan=DEFAULT_TOLERANCE)


def _superseded(runs: pd.DataFrame) -> Values:
    """If a name means two things, such as two versions of a plug-in, the later run's counts."""
    is_superseded = numbers(runs, "superseded") == 1
    for key, names in _NAMES.items():
        parts = pd.DataFrame({name: texts(runs, name) for name in (*names, key)}, dtype=object)
        current = parts[~is_superseded & (parts[key] != "")]
        if current.drop_duplicates().duplicated(names).any():
            by_time = current.iloc[np.argsort(texts(runs, "finished")[current.index])]
            is_outdated = by_time[key] != by_time.groupby(names)[key].transform("last")
            is_superseded[by_time.index[is_outdated]] = True
    return np.asarray(is_superseded, dtype=float)


def _reference_keys(runs: pd.DataFrame, references: pd.DataFrame) -> Values:
    """Give a run whose reference has no answer another one of its instance and tolerance."""
    answered = references[_ranks(references) > _FAILURE]
    keys = texts(runs, "reference_key").copy()
    lacking = np.flatnonzero(find_rows(answered, keys) < 0)
    tasks = zip(texts(answered, "instance_key"), _tolerances(answered), strict=True)
    known = dict(zip(tasks, texts(answered, "key"), strict=True))
    wanted = zip(texts(runs, "instance_key")[lacking], _tolerances(runs)[lacking], strict=True)
    keys[lacking] = list(map(known.get, wanted, keys[lacking]))
    return keys
