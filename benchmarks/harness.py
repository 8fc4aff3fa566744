"""Helpers for the benchmarks. Import this before NumPy, so that BLAS uses one thread."""

import argparse
import os
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"

T = TypeVar("T")


def data_folder() -> Path:
    folder = os.environ.get("RPBENCH_DATA")
    if not folder:
        sys.exit("set RPBENCH_DATA to the folder of public instances")
    return Path(folder)


def best_time(action: Callable[[], T], repeats: int = 1) -> tuple[float, T]:
    """The shortest wall time of several calls, and the last call's result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = action()
        times.append(time.perf_counter() - start)
    return min(times), result


def timed_run(*problem: Any, **choices: Any) -> dict[str, Any]:
    """The record of one run. Its times are multiplied by the share of a core that the run got.

    That share is 1 on an idle machine. It includes the programs that the run started.
    """
    import rpbench

    def processor_time() -> float:
        times = os.times()
        return time.process_time() + times.children_user + times.children_system

    start = processor_time()
    wall, result = best_time(lambda: rpbench.solve(*problem, reference="none", **choices))
    share = min(1.0, (processor_time() - start) / wall)
    record = result.record
    return {**record, **{name: share * record[name] for name in record if name.startswith("time_")}}


def run_parts(default: list[Callable], slow: list[Callable]) -> None:
    """Call the parts that the command line names. The first is given the option --baseline."""
    parts = {part.__name__: part for part in default + slow}
    parser = argparse.ArgumentParser()
    parser.add_argument("parts", nargs="*", default=[part.__name__ for part in default])
    parser.add_argument("--baseline", metavar="PYTHON")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"no part is named {unknown.pop()!r}; choose from {', '.join(parts)}")
    for name in options.parts:
        arguments = [options.baseline] if parts[name] is default[0] else []
        parts[name](*arguments)
