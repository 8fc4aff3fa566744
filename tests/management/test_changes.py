"""merge, drop and rename."""

import shutil
from dataclasses import replace
from io import StringIO
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import rpbench
from benchmarks.faults import chore_test
from rpbench import InputError
from rpbench.store.frames import with_columns
from rpbench.store.layout import Layout, experiment_names
from rpbench.store.writer import open_writer

SHIPPED = Path(__file__).parents[2] / "results.zarr"


def edit(store, **columns):
    """Set these columns in every row."""
    with open_writer(Layout.of(store, "cuts")) as writer:
        runs = writer.contents.runs
        kinds = {name: object if isinstance(x, str) else float for name, x in columns.items()}
        filled = {name: np.full(len(runs), x, kinds[name]) for name, x in columns.items()}
        writer.replace(replace(writer.contents, runs=with_columns(runs, filled)))


def test_merging_carries_references_traces_and_solutions_and_can_be_repeated(folder, command):
    assert "2 runs added, 2 replaced" in command("merge", "away", "--into", "home")
    table = rpbench.open("home").load()
    assert sorted(table.seed.values) == [0, 0, 1, 1, 2, 2]
    assert ((table.quality > 0.5) & (table.matched_speedup > 0)).all()
    assert (rpbench.open_traces("home").time.count("point") > 1).sum() == 4 + 2
    assert all(rpbench.load_solution("home", key).blocks for key in table.key)
    assert "0 runs added, 4 already there\n" in command("merge", "away", "--into", "home")
    xr.testing.assert_identical(rpbench.open("home").load(), table)
    assert xr.open_datatree("home", engine="zarr", consolidated=False)["cuts"].sizes["run"] == 6


@pytest.mark.parametrize("status", ["pending", "timeout", "inaccurate"])
def test_an_answer_is_never_lost_in_either_direction(folder, status):
    edit("away", status=status, objective=np.nan, finished="9999")
    for number, stores in enumerate((["home", "away"], ["away", "home"])):
        rpbench.merge(stores, f"both{number}")
        rows = rpbench.rows(f"both{number}")
        assert set(zip(rows.seed, rows.status, strict=True)) == {
            *((0, "solved"), (1, "solved"), (2, status))
        }


def test_answers_that_differ_are_reported_and_keep_their_own_solutions(folder):
    edit("away", objective=-1.0)
    (report,) = rpbench.merge("away", "home")
    rows = rpbench.rows("home", where={"seed": 1})
    assert set(report.conflicts) == set(rows.key) and "2 conflicts" in str(report)
    assert (rows.objective > 0).all() and report.solutions == 2


def test_two_versions_of_a_method_are_not_averaged(folder):
    rpbench.drop("away", "cuts", {"seed": 1})
    edit("away", method_key="edited", finished="9999")
    assert rpbench.merge("away", "home")[0].superseded == 4
    assert set(rpbench.rows("home", where={"superseded": False}).seed) == {2}


def test_a_store_of_the_release_is_merged_whole(folder):
    shutil.copytree(SHIPPED / "guedes-table2", "old/guedes-table2")
    shutil.copy(SHIPPED / "zarr.json", "old")
    rpbench.merge("old", "new")
    old = rpbench.open("old").load()
    xr.testing.assert_equal(rpbench.open("new")[list(old)].load(), old)
    assert "guedes-table2" in xr.open_datatree("new", engine="zarr", consolidated=False)


def test_dropping_says_how_many_and_asks(folder, command, monkeypatch):
    arguments = "drop", "away", "-e", "cuts", "--where", "n>11", "--where", "seed!=1"
    monkeypatch.setattr("sys.stdin", StringIO("n\n"))
    assert "1 of the 4 rows" in command(*arguments, code=1)
    assert "add --yes" in command(*arguments, code=2)
    (key,) = rpbench.rows("away", where={"n": 12, "seed": 2}).key
    command(*arguments, "--yes")
    assert len(rpbench.rows("away")) == 3 and not Path("away/_solutions", key).exists()
    assert "did you mean 'solved'" in command(*arguments[:4], "--where", "status!=sloved", code=2)
    assert rpbench.drop("away", "cuts") == 3
    assert not experiment_names("away") and not any(Path("away/_solutions").glob("*/*"))


def test_a_renamed_experiment_keeps_its_solutions_when_the_old_name_is_reused(folder, command):
    before = rpbench.open("home").load()
    command("rename", "home", "cuts", "first")
    rpbench.merge("away", "home")
    xr.testing.assert_identical(rpbench.open("home", "first").load(), before)
    assert all(rpbench.load_solution("home", key).blocks for key in before.key)
    assert "already has" in command("rename", "home", "cuts", "first", code=2)
    with pytest.raises(InputError, match="one of cuts, first"):
        rpbench.open("home")


@pytest.mark.parametrize(
    "change",
    [
        lambda: rpbench.merge("away", "home"),
        lambda: rpbench.merge("home", "away"),
        lambda: rpbench.drop("home", "cuts"),
        lambda: rpbench.rename("home", "cuts", "new"),
    ],
)
def test_a_running_experiment_is_refused(folder, change):
    with open_writer(Layout.of("home", "cuts")), pytest.raises(InputError, match="running"):
        change()


def test_a_kill_leaves_the_old_rows_or_the_new_ones(folder):
    assert chore_test(folder / "home", folder / "away", "cuts", kills=3).total() == 3
