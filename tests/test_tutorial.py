"""The tutorial and the plug-ins in the manual work as they are written."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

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


def test_the_plug_ins_in_the_manual_are_the_examples():
    shown = [code for language, code in blocks("docs/extending.md") if language == "python"]
    names = ["orthogonal.py", "count_sketch.py", "subspace.py"]
    names += ["correlation.py", "newton.py", "plain_csdp.py"]
    assert shown == [(ROOT / "examples" / name).read_text() for name in names]


def solve_maxcut(method, k, *options, plugin="subspace"):
    """Solve in another process, so that the plug-in stays out of this one's registry."""
    command = [sys.executable, "-m", "rpbench", "solve", "--json", "--method", method, "--k", k]
    command += ["--plugin", f"examples/{plugin}.py", "--family", "maxcut(n=60, edge_density=0.3)"]
    return json.loads(subprocess.check_output([*command, *options], cwd=ROOT))


def test_the_example_method_agrees_with_the_built_in_one():
    example, built_in = solve_maxcut("subspace", "50%"), solve_maxcut("variables", "50%")
    assert example["status"] == "solved"
    assert example["residual"] < 1e-6
    assert example["reduced_trace"] > 0
    for column in ("objective", "quality", "certified_quality"):
        assert example[column] == pytest.approx(built_in[column], rel=1e-5)


def test_the_example_method_reports_an_infeasible_projection():
    assert solve_maxcut("subspace", "5%")["status"] == "infeasible"


def test_the_example_family_and_solver():
    def solve(plugin, *options):
        command = [sys.executable, "-m", "rpbench", "solve", "--json", "--plugin", plugin]
        return json.loads(subprocess.check_output([*command, *options], cwd=ROOT / "examples"))

    row = solve("correlation.py", "--family", "correlation(n=20, noise=0)")
    assert (row["objective"], row["overlap"]) == pytest.approx((400, 1), rel=1e-4)
    row = solve("newton.py", "--family", "random-qp(n=200, q=20)", "--solver", "newton")
    assert (row["status"], row["quality"]) == ("solved", pytest.approx(1, abs=1e-6))


def test_the_sparse_example_projector_gives_a_feasible_point():
    row = solve_maxcut("variables", "50%", "--projector", "count-sketch", plugin="count_sketch")
    assert (row["status"], row["projector"]) == ("solved", "count-sketch")
    assert 0.5 < row["quality"] < 1
