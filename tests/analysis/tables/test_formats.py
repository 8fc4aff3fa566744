import csv
import io
import re

import pandas as pd
import pytest
from markdown_it import MarkdownIt

from rpbench import InputError
from rpbench.analysis import render, summary_table


@pytest.fixture
def summary(table_of, hostile):
    return summary_table(table_of({"instance": hostile, "gain": -0.5}, {"instance": "-2\n3"}))


def test_csv_keeps_every_number(measured):
    summary = summary_table(measured)
    read = pd.read_csv(io.StringIO(render(summary, "csv")))
    numbers = summary.select_dtypes("number")
    pd.testing.assert_frame_equal(read[list(numbers)], numbers, check_dtype=False, rtol=1e-11)


@pytest.mark.parametrize("delimiter", [",", ";"])
def test_no_text_is_a_formula_in_a_spreadsheet(summary, delimiter):
    rows = list(csv.reader(io.StringIO(render(summary, "csv")), delimiter=delimiter))
    assert len(rows) == 3
    risky = [cell for row in rows for cell in row if re.match(r"\s*[-=+@]", cell)]
    assert risky == (["-0.5"] if delimiter == "," else [])


def test_text_has_no_control_characters(summary):
    text = render(summary, "text")
    assert r"[red]a_b|c&d%\x1b[2J" in text
    assert all(line.isprintable() for line in text.splitlines())


def test_markdown_renders_names_as_they_are(summary, hostile):
    tokens = MarkdownIt().enable("table").parse(render(summary, "markdown"))
    parts = [part for token in tokens for part in token.children or ()]
    assert {part.type for part in parts} == {"text"}
    assert hostile.replace("\x1b", r"\x1b") in [part.content for part in parts]
    assert sum(token.type == "tr_open" for token in tokens) == 3


def test_latex_has_only_its_own_commands(summary):
    latex = render(summary, "latex")
    assert set(re.findall(r"\\([a-z]+)", latex)) == {
        *("begingroup", "endgroup", "def", "rpbenchtable", "sbox", "usebox", "ifdim", "fi", "wd"),
        *("linewidth", "tabcolsep", "scriptsize", "tiny", "noindent", "raggedright"),
        *("shortstack", "strut", "ifdefined", "resizebox", "smallskip"),
        "begin", "end", "toprule", "midrule", "bottomrule", "par", "footnotesize", "textbackslash",
        "textless", "textgreater", "textbar",
    }  # fmt: skip
    bare = re.sub(r"\\.|(?<=[{}])%\n", "", latex)
    assert not set("$%_#") & set(bare)
    assert bare.count("{") == bare.count("}")
    assert len({line.count("&") for line in bare.splitlines() if "&" in line}) == 1


def test_a_summary_may_be_filtered_before_it_is_rendered(measured):
    summary = summary_table(measured)
    lines = render(summary.loc[summary["method"] == "trivial", ["n", "quality"]]).splitlines()
    assert lines[0].split() == ["n", "quality", "%"]
    assert [line.split()[0] for line in lines[2:4]] == ["30", "50"]


def test_an_unknown_format_is_refused(summary):
    with pytest.raises(InputError, match="did you mean 'latex'"):
        render(summary, "latx")
