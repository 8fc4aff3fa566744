"""The content of the report's section on one experiment."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from rpbench.analysis.plots.canvas import Canvas
from rpbench.analysis.plots.kinds import KINDS, plot
from rpbench.analysis.plots.x_axis import default_x
from rpbench.analysis.reading import Groups, Runs, is_trivial
from rpbench.analysis.reading.derived import ANSWERS, SUCCESSES
from rpbench.analysis.reading.groups import SERIES
from rpbench.analysis.reading.labels import categorical, format_count
from rpbench.analysis.tables.display import DisplayTable, describe_counts, display, plain_field
from rpbench.analysis.tables.summary import summary_table
from rpbench.errors import InputError

MAX_ROWS = 2000  # in one table, so that the page stays quick to load and to sort
_MACHINE = ("rpbench_version", "cpu", "blas", "threads", "library_versions")
_HEADINGS = {"rpbench_version": "rpbench", "library_versions": "libraries"}


@dataclass(frozen=True)
class Section:
    name: str
    description: str
    tally: str
    figures: Iterator[tuple[str, Figure]]  # drawn one at a time, as the page is written
    summary: DisplayTable
    failures: DisplayTable | None
    provenance: DisplayTable | None
    experiment_file: str


def section(name: str, table: xr.Dataset) -> Section:
    runs = Runs.of(table)
    counts = runs["outcome"].value_counts().to_dict()
    tally = ", ".join(filter(None, [f"{counts['solved']:,} solved", describe_counts(counts)]))
    return Section(
        name=name,
        description=str(table.attrs.get("description", "")),
        tally=f"{format_count(len(runs), 'run')}: {tally}",
        figures=((KINDS[kind].caption, _figure(table, kind)) for kind in _informative_kinds(runs)),
        summary=_summary(table),
        failures=_failures(runs),
        provenance=_provenance(runs),
        experiment_file=str(table.attrs.get("experiment_file", "")).replace("\r\n", "\n"),
    )


def _informative_kinds(runs: Runs) -> list[str]:
    """The kinds of plot that are informative for these runs."""
    answered = bool(runs["outcome"].isin(ANSWERS).any())
    solved = runs.where(runs["outcome"].isin(SUCCESSES))
    nontrivial = runs.where(~is_trivial(runs))
    informative = {
        "quality": True,
        "quality-k": answered and len(runs.distinct("k_spec")) > 2 and default_x(runs) != "k",
        "relative-time": answered,
        "speedup": runs.has("matched_speedup"),
        "convergence": runs.has("time_to_match"),
        "feasibility": runs.has("k_spec") and (runs["outcome"] == "infeasible").any(),
        "quality-time": answered and (runs.has("quality") or runs.has("certified_quality")),
        "profile": len(solved.distinct("instance")) > 1 and len(Groups.of(nontrivial, SERIES)) > 1,
        "phases": answered,
    }
    return [kind for kind in KINDS if informative[kind]]


def _figure(table: xr.Dataset, kind: str) -> Figure:
    """Draw a plot. If it has too many series or panels, show that message in its place."""
    try:
        return plot(table, kind)
    except InputError as error:
        return Canvas.with_message(f"Not drawn: {error}.").finish(Runs.of(table), title=None)


def _summary(table: xr.Dataset) -> DisplayTable:
    summary = summary_table(table)
    if len(summary) > MAX_ROWS:
        summary = summary_table(table, by="family")
    return display(summary)


def _failures(runs: Runs) -> DisplayTable | None:
    """A table of the runs and references that did not succeed, grouped by cause."""
    failed = runs.where(~runs["outcome"].isin([*SUCCESSES, "pending"]))
    tables = [_by_cause(failed, "outcome", "message", "method")]
    lacking = runs.where(~runs["reference_status"].isin(["", "solved", "pending"]))
    if len(lacking):
        once = lacking.where(~Groups.of(lacking, ["instance", "tolerance"]).number.duplicated())
        causes = _by_cause(once, "reference_status", "reference_message", "reference_solver")
        tables.append(causes.assign(method="reference by " + causes["method"]))
    frame = pd.concat([frame for frame in tables if len(frame)] or tables)
    return _plain_table(frame.sort_values("runs", ascending=False, kind="stable"))


def _by_cause(runs: Runs, outcome: str, message: str, method: str) -> pd.DataFrame:
    """Group runs by outcome, method and message, ignoring the numbers in the message."""
    texts = runs[message].astype("category").cat
    general = [re.sub(r"\d[\d.,e+-]*", "#", str(text)) for text in texts.categories]
    runs = runs.with_columns(cause=categorical(texts.codes, general).set_axis(runs.rows))
    groups = Groups.of(runs, [outcome, method, "cause"])
    return pd.DataFrame({
        "outcome": groups.keys[outcome].str.replace("_", " "),
        "method": groups.keys[method],
        "runs": groups.counts()["runs"],
        "example instance": runs["instance"].groupby(groups.number).first().astype(str),
        "message": runs[message].groupby(groups.number).first().astype(str).str[:400],
    })  # fmt: skip


def _provenance(runs: Runs) -> DisplayTable | None:
    """A table of the combinations of hardware and software on which runs were performed."""
    done = runs.where(runs["cpu"] != "")
    if not len(done):
        return None
    groups = Groups.of(done, _MACHINE)
    finished = done["finished"].cat.as_ordered().groupby(groups.number)
    machines = groups.keys.rename(columns=_HEADINGS)
    hosts = done["host"].groupby(groups.number).apply(_abbreviated_list)
    times = {"first run": finished.min().astype(str), "last run": finished.max().astype(str)}
    usage = pd.DataFrame({"runs": groups.counts()["runs"], "hosts": hosts, **times})
    return _plain_table(usage.join(machines))


def _abbreviated_list(names: pd.Series) -> str:
    unique = sorted(names.unique())
    return ", ".join(unique[:3]) + (f" and {len(unique) - 3} more" if len(unique) > 3 else "")


def _plain_table(frame: pd.DataFrame) -> DisplayTable | None:
    if frame.empty:
        return None
    cut = (
        [f"Only the first {MAX_ROWS:,} of {len(frame):,} rows are shown."]
        if len(frame) > MAX_ROWS
        else []
    )
    return DisplayTable([plain_field(frame[name].head(MAX_ROWS)) for name in frame], cut)
