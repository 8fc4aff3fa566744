"""The tutorial works as it is written."""

import os
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", (ROOT / page).read_text(), re.DOTALL | re.MULTILINE)


def test_every_block_of_the_tutorial_runs(tmp_path):
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    for language, code in blocks("docs/tutorial.md"):
        if language == "toml":
            (tmp_path / "cuts.toml").write_text(code)
            continue
        command = {"sh": ["sh", "-ec"], "python": [sys.executable, "-c"]}[language]
        done = subprocess.run([*command, code], cwd=tmp_path, env=environment, capture_output=True)
        assert done.returncode == 0, done.stderr.decode()
    assert {"cut.txt", "report.html", "against-k.png"} < {path.name for path in tmp_path.iterdir()}


def test_the_plug_in_in_the_manual_is_the_example():
    assert blocks("docs/extending.md")[0][1] == (ROOT / "examples/orthogonal.py").read_text()
