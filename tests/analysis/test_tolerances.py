"""Runs at different tolerances are judged by their own, and are pooled only on request."""

import pytest

from rpbench.analysis import (
    geometric_mean,
    paired_comparison,
    plot,
    render,
    success_rate,
    summary_table,
    view,
)

LOOSE = {"tolerance": 1e-3, "quality": 0.2}


def test_averages_pool_tolerances_only_on_request(table_of):
    table = table_of({}, LOOSE)  # the first row has no tolerance, like those of version 0.1
    means = geometric_mean(table)
    assert means.tolerance.values.tolist() == [1e-6, 1e-3]
    assert means["mean"].values == pytest.approx([0.8, 0.2])
    assert geometric_mean(table, pool="tolerance")["mean"].values == pytest.approx([0.4])
    assert summary_table(table)["quality"].tolist() == pytest.approx([0.8, 0.2])
    assert view(table).quality.sel({"tolerance": 1e-3}).values.item() == 0.2


def test_a_table_states_any_tolerance_but_the_default(table_of):
    assert "tolerance" not in summary_table(table_of({"tolerance": 1e-6}))
    assert "0.001" in render(summary_table(table_of(LOOSE)), "text")


def test_a_point_is_feasible_or_not_by_its_own_tolerance(table_of):
    table = table_of(*({"tolerance": t, "residual": 5e-4} for t in (1e-6, 1e-3)))
    assert success_rate(table)["rate"].values.tolist() == [0, 1]


def test_pairs_share_their_tolerance_or_state_both(table_of):
    rival = {"method": "refine"}
    table = table_of({}, LOOSE, rival | {"quality": 0.8001}, rival | LOOSE | {"quality": 0.2001})
    paired = paired_comparison(table, "variables", "refine")
    assert paired.tolerance.values.tolist() == [1e-6, 1e-3]
    assert (paired.lower.values.tolist(), paired.equal.values.tolist()) == ([1, 0], [0, 1])
    across = paired_comparison(table_of({}, rival | LOOSE), "variables", "refine")
    assert (across.tolerance.item(), across.second_tolerance.item()) == (1e-6, 1e-3)


def test_plots_keep_tolerances_apart(table_of):
    table = table_of({}, LOOSE)
    legend = [text.get_text() for text in plot(table, "quality-time").legends[0].texts]
    assert legend == ["tolerance = 1e-06", "tolerance = 0.001"]
    assert len(plot(table, "profile").axes) == 2
    assert len(plot(table, "profile", pool="tolerance").axes) == 1
