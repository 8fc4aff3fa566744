"""Time this version of rpbench against another, on one thread, in processor time.

    python benchmarks/versions.py OTHER_PYTHON
    python benchmarks/versions.py OTHER_PYTHON --families [NAME ...] [--seed S] [--density D]

The first form solves SDPLIB and Maros-Meszaros. `solve` is the stored `time_solve`, and `whole`
also includes reading, checking and certifying. Each time is the best of up to three rounds.

The second solves one large instance of each random family to the tolerance 1e-5. Version 0.1 has no
such option, and solves to 1e-6.
"""

from harness import data_folder  # isort: skip

import argparse
import csv
import json
import subprocess
import sys

import numpy as np

SERVER = """
import inspect, json, sys, time, rpbench
known = inspect.signature(rpbench.solve).parameters
for line in sys.stdin:
    choices = {name: value for name, value in json.loads(line).items() if name in known}
    wall, start = time.perf_counter(), time.process_time()
    record = rpbench.solve(reference="none", **choices).record
    whole = time.process_time() - start
    solve = record.get("time_solve", 0) * whole / (time.perf_counter() - wall)
    print(json.dumps([record["status"], record.get("objective"), solve, whole]), flush=True)
"""
FAMILIES = {
    "random-sdp": {"n": 80, "m": 3000, "constraint_density": 0.4},
    "random-qp": {"n": 4000, "q": 1000, "data_density": 0.9},
    "packing": {"n": 2000},
}


def collections():
    def table(name):
        with (data_folder() / name / "optima.tsv").open() as file:
            return list(csv.DictReader(file, delimiter="\t"))

    yield "SDPLIB", [f"sdplib/{row['name']}.dat-s" for row in table("sdplib") if row["csdp_exit"]]
    kinds = ("qp/qps/{}.QPS", "qp/mat/{}.mat")
    yield "Maros-Meszaros", [kind.format(row["name"]) for row in table("qp") for kind in kinds]


def solve(servers, **choices):
    """Each version's status, objective and two times."""
    answers = []
    for server in servers:
        print(json.dumps(choices), file=server.stdin, flush=True)
        answers.append(json.loads(server.stdout.readline()))
    return answers


def compare_collections(servers):
    for title, names in collections():
        totals, solved = np.zeros((2, 2)), np.zeros(2, dtype=int)
        for name in names:
            path = str(data_folder().resolve() / name)
            rounds = [solve(servers, problem=path)]
            while len(rounds) < 3 and rounds[0][1][-1] < 1:
                rounds.append(solve(servers, problem=path))
            other, this = (status for status, *_ in rounds[0])
            totals += np.min([[answer[2:] for answer in each] for each in rounds], axis=0)
            solved += [other == "solved", this == "solved"]
            if other != this:
                print(f"{name}: {other} in the other version, {this} in this one", flush=True)
        print(f"{title}: of {len(names)}, the other version solved {solved[0]}, this {solved[1]}")
        for measure, (theirs, ours) in zip(("solve", "whole"), totals.T, strict=True):
            print(
                f"  {measure}: other {theirs:.2f} s, this {ours:.2f} s, ratio {ours / theirs:.2f}"
            )


def compare_families(servers, names, seed, density):
    for name in names:
        family = {"name": name, "seed": seed, **FAMILIES[name]}
        family |= {key: density for key in family if density and key.endswith("_density")}
        other, this = solve(servers, family=family, tolerance=1e-5)
        print(f"{family}: {other[2] / this[2]:.1f} times faster")
        for version, (status, objective, seconds, _) in (("other", other), ("this", this)):
            print(f"  {version:5} {status:10} {seconds:7.2f} s  objective {objective}", flush=True)


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("other_python")
    parser.add_argument("--families", nargs="*", choices=FAMILIES)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--density", type=float)
    options = parser.parse_args()
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    pythons = (options.other_python, sys.executable)
    servers = [subprocess.Popen([python, "-P", "-E", "-c", SERVER], **pipes) for python in pythons]
    if options.families is None:
        compare_collections(servers)
    else:
        compare_families(servers, options.families or FAMILIES, options.seed, options.density)
    for server in servers:
        server.communicate()


if __name__ == "__main__":
    main()
