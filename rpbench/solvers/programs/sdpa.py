"""SDPA (Yamashita, Fujisawa and Kojima 2003)."""

from collections.abc import Sequence
from pathlib import Path

from rpbench.solvers.base import SOLVERS
from rpbench.solvers.external import iterations_option, thread_count
from rpbench.solvers.programs.answers import Answer, read_sdpa_answer
from rpbench.solvers.programs.base import ProgramSolver

# SDPA's defaults, but with all digits, and without its limits of 1e5 on the objective.
_PARAMETERS = """{iterations} maxIteration
{tolerance:.3e} epsilonStar
1.0e2 lambdaStar
2.0 omegaStar
-1.0e20 lowerBound
1.0e20 upperBound
0.1 betaStar
0.2 betaBar
0.9 gammaStar
{tolerance:.3e} epsilonDash
%+.16e xPrint
NOPRINT XPrint
%+.16e YPrint
%+.16e infPrint
"""


@SOLVERS.register
class Sdpa(ProgramSolver):
    """The program SDPA, a primal-dual interior-point method for SDPs."""

    name = program = "sdpa"
    install_hint = "on Debian or Ubuntu, run: apt install sdpa"

    max_iterations: int = iterations_option(100)

    def command(self, folder: Path, tolerance: float) -> list[str]:
        parameters = _PARAMETERS.format(tolerance=tolerance, iterations=self.max_iterations)
        (folder / "parameters").write_text(parameters)
        files = ["-ds", "problem.dat-s", "-o", "solution", "-p", "parameters"]
        return [self.program, *files, "-numThreads", str(thread_count(None) or 1)]

    def read_answer(self, path: Path, sizes: Sequence[int]) -> Answer:
        return read_sdpa_answer(path, sizes)
