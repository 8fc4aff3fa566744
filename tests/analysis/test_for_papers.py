"""Tables and figures that can go into a paper unchanged."""

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.figure import Figure

import rpbench
from rpbench.analysis import plot, render, summary_table
from rpbench.analysis.plots.kinds import KINDS


def test_methods_side_by_side_with_their_spread_and_the_best(table_of):
    qualities = {"a": [0.25, 1.0], "b": [0.6, 0.6]}
    rows = [{"method": name, "quality": q} for name, own in qualities.items() for q in own]
    table = table_of(*rows, {"method": "b", "status": "timeout"})
    summary = summary_table(table, select="quality", across="method", spread="std", mark_best=True)
    head, _, row = render(summary, "markdown").splitlines()[:3]
    assert [cell.strip() for cell in head.split("|")[-4:-1]] == [
        "quality % a",
        "quality % b",
        "remarks",
    ]
    assert [cell.strip() for cell in row.split("|")[-4:-1]] == [
        "50.00 \u00b1 53.03",
        "**60.00 \u00b1 0.00**",
        "b: 1 timeout",
    ]
    assert r"\textbf{60.00 $\pm$ 0.00}" in render(summary, "latex")
    summary = summary_table(table, select=["time_total", "quality", "k"], spread="interval")
    assert render(summary).split()[:6] == ["method", "time", "(s)", "quality", "%", "k"]
    assert (summary["quality_low"][0], summary["quality_high"][0]) == pytest.approx((0.25, 1))


@pytest.mark.parametrize("width", [60, 80])
def test_a_text_table_fits_and_loses_no_cell(swept, width):
    summary = summary_table(rpbench.open(swept))
    narrow, wide = render(summary, "text", width), render(summary)
    assert max(map(len, narrow.splitlines())) <= width < max(map(len, wide.splitlines()))
    assert all(word in narrow for word in wide.split() if "--" not in word and word != "remarks")


@pytest.mark.parametrize("kind", KINDS)
def test_nothing_is_clipped_or_overprinted_in_a_column(swept, kind):
    figure = plot(rpbench.open(swept).load(), kind, size=3.3)
    figure.draw_without_rendering()
    boxes = [part.get_tightbbox() for part in (*figure.axes, *figure.legends, *figure.texts)]
    assert figure.get_figwidth() == 3.3
    assert all(figure.bbox.padded(1).contains(*corner) for box in boxes for corner in box.corners())
    assert not any(a.padded(-1).overlaps(b) for at, a in enumerate(boxes) for b in boxes[:at])


def test_the_users_axes_and_settings_are_obeyed(table_of):
    table = table_of({"k_spec": "5"}, {"k_spec": "6"})
    with mpl.rc_context({"font.size": 13, "axes.prop_cycle": mpl.cycler(color=["red", "blue"])}):
        figure = Figure()
        assert plot(table, "quality-time", ax=(axes := figure.subplots())) is figure
        own = plot(table, size=(4, 3), footnote=False)
    assert [text.get_text() for text in axes.get_legend().texts] == ["k = 5", "k = 6"]
    assert axes.lines[0].get_color() == "red" and not figure.texts
    assert own.axes[0].xaxis.label.get_size() == 13 and not own.texts
    np.testing.assert_array_equal(own.get_size_inches(), (4, 3))
