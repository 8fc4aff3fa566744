"""The record of one run as text."""

import math
from collections.abc import Iterable, Iterator

from dask.utils import format_bytes

from rpbench.columns import Record, Value, column
from rpbench.text import printable

_SHARES = ("quality", "gain", "certified_quality", "k_fraction")
_ROUGH = ("residual", "cone_violation", "relative_time", "duality_gap", "matched_speedup")
_SUMMARY = """
    experiment key instance n m method projector k density seed solver_used status message objective
    rounded_objective bound reference reference_status reference_message quality gain
    certified_quality residual cone_violation time_total relative_time peak_memory
""".split()  # noqa: SIM905
_LABELS = {"solver_used": "solver", "time_total": "time"}
_LONG_TEXTS = {"failure_traceback": "Traceback", "failure_output": "End of the output"}
_INTERNAL = ("_json", "_key", "title_parts", *_LONG_TEXTS)


def describe_record(record: Record, in_full: bool = False) -> str:
    """A line for each main column, or with `in_full` for every column, with units."""
    others = sorted(name for name in record if in_full and not name.endswith(_INTERNAL))
    names = [name for name in dict.fromkeys([*_SUMMARY, *others]) if _has(record, name)]
    labels = {
        name: name if in_full else _LABELS.get(name, name.replace("_", " ")) for name in names
    }
    width = max(map(len, labels.values()), default=0)
    lines = [
        f"{label:{width}}  {_with_units(name, record[name])}" for name, label in labels.items()
    ]
    return "\n".join([*lines, *_long_texts(record)])


def describe_briefly(record: Record, names: Iterable[str]) -> str:
    return ", ".join(f"{n}={_with_units(n, record[n])}" for n in names if _has(record, n))


def _has(record: Record, name: str) -> bool:
    value = record.get(name, "")
    return value != "" if isinstance(value, str) else value is not None and not math.isnan(value)


def _with_units(name: str, value: Value) -> str:
    if isinstance(value, str):
        return printable(value)
    if (units := column(name).units) == "bytes":
        return str(format_bytes(int(value)))
    if name in _SHARES:
        return f"{100 * value:.2f}%"
    if units != "1":
        return f"{value:.3g} {printable(units)}"
    return f"{value:.3g}" if name in _ROUGH else f"{value:.9g}"


def _long_texts(record: Record) -> Iterator[str]:
    for name, title in _LONG_TEXTS.items():
        if _has(record, name):
            yield f"\n{title}:\n{printable(str(record[name]).rstrip(), keep_lines=True)}"
