"""`table`, `plot` and `report`, and what all commands share."""

import csv
import subprocess
import sys

import pytest

from rpbench.cli import main


@pytest.fixture
def rpbench(capsys):
    def call(*arguments):
        with pytest.raises(SystemExit) as exit:
            main([str(argument) for argument in arguments])
        return exit.value.code, *capsys.readouterr()

    return call


def test_table_takes_grouping_columns_and_conditions(rpbench, swept):
    code, out, _ = rpbench(
        "table", swept, "--experiment", "swept", "--format", "csv", "--by", "instance,seed",
        "--column", "reference", "--where", "k=60%", "--where", "n=30", "--pool", "density",
    )  # fmt: skip
    rows = list(csv.DictReader(out.splitlines()))
    assert code == 0
    assert [(row["seed"], row["runs"]) for row in rows] == [("0", "2"), ("1", "2")] * 2
    assert len({row["reference"] for row in rows}) == 2


def test_plot_and_report_write_their_files(rpbench, store_of, tmp_path):
    store = store_of("only", {"status": "timeout"})
    assert rpbench("plot", store, "--kind", "feasibility", "--output", tmp_path / "a.svg")[0] == 0
    assert "0/1" in (tmp_path / "a.svg").read_text()
    assert rpbench("report", store, "--output", tmp_path / "a.html")[0] == 0
    assert "1 timeout" in (tmp_path / "a.html").read_text()


def test_a_warning_is_one_line_beside_a_clean_table(rpbench, store_of):
    store = store_of("mixed", {"cpu": "Xeon"}, {"cpu": "EPYC"})
    code, out, err = rpbench("table", store, "--format", "csv")
    assert (code, len(out.splitlines()), len(err.splitlines())) == (0, 2, 1)
    assert err.startswith("warning: Times come from 2 kinds of hardware")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["table"], "add --experiment with one of first, second"),
        (["table", "-e", "frist"], "did you mean 'first'"),
        (["table", "-e", "first", "--where", "n"], "is not COLUMN=VALUE"),
        (["plot", "-e", "first", "-o", "file/\x1b.png"], r"cannot write file/\x1b.png"),
    ],
)
def test_bad_input_gets_one_message(rpbench, store_of, tmp_path, monkeypatch, arguments, message):
    store_of("first", {})
    store_of("second", {})
    (tmp_path / "file").touch()
    monkeypatch.chdir(tmp_path)
    code, out, err = rpbench(*arguments)
    assert (code, out, len(err.splitlines())) == (2, "", 1)
    assert message in err


def test_help_imports_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "rpbench", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "pandas", "pydantic", "dask", "matplotlib", "pooch"}
