"""Time the methods `constraints` and `sketch` against the full solve, on one thread.

Both sides use the solver that `auto` picks, at the tolerance 1e-5. Times include sampling,
projecting and retrieving.
"""

from harness import data_folder, timed_run  # isort: skip

LIMITS = {"timeout": 900, "tolerance": 1e-5}


def cases():
    protein = data_folder() / "pdb/dgp/2kxa_gph.dat"
    yield (
        "random, m = 3000",
        {"name": "random-sdp", "m": 3000, "n": 80, "constraint_density": 0.4},
        {"method": "constraints", "k": "1%", "projector": "sparse-gaussian", "density": 0.4},
    )
    alternating = {"name": "constraints", "iterations": 50, "end_on": "equalities"}
    yield (
        "2kxa",
        {"name": "distance-geometry", "path": protein},
        {"method": alternating, "k": 79, "projector": "gaussian"},
    )
    yield (
        "packing, n = 2000",
        {"name": "packing", "n": 2000},
        {"method": "sketch", "k": 100, "projector": "gaussian"},
    )


def run(family, **choices):
    return timed_run(family=family, **LIMITS, **choices)


def main():
    run({"name": "packing", "n": 20}, method="sketch", k=5)  # imports are not timed
    for name, family, choices in cases():
        reduced, full = run(family, **choices), run(family)
        print(f"{name}: {full['time_total'] / reduced['time_total']:.1f} times faster")
        for record in (full, reduced):
            print(
                f"  {record['method']:11} {record['solver_used']:4} {record['status']:10} "
                f"{record['time_total']:7.2f} s (retrieval {record.get('time_retrieve', 0):.2f})   "
                f"objective {record['objective']:9.6g} "
                f"({record['objective'] / full['objective']:.3f} of full)   "
                f"residual {record['residual']:.0e}   "
                f"cone violation {record['cone_violation']:.0e}",
                flush=True,
            )


if __name__ == "__main__":
    main()
