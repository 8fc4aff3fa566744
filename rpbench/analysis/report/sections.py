"""The content of the report's section on one experiment."""

import re
from dataclasses import dataclass
from typing import Any

import pandas as pd
import xarray as xr

from rpbench.analysis.reading import Groups, Runs
from rpbench.analysis.reading.derived import SUCCESSES
from rpbench.analysis.reading.labels import categorical, format_count
from rpbench.analysis.report.chart_data import chart_data
from rpbench.analysis.report.findings import findings
from rpbench.analysis.tables.display import DisplayTable, describe_counts, display, plain_field
from rpbench.analysis.tables.summary import summary_table

MAX_ROWS = 2000  # in one table, so that the page stays quick to load and to sort
_LOADED_UP_TO_RUNS = 20_000
_MACHINE = ("rpbench_version", "cpu", "blas", "threads", "library_versions")
_HEADINGS = {"rpbench_version": "rpbench", "library_versions": "libraries"}


@dataclass(frozen=True)
class Section:
    name: str
    description: str
    tally: str
    findings: list[str]
    chart: dict[str, Any] | None
    summary: DisplayTable
    failures: DisplayTable | None
    provenance: DisplayTable | None
    experiment_file: str


def section(name: str, table: xr.Dataset) -> Section:
    if table.sizes["run"] <= _LOADED_UP_TO_RUNS:  # one read is quicker than one for each column
        table = table.compute(scheduler="synchronous")
    runs = Runs.of(table)
    counts = runs["outcome"].value_counts().to_dict()
    tally = ", ".join(filter(None, [f"{counts['solved']:,} solved", describe_counts(counts)]))
    return Section(
        name=name,
        description=str(table.attrs.get("description", "")),
        tally=f"{format_count(len(runs), 'run')}: {tally}",
        findings=list(findings(runs)),
        chart=chart_data(runs),
        summary=_summary(table),
        failures=_failures(runs),
        provenance=_provenance(runs),
        experiment_file=str(table.attrs.get("experiment_file", "")).replace("\r\n", "\n"),
    )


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
