"""What an experiment found, in words."""

from collections.abc import Iterator

import pandas as pd

from rpbench.analysis.plots.series import MAX_SERIES, Series
from rpbench.analysis.reading import Groups, Runs, is_trivial
from rpbench.analysis.reading.derived import NO_ANSWERS, NOT_TRIED
from rpbench.analysis.reading.groups import AXES, SERIES
from rpbench.analysis.reading.labels import format_count
from rpbench.analysis.statistics.measures import Measure
from rpbench.analysis.tables.display import describe_counts


def findings(runs: Runs) -> Iterator[str]:
    if not len(runs):
        return
    instances = format_count(len(runs.distinct("instance")), "instance")
    methods = ", ".join(runs.distinct("method"))
    yield f"What ran: {format_count(len(runs), 'run')} of {methods}, on {instances}."
    counts = runs["outcome"].value_counts()
    failed = describe_counts({name: counts[name] for name in (*NO_ANSWERS, *NOT_TRIED)})
    yield f"Without an answer: {failed}." if failed else "Nothing failed."
    projected = runs.where(runs["k"].notna() & ~is_trivial(runs))
    if not len(projected):
        yield "No run uses a projection, so this experiment cannot tell whether projecting pays."
    families = Groups.of(projected, ["family"])
    for keys, own in families.each():
        prefix = f"On {keys['family']}: " if len(families) > 1 else ""
        yield prefix + " ".join(_of_one_family(own))


def _of_one_family(runs: Runs) -> Iterator[str]:
    """A series counts only if it has the most answers, so that failing on hard cases cannot win."""
    is_few = len(Groups.of(runs, SERIES)) <= MAX_SERIES
    series = Series.of(runs, SERIES if is_few else AXES["method"])
    answered = Measure.default("success").average(runs, series.number)
    quality = Measure.default("quality").average(runs, series.number)

    def best(column: str, sign: int = 1) -> tuple[str, float, float] | None:
        values = Measure.default(column).average(runs, series.number).dropna()
        values = values[answered[values.index] == answered[values.index].max()]
        if values.empty:
            return None
        number = (sign * values).idxmax()
        return series.label(number), values[number], quality[number]

    if top := best("quality"):
        yield f"The best projection is {top[0]}, with a mean quality of {100 * top[1]:.1f}%."
    else:
        yield "No projected run has a quality."
    if (runs["outcome"] == "infeasible_point").any():
        yield "Some retrieved points are infeasible."
    if fast := best("matched_speedup"):
        verdict = "paid" if fast[1] > 1 else "did not pay"
        yield f"Projecting {verdict}: at equal quality, the best speed-up is {_figure(*fast)}."
    elif fast := best("relative_time", -1):
        verdict = "may have paid" if fast[1] < 1 else "did not pay"
        yield f"Projecting {verdict}: the least relative time is {_figure(*fast)}."
        if fast[1] < 1:
            yield "To compare at equal quality, set trace = true."
    else:
        yield "Without a reference, it is unknown whether projecting paid."


def _figure(name: str, value: float, quality: float) -> str:
    at = "" if pd.isna(quality) else f", at a quality of {100 * quality:.1f}%"
    return f"{value:.3g}, by {name}{at}"
