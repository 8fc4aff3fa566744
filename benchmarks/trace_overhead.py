"""The effect of `trace = true` on `time_total` and on the objective, with one worker.

The same experiment is run with and without traces in turn. Each time is the best of the rounds.
"""

import harness  # noqa: F401  # isort: skip

import tempfile

import numpy as np

import rpbench

ROUNDS = 3
GRAPH = {"family": "maxcut", "n": 500, "degree": 10}
GRIDS = [
    {"instance": GRAPH, "solver": "ipm"},
    {"instance": {**GRAPH, "n": 3000}, "solver": "low-rank"},
    {"instance": {**GRAPH, "n": 2000}, "k": "10%", "solver": "low-rank"},
    {"instance": GRAPH, "k": "10%", "method": "refine"},
    {"instance": {"family": "random-sdp", "n": 40, "m": 600}, "solver": "admm"},
    {"instance": {"family": "portfolio", "n": 1000}, "solver": "piqp"},
]


def sweep(trace):
    experiment = {"name": "overhead", "grid": GRIDS, "reference": "none", "trace": trace}
    with tempfile.TemporaryDirectory() as folder:
        table = rpbench.run(experiment, f"{folder}/store.zarr", workers=1, progress=False)
        return table[["method", "solver", "objective", "time_total"]].to_dataframe()


def main():
    rounds = [(sweep(False), sweep(True)) for _ in range(ROUNDS)]
    plain, traced = np.min([[each["time_total"] for each in pair] for pair in rounds], axis=0)
    table = rounds[0][0][["method", "solver"]].assign(plain=plain, traced=traced)
    table["same value"] = np.all([a["objective"] == b["objective"] for a, b in rounds], axis=0)
    print(table.assign(ratio=traced / plain).round(3).to_string(index=False))
    print(f"geometric mean of the ratios: {np.exp(np.log(traced / plain).mean()):.3f}")


if __name__ == "__main__":
    main()
