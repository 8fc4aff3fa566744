"""Time a whole rpbench run against DSDP, SCS and CSDP on the same problem, on one thread.

The time of the built-in solver is `time_total`, which includes sampling, projecting and retrieving.
That of the others is `time_solve`. Needs the programs `dsdp5` and `csdp`.
"""

from harness import data_folder, timed_run  # isort: skip


def compare(title, own_solvers, other_solvers, **choices):
    graph = data_folder() / "gset" / "G1"
    rows = {}
    for solver in own_solvers:
        runs = [timed_run(graph, solver=solver, **choices) for _ in range(3)]
        rows[solver] = min(run["time_total"] for run in runs), runs[0]
    for solver in other_solvers:
        run = timed_run(graph, solver=solver, **choices)
        rows[solver] = run["time_solve"], run
    print(title)
    for solver, (seconds, run) in rows.items():
        print(
            f"  {solver:8} {run['status']:10} {seconds:7.2f} s  objective {run['objective']:.3f}  "
            f"{seconds / rows[own_solvers[0]][0]:6.1f} times {own_solvers[0]}",
            flush=True,
        )


def main():
    for k in ("10%", "20%"):
        choices = {"method": "variables", "projector": "achlioptas", "k": k}
        compare(f"G1, k = {k}", ["auto"], ["dsdp", "scs", "csdp"], **choices)
    compare("G1, unprojected", ["ipm", "low-rank"], ["dsdp", "csdp"])


if __name__ == "__main__":
    main()
