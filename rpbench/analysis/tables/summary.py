"""The summary table: averages and counts of outcomes for each group of runs."""

import pandas as pd
import xarray as xr

from rpbench.analysis.reading import Groups, Names, Runs, Selection, check_hardware
from rpbench.analysis.reading.derived import ANSWERS, OUTCOMES
from rpbench.analysis.reading.groups import as_list, group_keys, instance_keys
from rpbench.analysis.reading.instances import is_qp
from rpbench.analysis.reading.labels import format_count
from rpbench.analysis.statistics.measures import Measure, describe_column, is_time, primary_measure
from rpbench.analysis.tables.spread import spread_columns
from rpbench.errors import InputError, suggestion


def summary_table(
    table: xr.Dataset,
    by: Names | None = None,
    columns: Names = (),
    *,
    pool: Names = (),
    where: Selection | None = None,
    feasible_only: bool = False,
    select: Names | None = None,
    across: Names = (),
    spread: str | None = None,
    mark_best: bool = False,
) -> pd.DataFrame:
    """Average the runs and count their outcomes.

    Parameters
    ----------
    table : xarray.Dataset
        The results of one experiment, from `rpbench.open` or `rpbench.run`.
    by : str or sequence of str, optional
        The columns whose values define a group. By default only seeds are averaged over.
    columns : str or sequence of str
        Extra measures, such as "bound" or "quality:min". The statistic after the colon is one of
        geometric, mean, median, min and max.
    pool : str or sequence of str
        Axes to average over, among "method", "projector", "solver", "k", "density" and "tolerance".
    where : mapping, optional
        Use only the runs with these values, as in ``{"k": "10%", "n": [200, 400]}``.
    feasible_only : bool
        Count a run whose solution violates the original problem as having no answer.
    select : str or sequence of str, optional
        Show only these columns, in this order. The columns that tell the rows apart come first
        unless they are named. Runs without an answer are still remarked on.
    across : str or sequence of str
        Let `render` put the values of these axes side by side as columns, such as "method".
    spread : {"std", "interval"}, optional
        Add each measure's standard deviation as NAME_std, or the ends of a 95% bootstrap interval
        for its mean as NAME_low and NAME_high.
    mark_best : bool
        Let `render` mark the best value of each measure among the series of a group.

    Returns
    -------
    pandas.DataFrame
        One row for each series (a combination of method, projector, solver, k, density and
        tolerance) in each group. Pass it to `render` for a formatted table.

    Examples
    --------
    >>> import pandas as pd
    >>> from rpbench.analysis import summary_table
    >>> runs = {"method": "variables", "n": 100, "status": "solved", "quality": [0.25, 1.0]}
    >>> table = pd.DataFrame(runs).rename_axis("run").to_xarray()
    >>> summary_table(table)[["method", "runs", "quality"]]
          method  runs  quality
    0  variables     2      0.5
    """
    runs = Runs.of(table, where, feasible_only)
    by = ["family", *instance_keys(runs), "n"] if by is None else by
    groups = Groups.of(runs, group_keys(runs, by, pool))
    chosen = None if select is None else [_key_name(name, groups) for name in as_list(select)]
    named = [name for name in chosen or () if name not in (*groups.keys, "runs", "no_answer")]
    wanted = [Measure.parse(text, runs) for text in (*named, *as_list(columns))]
    wanted = [*_default_measures(runs), *wanted] if chosen is None else wanted
    measures = [m for m in dict.fromkeys(wanted) if str(m) not in groups.keys]
    averages = pd.DataFrame({str(m): m.average(runs, groups.number) for m in measures})
    counts = groups.counts()
    spreads = spread_columns(groups, measures, spread) if spread else []
    parts = groups.keys, counts[["runs", "no_answer"]], averages, *spreads
    summary = pd.concat([*parts, _caveats(groups, counts, measures)], axis=1)
    timed = any(is_time(runs, measure.column) for measure in measures)
    summary = summary.loc[:, ~summary.columns.duplicated()]
    if chosen is not None:
        order = [str(Measure.parse(name, runs)) if name in named else name for name in chosen]
        first = [name for name in groups.keys if name not in order]
        rest = summary.columns.drop(["runs", "no_answer"])
        summary = summary[list(dict.fromkeys([*first, *order, *rest]))]
    summary.attrs = {
        "across": [_grouping_key(name, groups) for name in as_list(across)],
        "spread": spread,
        "mark_best": mark_best,
        "keys": list(groups.keys),
        "measures": {
            str(m): (m.column, m.statistic, describe_column(runs, m.column).units) for m in measures
        },
        "notes": [*(check_hardware(runs) if timed else []), *superseded_note(table)],
    }
    return summary


def _key_name(name: str, groups: Groups) -> str:
    stored = {"k": "k_spec", "instance": "instance_class"}.get(name, name)
    return stored if name not in groups.keys and stored in groups.keys else name


def _grouping_key(name: str, groups: Groups) -> str:
    if (key := _key_name(name, groups)) not in groups.keys:
        raise InputError(f"{name!r} does not define the rows; {suggestion(name, groups.keys)}")
    return key


def superseded_note(table: xr.Dataset) -> list[str]:
    count = int(table["superseded"].sum().compute()) if "superseded" in table.variables else 0
    note = f"Left out: {format_count(count, 'run')} whose files or labels have since changed."
    return [note] if count else []


def _default_measures(runs: Runs) -> list[Measure]:
    primary = [primary_measure(family) for _, family in Groups.of(runs, ["family"]).each()]
    names = ["gain", "certified_quality"] if Measure.default("quality") in primary else []
    names += ["objective"] if Measure.default("certified_quality") in primary else []
    # The literature on projected QPs reports r and c (D'Ambrosio et al. 2020).
    has_projected_qp = (is_qp(runs) & runs["k"].notna()).any()
    names += ["r", "time_total", "c"] if has_projected_qp else ["time_total", "relative_time"]
    names += ["time_to_match", "matched_speedup"]
    return [*primary, *(Measure.default(name) for name in names if runs.has(name))]


def _caveats(groups: Groups, counts: pd.DataFrame, measures: list[Measure]) -> pd.DataFrame:
    """Counts that affect how an average should be read. Those that are all zero are omitted."""
    runs = groups.runs
    caveats = counts[list(OUTCOMES)].copy()
    if Measure.default("quality") in measures:
        answered = runs["outcome"].isin(ANSWERS) & runs["objective"].notna()
        caveats["no_reference"] = groups.count(answered & runs["quality"].isna())
        caveats["zero_quality"] = groups.count(answered & (runs["quality"] == 0))
        inaccurate = runs["quality"].notna() & (runs["reference_status"] == "inaccurate")
        caveats["inaccurate_reference"] = groups.count(inaccurate)
    if Measure.default("matched_speedup") in measures:
        compared = runs["outcome"].isin(ANSWERS) & runs["objective"].notna()
        compared &= runs["reference"].notna()
        caveats["unmatched"] = groups.count(compared & runs["time_to_match"].isna())
    caveats = caveats.loc[:, caveats.any()]
    if "infeasible_point" in caveats:
        caveats["violation"] = Measure.default("violation").average(runs, groups.number)
    return caveats
