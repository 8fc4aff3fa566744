"""`plan`, `run` and `status`, as a user types them."""

import subprocess
import sys

import pytest
import xarray as xr

from rpbench.cli import main

EXPERIMENT = """
memory = "1GB"

[[grid]]
instance = [{ family = "maxcut", n = [20, 30] }, { family = "maxcut", n = 90000 }]
method = ["variables", "sketch"]
k = "60%"
"""


def test_from_plan_to_status(tmp_path, monkeypatch, capsys):
    def rpbench(*arguments):
        with pytest.raises(SystemExit) as exit:
            main(arguments)
        assert exit.value.code == 0
        return subprocess.CompletedProcess(arguments, 0, *capsys.readouterr())

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "200")
    (tmp_path / "mine.toml").write_text(EXPERIMENT)
    planned = rpbench("plan", "mine.toml").stdout
    assert "0 done, 6 to do" in planned
    assert "Cannot fit" in planned and "method sketch is made for inequalities" in planned
    assert not (tmp_path / "results.zarr").exists()

    command = [sys.executable, "-m", "rpbench", "run", "mine.toml", "--workers", "2"]
    first = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "quality %" in first.stdout and "6/6 runs" in first.stderr
    assert (tmp_path / "plots/mine.png").read_bytes().startswith(b"\x89PNG")
    table = xr.open_zarr(tmp_path / "results.zarr", group="mine", consolidated=False)
    assert table.status.values.tolist()[::2] == ["solved", "solved", "out_of_memory"]

    second = rpbench("run", "mine.toml")
    assert "nothing to run" in second.stderr and second.stdout == first.stdout
    assert "2 solved, 3 not_applicable, 1 out_of_memory" in rpbench("status").stdout
