"""DSDP (Benson and Ye 2008)."""

from pathlib import Path

from rpbench.solvers.base import SOLVERS
from rpbench.solvers.external import iterations_option
from rpbench.solvers.programs.base import ProgramSolver


@SOLVERS.register
class Dsdp(ProgramSolver):
    """The program DSDP, a dual-scaling interior-point method for SDPs."""

    name, program = "dsdp", "dsdp5"
    install_hint = "on Debian or Ubuntu, run: apt install dsdp libopenblas0"

    max_iterations: int = iterations_option(200)

    def command(self, folder: Path, tolerance: float) -> list[str]:
        limits = ["-gaptol", f"{tolerance:.3e}", "-maxit", str(self.max_iterations)]
        return [self.program, "problem.dat-s", "-save", "solution", *limits]
