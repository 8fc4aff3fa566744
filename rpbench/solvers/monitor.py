"""Lets a solver report its iterations to whoever is watching, such as a terminal."""

import ctypes
import math
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from rpbench.timing import untimed


class Iteration(NamedTuple):
    solver: str
    number: int
    error: float  # the relative error that the solver must bring below its tolerance
    rank: float = math.nan

    def __str__(self) -> str:
        parts = [f"{self.solver} iteration {self.number}"]
        parts += [f"error {self.error:.1e}"] if math.isfinite(self.error) else []
        parts += [f"rank {self.rank:.0f}"] if math.isfinite(self.rank) else []
        return ", ".join(parts)


Observer = Callable[[Iteration], None]

_observers: ContextVar[tuple[Observer, ...]] = ContextVar("observers", default=())
_is_verbose = ContextVar("is_verbose", default=False)


def is_verbose() -> bool:
    """Whether an external solver should print its own log."""
    return _is_verbose.get()


@contextmanager
def printing_iterations() -> Iterator[None]:
    """Print every iteration to standard error. Compiled solvers' output is sent there too."""
    token, stdout = _is_verbose.set(True), os.dup(1)
    os.dup2(2, 1)
    try:
        with observing(lambda iteration: print(iteration, file=sys.stderr)):
            yield
    finally:
        ctypes.CDLL(None).fflush(None)
        os.dup2(stdout, 1)
        os.close(stdout)
        _is_verbose.reset(token)


def report_iteration(solver: str, number: int, error: float, rank: float = math.nan) -> None:
    for observer in _observers.get():
        with untimed():
            observer(Iteration(solver, number, error, rank))


@contextmanager
def observing(observer: Observer) -> Iterator[None]:
    token = _observers.set((*_observers.get(), observer))
    try:
        yield
    finally:
        _observers.reset(token)
