import shutil
from pathlib import Path

import pytest

import rpbench
from rpbench.cli import main

PLUGIN = """
import ctypes, time
from rpbench.methods import METHODS
from rpbench.methods.trivial import Trivial

@METHODS.register
class Failing(Trivial):
    name = "failing"
    how: str

    def reduce(self, problem, sample):
        print("last words")
        if self.how == "crash":
            ctypes.string_at(0)
        time.sleep(60 * (self.how == "hang"))
        return 1 / 0
"""
FAILING = """
plugins = ["failing.py"]
timeout = "2s"
reference = "none"
[[grid]]
instance = { family = "maxcut", n = 8, label = "=1+1" }
method = { name = "failing", how = ["raise", "crash", "hang"] }
"""


@pytest.fixture(scope="session")
def originals(tmp_path_factory):
    """Two stores of one experiment. Of its runs, `home` has seeds 0 and 1, and `away` 1 and 2."""
    folder = tmp_path_factory.mktemp("stores")
    (folder / "graph.txt").write_text("".join(f"{i} {i % 11 + 1}\n" for i in range(1, 12)))
    for store, seeds in {"home": [0, 1], "away": [1, 2]}.items():
        instances = [{"family": "maxcut", "n": 12}, {"path": str(folder / "graph.txt")}]
        grid = {"instance": instances, "projector": "gaussian", "k": "90%", "seed": seeds}
        experiment = {"name": "cuts", "grid": grid, "save_solutions": True}
        experiment |= {"trace": True} if store == "away" else {"reference": "none"}
        rpbench.run(experiment, folder / store, workers=1, progress=False)
    return folder


@pytest.fixture
def folder(originals, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(originals, tmp_path / "work"))
    return Path()


@pytest.fixture
def command(capfd):
    def run(*arguments, code=0):
        with pytest.raises(SystemExit) as exit:
            main(list(map(str, arguments)))
        output, errors = capfd.readouterr()
        assert exit.value.code == code, errors
        return output + errors

    return run
