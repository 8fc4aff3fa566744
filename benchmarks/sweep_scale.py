"""Time the planning, resuming, merging and opening of very large experiments.

The rows are planned and written by the real code, but their results are synthetic. Solving a
million problems would take hours and would not change these timings.
"""

import harness  # isort: skip

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from rpbench.store.frames import from_records, to_columns
from rpbench.store.pieces import Piece
from rpbench.store.writer import open_writer
from rpbench.sweep.clusters import choose_cluster
from rpbench.sweep.execution.driver import prepare_sweep
from rpbench.sweep.planning.plan import pending_rows
from rpbench.sweep.provenance import now, provenance

EXPERIMENT = """
[[grid]]
instance = {{ family = "maxcut", n = [100, 200, 300, 400, 500], seed = {{ count = 20 }} }}
k = ["10%", "20%", "30%", "40%", "50%"]
density = [0.25, 0.5, 0.75, 1.0]
seed = {{ count = {seeds} }}
"""
MEASURES = (
    *("objective", "projected_objective", "baseline", "residual", "cone_violation"),
    *("time_sample", "time_project", "time_solve", "time_retrieve", "time_total", "peak_memory"),
)
OPENING = """
import sys, time
import rpbench
start = time.perf_counter()
open_table = rpbench.open
imported = time.perf_counter()
chunks = []
sys.addaudithook(lambda event, args: event == "open" and "/c." in str(args[0]) and chunks.append(1))
table = open_table(sys.argv[1], "large")
print(
    f"open {table.sizes['run']:,} runs: {time.perf_counter() - imported:.2f} s after "
    f"{imported - start:.2f} s of imports, {len(chunks)} chunks read (target: under 2 s, none)"
)
"""


def experiment_file(folder, runs):
    path = Path(folder, "large.toml")
    path.write_text(EXPERIMENT.format(seeds=runs // 2000))
    return path


def finish_with_made_up_results(experiment, store):
    prepared = prepare_sweep(experiment, store, choose_cluster(None, None, None))
    rows, rng = pending_rows(prepared.pending.to_run), np.random.default_rng(0)
    constants = from_records([provenance() | {"status": "solved", "finished": now()}])
    columns = to_columns(constants.take(np.zeros(len(rows), dtype=int)))
    columns |= {name: rng.uniform(1, 2, len(rows)) for name in MEASURES}
    results = to_columns(rows) | columns
    with open_writer(prepared.layout) as writer:
        writer.replace(prepared.pending.contents.with_results([Piece(results)]))


def command(*arguments):
    """Seconds for a whole command, imports included, and what it printed."""
    seconds, process = harness.best_time(
        lambda: subprocess.run(
            [sys.executable, *map(str, arguments)], capture_output=True, text=True, check=True
        )
    )
    return seconds, process.stdout + process.stderr


def hundred_thousand():
    with tempfile.TemporaryDirectory() as folder:
        experiment, store = experiment_file(folder, 100_000), Path(folder, "store")
        seconds, output = command("-m", "rpbench", "plan", experiment, "--store", store)
        assert "100000 to do" in output
        print(f"plan 100,000 runs: {seconds:.1f} s (target: under 5)")
        finish_with_made_up_results(experiment, store)
        seconds, output = command("-m", "rpbench", "run", experiment, "--store", store)
        assert "nothing to run" in output
        print(f"resume them, with table and plot: {seconds:.1f} s (target: under 10)")
        other = Path(folder, "other")
        experiment.write_text(
            experiment.read_text().replace("00", "01")
        )  # other sizes, so no key is shared
        finish_with_made_up_results(experiment, other)
        seconds, output = command("-m", "rpbench", "merge", store, "--into", other)
        print(f"merge two such stores: {seconds:.1f} s (target: under 10): {output}", end="")
        print(f"files: {sum(path.is_file() for path in store.rglob('*'))} (target: under 1,000)")


def million():
    with tempfile.TemporaryDirectory() as folder:
        store = Path(folder, "store")
        finish_with_made_up_results(experiment_file(folder, 1_000_000), store)
        print(command("-c", OPENING, store)[1], end="")


if __name__ == "__main__":
    for part in sys.argv[1:] or ["hundred_thousand", "million"]:
        {"hundred_thousand": hundred_thousand, "million": million}[part]()
