"""Measure a sweep's overhead for each run, and the speed-up from a second worker."""

import harness  # isort: skip

import sys
import tempfile
from pathlib import Path

import rpbench

TINY = {
    "one instance, 5,000 seeds": {
        "instance": {"family": "maxcut", "n": 6, "edge_density": 0.5},
        "projector": "gaussian",
        "k": 4,
        "seed": range(5000),
    },
    "5,000 instances": {
        "instance": {"family": "maxcut", "n": 6, "edge_density": 0.5, "seed": range(5000)},
        "method": "trivial",
    },
}
ONE_SECOND_RUNS = {
    "instance": {"family": "maxcut", "n": 1300, "edge_density": 0.1},
    "projector": "gaussian",
    "k": "20%",
    "seed": range(48),
}


def sweep(grid, workers):
    """Return the seconds for the whole sweep, including start-up, and its table."""
    with tempfile.TemporaryDirectory() as folder:
        experiment = {"name": "timed", "reference": "none", "grid": grid}
        seconds, table = harness.best_time(
            lambda: rpbench.run(experiment, Path(folder, "store"), workers=workers, progress=False)
        )
        assert not table.status.isin(["pending", "error", "crashed"]).any()
        return seconds, table.load()


def overhead():
    for name, grid in TINY.items():
        seconds, table = sweep(grid, workers=1)
        overhead = (seconds - float(table.time_total.sum())) / table.sizes["run"]
        print(f"{name}: {1000 * overhead:.1f} ms per run outside time_total (target: under 5)")


def two_workers():
    rounds = [[sweep(ONE_SECOND_RUNS, workers) for workers in (1, 2)] for _ in range(3)]
    (one, table), (two, _) = (
        min(own, key=lambda pair: pair[0]) for own in zip(*rounds, strict=True)
    )
    print(
        f"{table.sizes['run']} runs of {float(table.time_total.mean()):.1f} s: {one:.1f} s on one "
        f"worker, {two:.1f} s on two, {one / two:.2f} times as fast (target: at least 1.7)"
    )


if __name__ == "__main__":
    for part in sys.argv[1:] or ["overhead", "two_workers"]:
        {"overhead": overhead, "two_workers": two_workers}[part]()
