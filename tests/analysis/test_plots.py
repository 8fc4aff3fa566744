import numpy as np
import pytest
from matplotlib.text import Text
from scipy.stats import gmean

from rpbench import InputError
from rpbench.analysis import plot, save_plot
from rpbench.analysis.plots.kinds import KINDS
from rpbench.analysis.plots.series import distinct_styles
from rpbench.traces import TracePoint, encode_trace

NAN = np.nan


def words(figure):
    return " ".join(" ".join(text.get_text() for text in figure.findobj(Text)).split())


def curves(figure, panel=0):
    return [line.get_xydata() for line in figure.axes[panel].lines]


def has_curve(figure, points):
    return any(
        curve.shape == np.shape(points) and np.allclose(curve, points) for curve in curves(figure)
    )


def test_the_quality_plot_has_the_means_their_spread_the_baseline_and_the_failures(measured):
    figure = plot(measured)
    rows = measured.to_dataframe()
    for query in ("k_spec == '60%' and density == 1", "method == 'trivial'"):
        quality = rows.query(query).groupby("n")["quality"]
        assert has_curve(figure, np.c_[[30, 50], 100 * quality.apply(gmean)])
        bands = [path.vertices for band in figure.axes[0].collections for path in band.get_paths()]
        edges = [100 * quality.min().min(), 100 * quality.max().max()]
        assert any(np.allclose([band[:, 1].min(), band[:, 1].max()], edges) for band in bands)
    failed = rows[rows["status"] == "infeasible"].groupby("n").size()
    counts = {text.get_position()[0]: int(text.get_text()) for text in figure.axes[0].texts}
    assert counts == failed.to_dict()
    assert "k = 20%, density = 0.1 [8 infeasible of 8]" in words(figure)


def test_the_baseline_needs_no_run_of_its_own(table_of):
    figure = plot(table_of({"baseline": 7.0}, {"n": 900, "instance": "G2", "baseline": 6.0}))
    assert has_curve(figure, [[800, 70], [900, 60]])
    assert "trivial solution" in words(figure)


def test_a_panel_with_nothing_to_draw_says_so(table_of):
    unreferenced = {"family": "max2sat", "instance": "F1", "relative_time": NAN}
    figure = plot(table_of({"relative_time": 0.5}, unreferenced), kind="relative-time")
    empty = {axes.get_title(): "no run has this measure" in words(axes) for axes in figure.axes}
    assert empty == {"maxcut": False, "max2sat": True}


def test_with_one_n_the_axis_is_what_varies(table_of):
    by_k = plot(table_of({}, {"k_spec": "20%", "quality": 0.9}))
    assert has_curve(by_k, [[10, 80], [20, 90]])
    by_file = plot(table_of({"instance": "G10"}, {"instance": "G2"}))
    assert [tick.get_text() for tick in by_file.axes[0].get_xticklabels()] == ["G2", "G10"]


def test_each_family_has_its_panel_and_measure(table_of):
    gap = {"family": "sat2-gap", "instance": "f", "objective": 0.0, "reference": 0.0}
    labels = [axes.get_ylabel() for axes in plot(table_of({}, gap)).axes]
    assert labels == ["quality (%)", "runs that stay feasible (%)"]


def test_any_measures_can_be_drawn_against_k(table_of):
    table = table_of({"k_spec": "80", "bound": 14.0}, {"k_spec": "90", "k": 90, "bound": 12.0})
    figure = plot(table, measure=["bound", "reference"], x="k")
    assert has_curve(figure, [[80, 14], [90, 12]])
    assert has_curve(figure, [[80, 10], [90, 10]])


@pytest.mark.parametrize("kind", ["quality", "quality-time"])
def test_an_infeasible_point_is_ringed(table_of, kind):
    ring = "infeasible in the original"
    assert ring in words(plot(table_of({"cone_violation": 0.1}), kind))
    assert ring not in words(plot(table_of({}), kind))


def test_the_feasibility_map_holds_the_shares(table_of):
    sparse = {"density": 0.1}
    table = table_of(
        {}, sparse, sparse | {"status": "infeasible"}, {"k_spec": "5%", "residual": 1.0}
    )
    shares = plot(table, "feasibility").axes[0].images[0].get_array().filled(NAN)
    np.testing.assert_array_equal(shares, [[NAN, 50], [0, 100]])


def test_the_profile_follows_dolan_and_more(table_of):
    full = {"method": "full"}
    table = table_of(
        {"instance": "a", "time_total": 1.0}, full | {"instance": "a", "time_total": 4.0},
        {"instance": "b", "time_total": 6.0}, full | {"instance": "b", "time_total": 3.0},
        {"instance": "c", "status": "timeout"}, full | {"instance": "c", "quality": 1.0},
        {"instance": "d", "residual": 1.0}, full | {"instance": "d", "status": "error"},
        {"instance": "e"}, full | {"instance": "e", "status": "pending"},
        {"instance": "a", "method": "trivial", "time_total": 0.001},
    )  # fmt: skip
    unprojected, variables = curves(plot(table, "profile"))
    np.testing.assert_allclose(unprojected[:-1], [[1, 50], [4, 75]])
    np.testing.assert_allclose(variables[:-1], [[1, 25], [2, 50]])
    assert curves(plot(table, "profile", min_quality=0.9))[0][:, 1].max() == 25


def test_phases_are_stacked(table_of):
    figure = plot(table_of({"time_sample": 1.0, "time_project": 2.0, "time_solve": 4.0}), "phases")
    bars = [(bar.get_x(), bar.get_width()) for bar in figure.axes[0].patches]
    assert bars == [(0, 1), (1, 2), (3, 4), (7, 0)]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"status": "error"}, "1 error"),
        ({"status": "pending"}, "1 pending"),
        ({"superseded": 1}, "No runs"),
    ],
)
def test_a_plot_without_answers_says_why(table_of, kind, change, said):
    assert said in words(plot(table_of(change), kind))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_draws_names_as_text(table_of, hostile, kind):
    named = {"instance": hostile, "method": "_" + hostile, "quality": 0.0}
    trace = encode_trace([TracePoint(0.1, 1.0, NAN, 0.0, False), TracePoint(1, 2, NAN, 0, False)])
    named |= {"matched_speedup": 2.0, "trace_json": trace, "reference": 3.0}
    figure = plot(table_of({}, named, {"method": "full"}), kind, title=hostile)
    figure.draw_without_rendering()  # "$\frac{$" as mathematics would raise
    assert "_=1+1" in words(figure)
    assert "\x1b" not in words(figure)


@pytest.mark.parametrize("joined", [True, False])
@pytest.mark.parametrize(
    "sizes", [(1, 1, 12), (1, 3, 2), (4, 3, 3), (9, 2, 2), (2, 1, 9), (4, 4, 1), (7, 10, 2)]
)
def test_no_two_series_look_alike(sizes, joined):
    styles = distinct_styles([tuple(map(str, place)) for place in np.ndindex(sizes)], joined)
    assert len({str(style) for style in styles}) == np.prod(sizes)


@pytest.mark.parametrize(
    ("kind", "options"), [("quality-time", {}), ("quality", {"x": "instance"})]
)
def test_points_without_lines_differ_in_their_marks(table_of, kind, options):
    rows = [{"method": m, "density": d} for m in ("a", "b") for d in (0.1, 0.2, 0.5, 1.0)]
    handles = plot(table_of(*rows), kind, **options).legends[0].legend_handles
    assert len({(mark.get_color(), mark.get_marker()) for mark in handles}) == 8


def test_generated_instances_are_named_by_what_differs(table_of):
    names = [
        f"random-qp(q=1000, {own}data_density=0.9)" for own in ("", "radius=2, ", "radius=5, ")
    ]
    figure = plot(table_of(*({"instance": name} for name in names)), x="instance")
    ticks = [tick.get_text() for tick in figure.axes[0].get_xticklabels()]
    assert ticks == ["defaults", "radius=2", "radius=5"]


def test_a_narrow_logarithmic_axis_has_several_numbers(table_of):
    table = table_of({"relative_time": 0.8}, {"n": 900, "relative_time": 1.2})
    axes = plot(table, "relative-time").axes[0]
    assert sum(0.8 <= tick <= 1.2 for tick in axes.get_yticks()) >= 3


@pytest.mark.parametrize(
    ("name", "start"), [("a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF"), ("a.svg", b"<?xml")]
)
def test_the_extension_chooses_the_format(table_of, tmp_path, name, start):
    assert (
        save_plot(table_of({}), "quality", tmp_path / "new" / name).read_bytes().startswith(start)
    )


@pytest.mark.parametrize(
    ("kind", "name", "options", "message"),
    [
        ("quality", "a.jpg", {}, "must end in .png"),
        ("qualty", "a.png", {}, "did you mean 'quality'"),
        ("phases", "a.png", {"x": "k"}, "takes no x"),
        ("quality", "a.png", {"measure": "status"}, "holds text"),
        ("profile", "a.png", {"min_quality": 95}, "between 0 and 1"),
    ],
)
def test_bad_options_are_refused(table_of, tmp_path, kind, name, options, message):
    with pytest.raises(InputError, match=message):
        save_plot(table_of({}), kind, tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


def test_a_profile_says_how_poor_the_answers_of_a_series_are(table_of):
    full = {"method": "full", "quality": 1.0, "time_total": 9.0}
    table = table_of({"quality": 0.3}, {"method": "refine", "quality": NAN}, full)
    assert "variables (quality down to 30%)" in words(plot(table, "profile"))
    assert "refine (1 of unknown quality)" in words(plot(table, "profile"))
    assert "quality down" not in words(plot(table, "profile", min_quality=0.9))


@pytest.mark.parametrize("kind", ["speedup", "convergence"])
def test_plots_of_traces_say_how_to_get_them(measured, kind):
    assert "trace = true" in words(plot(measured, kind))
