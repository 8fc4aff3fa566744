"""One use of each direct dependency. `make lowest` runs this with each at its lowest version.

It follows the quickstart, which uses Dask, Zarr, xarray, pandas, Typer and Matplotlib.
"""

import hashlib
import json
import math
import shutil
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler, ThreadingHTTPServer
from importlib.metadata import requires, version
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from packaging.requirements import Requirement
from packaging.version import Version

import rpbench
from rpbench.cli import main

PENTAGON = "1 2\n2 3\n3 4\n4 5\n5 1\n"
PENTAGON_OPTIMUM = (25 + 5 * math.sqrt(5)) / 8
ROOT = Path(__file__).parents[1]
# min |x|^2 subject to x1 + x2 >= 2, whose optimum is 2
QP = """NAME qp
ROWS
 N cost
 G sum
COLUMNS
 x1 sum 1
 x2 sum 1
RHS
 rhs sum 2
QUADOBJ
 x1 x1 2
 x2 x2 2
ENDATA
"""
BOUNDS = {
    requirement.name: specifier.version
    for requirement in map(Requirement, requires("rpbench"))
    for specifier in requirement.specifier
    if specifier.operator == ">="
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("pentagon.txt").write_text(PENTAGON)
    Path("qp.mps").write_text(QP)
    return tmp_path


@pytest.fixture
def command(capsys):
    def run(*arguments, code=0):
        with pytest.raises(SystemExit) as exit:
            main(list(map(str, arguments)))
        output, errors = capsys.readouterr()
        assert exit.value.code == code, errors
        return errors if code else output

    return run


def optimum(*arguments, **options):
    record = rpbench.solve(*arguments, reference="none", **options).record
    assert record["status"] == "solved", record.get("message")
    return pytest.approx(record["objective"], rel=1e-5)


def test_the_installed_versions_are_the_declared_bounds():
    installed = {name: Version(version(name)) for name in BOUNDS}
    assert installed == {name: Version(bound) for name, bound in BOUNDS.items()}


@pytest.mark.parametrize("solver", ["ipm", "low-rank", "admm", "scs", "clarabel"])
def test_an_sdp(solver):
    assert optimum("pentagon.txt", solver=solver) == PENTAGON_OPTIMUM


@pytest.mark.parametrize("solver", ["piqp", "osqp", "scs", "clarabel"])
def test_a_qp(solver):
    assert optimum("qp.mps", solver=solver) == 2


def test_cvxpy_problems():
    import cvxpy as cp

    X, x = cp.Variable((2, 2), hermitian=True), cp.Variable(2)
    sdp = cp.Problem(cp.Maximize(cp.imag(X[0, 1])), [X >> 0, cp.trace(X) == 1])
    qp = cp.Problem(cp.Minimize(cp.sum_squares(x) + 1), [cp.sum(x) >= 2])
    for problem, value in ((sdp, 0.5), (qp, 3)):
        rpbench.write_back(problem, rpbench.solve(problem).solution)
        assert optimum(problem) == value == pytest.approx(problem.objective.value, rel=1e-5)


def test_mosek_holds_a_problem():
    """Solving it would need a licence."""
    from rpbench.solvers.mosek.tasks import build_task

    task = build_task(rpbench.Sdp.from_matrices(np.ones((2, 2)), [np.eye(2)], [1.0]))
    assert (task.getnumcon(), task.getdimbarvarj(0), task.getnumbaranz()) == (1, 2, 1)


@pytest.mark.parametrize("kind", ["graphml", "gml", "pajek"])
def test_a_graph_file(kind):
    path = f"pentagon.{kind.replace('pajek', 'net')}"
    getattr(nx, f"write_{kind}")(nx.cycle_graph(5), path)
    assert optimum(path) == PENTAGON_OPTIMUM


def test_a_protein_in_both_formats():
    import gemmi

    text = "".join(
        f"ATOM  {i:5}  CA  GLY A{i:4}    {x:8.3f}{0:8.3f}{0:8.3f}  1.00  0.00           C\n"
        for i, x in ((1, 0), (2, 2))
    )
    Path("pair.pdb").write_text(text)
    Path("pair.cif").write_text(gemmi.read_pdb_string(text).make_mmcif_document().as_string())
    for path in ("pair.pdb", "pair.cif"):
        assert optimum(path, family="distance-geometry") == 2  # atoms at -1 and 1


def test_the_command_line(command):
    assert "--threads" in command("solve", "--help")
    assert "maxcut" in command("list")
    assert "is a URL" in command("rename", "memory://x", "a", "b", code=2)
    assert "--output" in command("export", "pentagon.txt", code=2)
    row = json.loads(command("solve", "pentagon.txt", "--json"))
    assert row["objective"] == pytest.approx(PENTAGON_OPTIMUM)


def test_tables_plots_and_the_report(command):
    selection = ROOT / "results.zarr", "--experiment", "guedes-table1"
    assert r"\toprule" in command("table", *selection, "--format", "latex")
    command("plot", *selection, "--kind", "phases", "--output", "plot.pdf")
    assert Path("plot.pdf").read_bytes().startswith(b"%PDF")
    command("report", *selection, "--output", "report.html")
    assert "plotly.js v" in Path("report.html").read_text()


def test_a_sweep_that_saves_solutions():
    grid = {"instance": {"path": "pentagon.txt"}, "method": "full"}
    experiment = {"name": "saved", "save_solutions": True, "grid": [grid]}
    table = rpbench.run(experiment, "saved.zarr", workers=1, progress=False)
    X = rpbench.load_solution("saved.zarr", table.key[0]).blocks[0].dense()
    np.testing.assert_allclose(np.diag(X), 1, atol=1e-5)


def test_opening_a_table_reads_no_chunk(folder):
    name = "guedes-table1"
    for chunk in shutil.copytree(ROOT / "results.zarr" / name, folder / name).glob("*/c.*"):
        chunk.write_bytes(b"unreadable")
    shutil.copy(ROOT / "results.zarr/zarr.json", folder)
    table = rpbench.open(folder, name)
    with pytest.raises(rpbench.InputError, match="damaged"):
        table.key.load()


def test_a_store_on_the_web_as_parquet(command):
    handler = partial(SimpleHTTPRequestHandler, directory=ROOT)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/results.zarr"
        command("rows", url, "--experiment", "large-graphs", "--output", "rows.parquet")
        server.shutdown()
    assert pd.read_parquet("rows.parquet")["n"].max() == 100_000


def test_a_job_script_and_tls_keys(command):
    from distributed import Security

    Path("slurm.toml").write_text((ROOT / "clusters/slurm.toml").read_text() + "tls = true\n")
    Path("one.toml").write_text('[[grid]]\ninstance = { path = "pentagon.txt" }\nmethod = "full"\n')
    script = command("plan", "one.toml", "--cluster", "slurm.toml")
    assert "#SBATCH" in script and "tls://" in script
    assert Security.temporary().get_connection_args("client")["ssl_context"]


def test_a_download_from_a_mirror(folder, monkeypatch):
    from rpbench.datasets import find
    from rpbench.datasets.registry import PublicFile, public_files

    digest = hashlib.sha256(PENTAGON.encode()).hexdigest()
    file = PublicFile("own/pentagon.txt", "pentagon.txt", "", digest, "a test", "CC0")
    monkeypatch.setitem(public_files(), file.name, file)
    handler = partial(SimpleHTTPRequestHandler, directory=folder)
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        monkeypatch.setenv("RPBENCH_MIRROR", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("RPBENCH_CACHE", str(folder / "cache"))
        monkeypatch.setenv("RPBENCH_OFFLINE", "0")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        path = find(file.name)
        server.shutdown()
    assert optimum(path) == PENTAGON_OPTIMUM
