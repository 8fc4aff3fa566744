"""CSDP (Borchers 1999)."""

from pathlib import Path

from rpbench.solvers.base import SOLVERS
from rpbench.solvers.external import iterations_option
from rpbench.solvers.programs.base import ProgramSolver


@SOLVERS.register
class Csdp(ProgramSolver):
    """The program CSDP, a primal-dual interior-point method for SDPs."""

    name = program = "csdp"
    install_hint = "on Debian or Ubuntu, run: apt install coinor-csdp libopenblas0"

    max_iterations: int = iterations_option(100)

    def command(self, folder: Path, tolerance: float) -> list[str]:
        lines = (f"{name}={tolerance:.3e}\n" for name in ("axtol", "atytol", "objtol"))
        (folder / "param.csdp").write_text("".join(lines) + f"maxiter={self.max_iterations}\n")
        return [self.program, "problem.dat-s", "solution"]
