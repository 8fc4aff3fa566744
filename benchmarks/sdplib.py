"""`ipm` against another solver on the SDPLIB problems that have a CSDP result, on one thread.

Both times are `time_solve`, and both answers pass through the same check.
"""

from harness import data_folder, timed_run  # isort: skip

import argparse
import csv
import math

import numpy as np


def shifted_geometric_mean(times, shift):
    return np.exp(np.log(times + shift).mean(axis=0)) - shift


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", default="csdp", metavar="SOLVER")
    parser.add_argument("--up-to", type=int, default=math.inf, help="the largest m and n")
    options = parser.parse_args()
    folder, solvers = data_folder() / "sdplib", ("ipm", options.against)
    with (folder / "optima.tsv").open() as table:
        rows = [row for row in csv.DictReader(table, delimiter="\t") if row["csdp_exit"]]
    rows = [row for row in rows if max(int(row["m"]), int(row["n"])) <= options.up_to]
    if not rows:
        parser.error(f"no problem has m and n up to {options.up_to}")
    print(f"{'':10}", *(f"{solver:11} {'error':>8} {'s':>7}" for solver in solvers))
    times, decided = [], []
    for row in rows:
        runs = [timed_run(folder / f"{row['name']}.dat-s", solver=solver) for solver in solvers]
        times.append([run["time_solve"] for run in runs])
        decided.append([run["status"] in ("solved", "infeasible", "unbounded") for run in runs])
        value = float(row["csdp_value"] or "nan")
        cells = (
            f"{run['status']:11} {abs(run['objective'] / value - 1):8.1e} {run['time_solve']:7.2f}"
            for run in runs
        )
        print(f"{row['name']:10}", *cells, flush=True)
    ours, theirs = np.sum(decided, axis=0)
    print(f"of {len(rows)} answers, {ours} of ipm and {theirs} of {solvers[1]} pass the check")
    for shift in (1, 10):
        ours, theirs = shifted_geometric_mean(np.array(times), shift)
        print(
            f"geometric mean of the times, shifted by {shift} s: "
            f"ipm {ours:.2f} s, {solvers[1]} {theirs:.2f} s, ratio {ours / theirs:.2f}"
        )


if __name__ == "__main__":
    main()
