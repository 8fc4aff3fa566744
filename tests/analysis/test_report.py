"""The report, as headless Chromium shows it."""

import os
import shutil

import pytest

from rpbench import InputError
from rpbench.analysis import save_report

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-sync"]


@pytest.fixture
def page():
    names = (os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    browser = next(filter(None, map(shutil.which, names)), None)
    if browser is None:
        pytest.skip("needs Chromium on PATH, or its path in CHROMIUM")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=browser, args=QUIET)
        yield chromium.new_page(offline=True)
        chromium.close()


def test_the_page_works_offline_sorts_and_keeps_names_as_text(page, store_of, hostile, tmp_path):
    done = {"cpu": hostile, "host": "node1", "threads": 1, "finished": "2026-01-01T00:00:00"}
    store = store_of(
        "a <b>sweep",
        done | {"instance": "G10", "time_total": 9.0},
        done | {"instance": "G2", "time_total": 100.0},
        done | {"instance": hostile, "time_total": 20.0},
        done | {"instance": "G3", "status": "timeout", "message": "killed after 61 s"},
        done | {"instance": "G3", "status": "timeout", "message": "killed after 62.5 s"},
        done | {"instance": "G3", "status": "error", "message": hostile},
        description=hostile,
        experiment_file="# </pre><script>alert(1)</script>\nk = 80",
    )
    address = save_report(store, tmp_path / "report.html").as_uri()
    events = []
    page.on("request", lambda request: events.append(request.url))
    for trouble in ("console", "dialog", "pageerror"):
        page.on(trouble, lambda event: events.append(event))
    page.goto(address)

    assert "6 runs of variables, on 4 instances" in page.locator(".findings").inner_text()
    assert "2 timeout, 1 error" in page.locator(".findings").inner_text()
    shown = hostile.replace("\x1b", r"\x1b")
    page.select_option("[name=instances]", shown)
    page.select_option("[name=x]", "time")
    for _ in range(20):  # the point may still move, as Plotly fits the margins
        page.locator(".scatterlayer .point").first.hover(force=True)
        page.wait_for_timeout(100)
        if page.locator(".hovertext").count():
            break
        page.mouse.move(0, 0)
    tooltip = page.locator(".hovertext").first.text_content()
    assert shown in tooltip and "key " in tooltip
    page.check("[name=logy]")
    assert page.evaluate("document.querySelector('.chart').layout.yaxis.type") == "log"
    page.locator(".legendtoggle").first.click()
    page.wait_for_selector(".scatterlayer .point", state="detached")
    for kind in ("phases", "profile", "time_total"):
        page.select_option("[name=y]", kind)
    assert page.locator("section h2").inner_text() == "a <b>sweep"
    assert page.locator("pre").inner_text().startswith("# </pre><script>")
    assert "node1" in page.locator(".provenance").inner_text()
    assert page.locator(".failures td:nth-child(3)").all_inner_texts() == ["2", "1"]

    def sorted_by(heading):
        page.locator(".summary th", has_text=heading).click()
        return page.locator(".summary td:first-child").all_inner_texts()

    assert sorted_by("time") == ["G10", shown, "G2", "G3"]
    assert sorted_by("time") == ["G2", shown, "G10", "G3"]
    assert sorted_by("instance") == [shown, "G2", "G3", "G10"]
    assert events == [address]


def test_a_report_covers_the_chosen_experiments_even_if_pending(store_of, tmp_path):
    store_of("left-out", {})
    store = store_of("waiting", {"status": "pending"})
    text = save_report(store, tmp_path / "r.html", ["waiting"]).read_text()
    assert "1 run: 0 solved, 1 pending" in text
    assert "left-out" not in text
    with pytest.raises(InputError, match=r"must end in \.html"):
        save_report(store, tmp_path / "r.pdf")


def test_a_plot_with_too_many_series_does_not_stop_the_report(store_of, tmp_path):
    store = store_of("wide", *({"k_spec": str(k), "k": k} for k in range(1, 150)))
    text = save_report(store, tmp_path / "r.html").read_text()
    assert "149 runs: 149 solved" in text
    assert "too many runs or series" in text
