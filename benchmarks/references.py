"""The solver `auto`, and whether another of our solvers is three times as fast.

    python benchmarks/references.py [SELECTION...]

A selection is an experiment file, whose instances are solved at its tolerance, or a pattern for
public SDPs such as `sdplib/theta*`, which are solved to 1e-5. The default is `large-sdp/*` and
`sdplib/*`. Each solve has its own process and one thread. `auto` gets 5 minutes, and each rival
then gets a third of what `auto` took. Times are processor seconds, and `whole` includes the check.
"""

from harness import data_folder  # isort: skip

import multiprocessing
import resource
import signal
import sys
import time

from rpbench.families import FAMILIES
from rpbench.problems.tolerances import using_tolerance
from rpbench.solvers import SOLVERS, Deadline
from rpbench.solvers.budget import using_memory_limit
from rpbench.solvers.candidates import candidates
from rpbench.solvers.external import import_external_solvers
from rpbench.sweep.experiment.config import load_experiment
from rpbench.sweep.planning.plan import make_plan
from rpbench.timing import clock
from rpbench.trial.run import INTERPRETER_BYTES

TOLERANCE, SECONDS, BYTES = 1e-5, 300, 4 * 10**9
HOPELESS = 100  # a rival is not started if its predicted time is this many times its limit
NEGLIGIBLE = 0.1  # seconds, below which `auto` does not compare solvers


def instances(selection):
    """Each family with its tolerance."""
    if selection.endswith(".toml"):
        for run in make_plan(load_experiment(selection), {}).references.values():
            yield run.point.trial.family, run.point.trial.tolerance
        return
    for path in sorted(data_folder().resolve().glob(selection)):
        if path.suffix not in (".tsv", ".md"):
            yield FAMILIES.create({"name": "sdp", "path": path}), TOLERANCE


def measure(problem, name, limit, grace, pipe):
    solver = SOLVERS.create(name)
    signal.setitimer(signal.ITIMER_PROF, limit + grace)  # ends the process
    start, wall = time.process_time(), time.perf_counter()
    timed = clock()
    outcome = problem.verify(solver.solve(problem, Deadline.after(2 * limit)))
    whole = time.process_time() - start + resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
    pipe.send(
        {
            "solve": (clock() - timed) * whole / (time.perf_counter() - wall),
            "whole": whole,
            "status": outcome.status,
            "objective": outcome.objective,
            "solver": outcome.measures.get("solver_used", name),
            "peak": 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss,
            "estimate": INTERPRETER_BYTES + solver.memory(problem.shape()),
        }
    )


def in_a_process(*arguments):
    """The measurements, or None if the process was ended."""
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe(duplex=False)
    process = context.Process(target=measure, args=(*arguments, theirs))
    process.start()
    process.join()
    return ours.recv() if ours.poll() else None


def faster_rivals(problem, auto):
    limit, shape = auto["solve"] / 3, problem.shape()
    tried = {"auto"} | {auto["solver"]} & {each.solver.name for each in candidates(shape)[:1]}
    for name, solver in ((name, kind()) for name, kind in SOLVERS.items() if name not in tried):
        if solver.objection(shape) or solver.missing() or solver.memory(shape) > BYTES:
            continue
        if (solver.predicted_seconds(shape) or 0) > HOPELESS * limit:
            continue
        run = in_a_process(problem, name, limit, auto["whole"] - auto["solve"])
        if run and run["status"] in ("solved", "infeasible", "unbounded") and run["solve"] < limit:
            yield f"{name} {run['solve']:.2f} s"


def report(family):
    """Print one line, and return whether `auto` solved the instance and whether it was beaten."""
    problem, name = family.build().problem, family.title()
    import_external_solvers(problem.shape().kind)
    if (auto := in_a_process(problem, "auto", SECONDS, SECONDS)) is None:
        print(f"{name}: ended", flush=True)
        return False, False
    rivals = ", ".join(faster_rivals(problem, auto)) if auto["solve"] > NEGLIGIBLE else ""
    print(
        f"{auto['status']:10} {auto['solver']:21} {auto['objective']:14.7g} "
        f"{auto['solve']:8.2f} {auto['whole']:8.2f} {auto['peak'] / 1e9:4.2f} "
        f"{auto['estimate'] / 1e9:4.2f} {name}  {rivals}",
        flush=True,
    )
    return auto["status"] in ("solved", "infeasible", "unbounded"), bool(rivals)


def main():
    print(f"{'status':10} {'solver':21} {'objective':>14} solve, s whole, s   GB estimated")
    results = []
    for selection in sys.argv[1:] or ["large-sdp/*", "sdplib/*"]:
        for family, tolerance in instances(selection):
            with using_tolerance(tolerance), using_memory_limit(BYTES):
                results.append(report(family))
    solved, beaten = (sum(column) for column in zip(*results, strict=True))
    print(f"of {len(results)}, {solved} decided; a rival was three times as fast on {beaten}")


if __name__ == "__main__":
    main()
