"""Traces in a real sweep."""

import numpy as np
import pytest

import rpbench
from rpbench.analysis import plot, render, summary_table


def test_turning_traces_on_repeats_the_runs_and_matches_them(lab):
    grid = {"instance": {"family": "maxcut", "n": [12, 30]}, "method": ["variables", "refine"]}
    plain = lab.write(grid, reference="auto").run()
    with pytest.raises(rpbench.InputError, match="set trace = true"):
        rpbench.open_traces(lab.store, "test")
    lab.write(grid, reference="auto", trace=True)
    assert set(lab.prepare().pending.reasons.values()) == {"trace not recorded"}
    table = lab.run()
    assert not lab.prepare().pending.reasons
    for name in ("key", "objective", "quality", "bound", "residual"):
        np.testing.assert_array_equal(table[name], plain[name])

    traces = rpbench.open_traces(lab.store, "test")
    assert traces.objective.chunks
    assert traces.method.values.tolist() == [*table.method.values, "full", "full"]
    assert traces.is_reference.values.tolist() == [False] * 4 + [True] * 2
    np.testing.assert_array_equal(traces.time.max("point")[:4], table.time_total)
    references = traces.load().swap_dims(run="key").sel(key=table.reference_key)
    is_as_good = abs(references.objective - table.reference) <= abs(
        table.objective - table.reference
    )
    expected = references.time.where(is_as_good & (references.infeasibility <= 1e-4)).min("point")
    np.testing.assert_array_equal(table.time_to_match, expected)
    np.testing.assert_allclose(table.matched_speedup, expected / table.time_total)

    assert "matched speedup" in render(summary_table(table), "text")
    ends = [line.get_xdata()[-1] for line in plot(table, "convergence").axes[0].lines]
    assert {table.time_total.values[0], table.reference_time.values[0]} <= set(ends)
    heights = [list(line.get_ydata()) for line in plot(table, "speedup").axes[0].lines]
    assert pytest.approx(table.matched_speedup.values[[0, 2]]) in heights


def test_a_kill_loses_neither_the_trace_so_far_nor_a_result_whose_reruns_hang(lab):
    grid = {"method": "full", "solver": ["stuck", "stuck-in-reruns"]}
    table = lab.write(grid, timeout="3s", trace=True).run()
    assert table.status.values.tolist() == ["timeout", "solved"]
    assert "killed" in table.message.values[0]
    objectives = rpbench.open_traces(lab.store, "test").objective.values
    assert objectives[0, 0] == table.baseline.values[1]
    assert objectives[1, 0] != objectives[0, 0]


def test_traced_references_serve_an_experiment_that_has_no_result_yet(lab):
    grid = {"instance": {"family": "maxcut", "n": [8, 9]}, "k": 6}
    for name, trace in {"first": True, "second": True, "plain": False}.items():
        rpbench.run({"name": name, "grid": grid, "trace": trace}, lab.store, workers=1)
    assert (rpbench.open(lab.store, "second").time_to_match > 0).all()
    assert "time_to_match" not in rpbench.open(lab.store, "plain")
