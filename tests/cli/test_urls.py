"""A file:// URL is a path. Nothing is written to any other URL."""

import shutil
from pathlib import Path

import pytest

import rpbench
from rpbench.analysis import save_plot, save_report
from rpbench.cli import main
from rpbench.paths import user_path

SHIPPED = Path(__file__).parents[2] / "results.zarr"
NAME = "guedes-table1"
EXPERIMENT = '[[grid]]\ninstance = { family = "maxcut", n = 8 }\nmethod = "full"\n'


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "tiny.toml").write_text(EXPERIMENT)
    return tmp_path


def exit_code(*arguments):
    with pytest.raises(SystemExit) as exit:
        main(list(map(str, arguments)))
    return exit.value.code


@pytest.mark.parametrize(
    "arguments",
    [
        ["run", "tiny.toml", "--store", "memory://x"],
        ["plan", "tiny.toml", "--store", "memory://x"],
        ["run", "memory://x"],
        ["run", "tiny.toml", "--cluster", "memory://x"],
        ["drop", "memory://x", "-e", NAME],
        ["rename", "memory://x", NAME, "new"],
        ["merge", SHIPPED, "--into", "memory://x"],
        ["plot", SHIPPED, "-e", NAME, "-o", "memory://x.png"],
        ["report", SHIPPED, "-e", NAME, "-o", "memory://x.html"],
        ["export", "--family", "maxcut(n=8)", "-o", "memory://x"],
        ["solve", "--family", "maxcut(n=8)", "-o", "memory://x"],
        ["solve", "memory://x"],
    ],
)
def test_a_command_refuses_a_url(folder, capsys, arguments):
    assert exit_code(*arguments) == 2
    error = capsys.readouterr().err
    assert "memory://x" in error and "is a URL" in error
    assert [path.name for path in folder.iterdir()] == ["tiny.toml"]


@pytest.mark.parametrize(
    "call",
    [
        lambda: rpbench.run("tiny.toml", "memory://x"),
        lambda: rpbench.run("tiny.toml", Path("memory://x")),
        lambda: rpbench.run("tiny.toml", "simplecache::memory://x"),
        lambda: rpbench.run("tiny.toml", "file://relative/x"),
        lambda: save_plot(rpbench.open(SHIPPED, NAME), "quality", "memory://x.png"),
        lambda: save_report(SHIPPED, "memory://x.html", [NAME]),
    ],
)
def test_a_function_refuses_a_url(folder, call):
    with pytest.raises(rpbench.InputError, match="is a URL"):
        call()
    assert [path.name for path in folder.iterdir()] == ["tiny.toml"]


def test_file_urls_name_stores_and_outputs(folder):
    store, output = folder / "my runs" / "a.zarr", folder / "my runs" / "a.dat-s"
    assert exit_code("run", "tiny.toml", "--store", store.as_uri(), "--workers", 1) == 0
    assert exit_code("export", "--family", "maxcut(n=8)", "-o", output.as_uri()) == 0
    assert {path.name for path in store.parent.iterdir()} == {"a.zarr", "a.dat-s", "plots"}
    assert rpbench.open(f"file://localhost{store}", "tiny").status.values.tolist() == ["solved"]


def test_a_folder_with_a_colon_in_its_name_can_still_be_named(folder):
    shutil.copytree(SHIPPED / NAME, folder / "memory:" / "x" / NAME)
    shutil.copy(SHIPPED / "zarr.json", folder / "memory:" / "x")
    assert exit_code("status", "./memory:/x") == 0
    assert user_path("12:30/a:b") == Path("12:30/a:b")
