"""rows, show and init, and stores in a zip file or on the web."""

import json
import shutil
import sys
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

import rpbench
from rpbench import InputError
from rpbench.methods import METHODS
from tests.management.conftest import FAILING, PLUGIN

SHIPPED = Path(__file__).parents[2] / "results.zarr"


class Handler(SimpleHTTPRequestHandler):
    def log_request(self, *_):
        self.server.paths.append(self.path)

    def list_directory(self, path):
        return super().list_directory(path) if self.server.lists else self.send_error(403)


@pytest.fixture
def server(folder):
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=Path.cwd())) as server:
        server.socket.listen(128)
        server.url, server.paths, server.lists = f"http://127.0.0.1:{server.server_port}", [], True
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize("place", ["flat.zip", "nested.zip", "{}/away", "{}/nested.zip"])
def test_a_published_store_reads_like_the_folder(server, command, place):
    shutil.make_archive("flat", "zip", "away")
    shutil.make_archive("nested", "zip", ".", "away")
    store = place.format(server.url)
    table = rpbench.open(store)
    assert not any("/c." in path for path in server.paths)
    xr.testing.assert_identical(table.load(), rpbench.open("away").load())
    assert rpbench.load_solution(store, table.key[0]).y.size
    assert "4 solved" in command("status", store)
    assert "4 solutions copied" in command("merge", store, "--into", "copy")


def test_a_server_without_listings_needs_the_name(server):
    shutil.copytree(SHIPPED / "guedes-table2", "away/old one")
    assert rpbench.open(f"{server.url}/away", "old one").quality.max() > 0.9
    server.lists = False
    key = rpbench.open(f"{server.url}/away", "cuts").key[0]
    assert rpbench.load_solution(f"{server.url}/away", key).y.size
    with pytest.raises(InputError, match="does not list folders; name"):
        rpbench.open(f"{server.url}/away")
    with pytest.raises(InputError, match=r"rpbench 0.1, and its server"):
        rpbench.open(f"{server.url}/away", "old one")


def test_a_missing_chunk_is_an_error_and_no_fill_value(server):
    Path("away/cuts/objective/c.0").unlink()
    with pytest.raises(InputError, match="is missing"):
        rpbench.open(f"{server.url}/away").objective.load()


def test_a_published_store_that_cannot_be_read_or_changed(server, command):
    shutil.make_archive("away", "zip", "away")
    Path("cut.zip").write_bytes(Path("away.zip").read_bytes()[:999])
    assert "can only be read" in command("drop", "away.zip", "-e", "cuts", code=2)
    assert "no store at" in command("table", f"{server.url}/absent", code=2)
    for store in ("cut.zip", "http://127.0.0.1:1/store", "unheard-of://store"):
        assert "cannot read" in command("status", store, code=2)


@pytest.mark.parametrize("read", [pd.read_csv, pd.read_parquet])
def test_rows_holds_every_value(folder, command, read):
    path = "rows.parquet" if read is pd.read_parquet else "rows.csv"
    command("rows", "away", "--output", path)
    frame, table = read(path), rpbench.open("away")
    assert set(frame) == set(table) and list(frame.objective) == pytest.approx(
        table.objective.values, rel=1e-14
    )


def test_a_run_is_repeated_from_its_key(folder):
    for row in rpbench.rows("away", where={"seed >": 1, "k >=": "50%"}).itertuples():
        assert rpbench.show("away", row.key[:8], True).repeated.record[
            "objective"
        ] == pytest.approx(row.objective, rel=1e-9)
    assert rpbench.show("away", row.reference_key).record["method"] == "full"
    for prefix, message in {"": "several keys", "xyz": "no key"}.items():
        with pytest.raises(InputError, match=message):
            rpbench.show("away", prefix)


def test_a_run_of_the_release_is_repeated_from_its_experiment_file(folder):
    shutil.copytree(SHIPPED / "guedes-figure1-small", "old/figure")
    shutil.copy(SHIPPED / "zarr.json", "old")
    row = rpbench.rows("old", where={"n": 1000, "method": "variables"}).iloc[0]
    record = rpbench.show("old", row.key, repeat=True).repeated.record
    assert record["objective"] == pytest.approx(row.objective, rel=1e-6)


def test_a_failure_keeps_its_traceback_and_output(folder, command, monkeypatch):
    monkeypatch.setattr(METHODS, "_classes", dict(METHODS._all()))
    Path("failing.py").write_text(PLUGIN)
    Path("failing.toml").write_text(FAILING)
    rpbench.run("failing.toml", "failed", workers=1, progress=False)
    keys = dict(rpbench.rows("failed", output="rows.csv")[["status", "key"]].to_numpy())
    assert set(pd.read_csv("rows.csv").instance) == {"'=1+1"}
    for status, line in {"error": 16, "crashed": 14, "timeout": 15}.items():
        shown = command("show", "failed", keys[status])
        assert f'failing.py", line {line}' in shown and "output:\nlast words" in shown
    del METHODS._classes["failing"], sys.modules["rpbench_plugin_failing"]
    Path("failing.py").write_text(PLUGIN + "# edited")
    assert "with --plugin" in command("show", "failed", keys["error"], "--repeat", code=2)
    Path("failing.py").write_text(PLUGIN)
    assert command("show", "failed", keys["error"], "--repeat", code=1).count("ZeroDivision") == 3


def test_init_writes_a_project_and_overwrites_nothing(folder, command):
    command("init", "new")
    for profile in ("local", "slurm"):
        arguments = "new/experiments/first.toml", "--cluster", f"new/clusters/{profile}.toml"
        assert "core-hours" in command("plan", *arguments, "--store", "away")
    Path("new/clusters/local.toml").write_text("mine")
    assert command("init", "new").count("Kept") == 3
    assert Path("new/clusters/local.toml").read_text() == "mine"


@pytest.mark.parametrize(("solver", "text"), [("ipm", "ipm iteration 2"), ("clarabel", "pcost")])
def test_verbose_prints_iterations_beside_the_result(capfd, solver, text):
    with pytest.raises(SystemExit):
        rpbench.cli.main(["solve", "--family", "maxcut(n=9)", "--solver", solver, "-v", "--json"])
    output, errors = capfd.readouterr()
    assert text in errors and json.loads(output)["status"] == "solved"
