"""A plug-in whose components misbehave on request, and log what they do."""

import ctypes
import os
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from rpbench.errors import UnavailableError
from rpbench.families import FAMILIES
from rpbench.families.maxcut import Maxcut
from rpbench.methods import METHODS
from rpbench.methods.trivial import Trivial
from rpbench.methods.variables import Variables
from rpbench.methods.variables.sdp import SdpRestriction
from rpbench.solvers import SOLVERS, Solver, report_progress
from rpbench.timing import waiting


def note(*words):
    with Path(os.environ["PROBE_LOG"]).open("a") as log:
        print(*words, file=log)


@FAMILIES.register
class Counted(Maxcut):
    """A random graph that logs each time it is built."""

    name = "counted"
    suffixes = ()

    broken: bool = False

    def build(self):
        note("build", self.n)
        if self.broken:
            raise RuntimeError("no such graph")
        return super().build()


@SOLVERS.register
class Flaky(Solver):
    """`ipm`, unless a file named `broken` lies beside the log."""

    name = "flaky"

    def solve(self, problem, deadline):
        note("solve", problem.m)
        if Path(os.environ["PROBE_LOG"]).with_name("broken").exists():
            raise RuntimeError("the solver is broken")
        return SOLVERS.create("ipm").solve(problem, deadline)


@SOLVERS.register
class Licensed(Flaky):
    """Waits for its licence, which is then refused if the file `broken` exists."""

    name = "licensed"

    @contextmanager
    def reserved(self):
        if Path(os.environ["PROBE_LOG"]).with_name("broken").exists():
            raise UnavailableError("the licence has expired")
        with waiting("waiting for a token"):
            time.sleep(4)
        yield


@SOLVERS.register
class Stuck(Solver):
    """Reports X = I, and then ignores its deadline."""

    name = "stuck"

    def solve(self, problem, deadline):
        report_progress(problem, problem.trivial_solution())
        time.sleep(90)


@SOLVERS.register
class StuckInReruns(Flaky):
    name = "stuck-in-reruns"

    max_iterations: int = 50

    def solve(self, problem, deadline):
        time.sleep(90 * (self.max_iterations < 50))
        return super().solve(problem, deadline)


@METHODS.register
class Probe(Trivial):
    """The trivial method, after the failure or delay that `act` selects."""

    name = "probe"
    axes = frozenset({"k", "seed"})

    act: str = "nothing"
    seconds: float = 0.0
    claims: int = 0

    def memory(self, shape, k):
        return self.claims

    def reduce(self, problem, sample):
        note("start", os.getpid(), problem.m, self.claims)
        time.sleep(self.seconds)
        match self.act:
            case "raise":
                print("about to fail")
                raise ZeroDivisionError("on purpose")
            case "segfault":
                ctypes.string_at(0)
            case "exit":
                print("last words", flush=True)
                os._exit(3)
            case "hog":
                hoard = np.ones(10**8)
                time.sleep(60 * hoard[0])
            case "hang":  # holding the GIL, and with a process of its own
                helper = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(90)"])
                note("hanging", os.getpid(), helper.pid)
                ctypes.PyDLL(None).sleep(90)
            case "wait":
                while not Path(os.environ["PROBE_LOG"]).with_name("go").exists():
                    time.sleep(0.02)
        note("end", os.getpid(), problem.m, self.claims)
        return super().reduce(problem, sample)


@METHODS.register
class Peek(Variables):
    """Records the trace of the reference solution."""

    name = "peek"

    def needs_reference(self):
        return True

    def reduce(self, problem, sample):
        return Peeking(**vars(super().reduce(problem, sample)))


class Peeking(SdpRestriction):
    def measures(self, reduced, retrieved, reference):
        return {"reference_trace": reference.blocks[0].trace(), "seen": True, "remark": "peeked"}
