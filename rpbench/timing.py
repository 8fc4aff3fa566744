"""The clock that times the phases of a run. Time spent checking an answer is not counted."""

import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from importlib import import_module
from types import ModuleType

_untimed_seconds: ContextVar[float] = ContextVar("untimed_seconds", default=0.0)
_paused_seconds: ContextVar[float] = ContextVar("paused_seconds", default=0.0)


def _warn(reason: str | None) -> None:
    if reason:
        warnings.warn(reason, stacklevel=4)


wait_listener: ContextVar[Callable[[str | None], None]] = ContextVar("listener", default=_warn)
"""Is called with the reason when a wait begins, and with None when it ends."""


def clock() -> float:
    """Return the seconds since a fixed moment, excluding those spent inside `untimed`."""
    return time.perf_counter() - _untimed_seconds.get()


@contextmanager
def timed(times: dict[str, float], phase: str) -> Iterator[None]:
    """Store the duration of the block in `times[phase]`."""
    start = clock()
    yield
    times[phase] = clock() - start


@contextmanager
def untimed() -> Iterator[None]:
    """Leave a block, or a decorated function, out of every time that is being measured."""
    start = clock()
    try:
        yield
    finally:
        _untimed_seconds.set(time.perf_counter() - start)


@contextmanager
def paused() -> Iterator[None]:
    """Like `untimed`, but the block does not count towards the time limit either."""
    start = time.perf_counter() - _paused_seconds.get()
    try:
        with untimed():
            yield
    finally:
        _paused_seconds.set(time.perf_counter() - start)


@contextmanager
def waiting(reason: str) -> Iterator[None]:
    """Like `paused`, for a wait of unknown length. The user is told any reason."""
    listener = wait_listener.get()
    listener(reason)
    try:
        with paused():
            yield
    finally:
        listener(None)


@contextmanager
def counting_pauses() -> Iterator[None]:
    """Count `paused_seconds` from 0 within the block."""
    token = _paused_seconds.set(0.0)
    try:
        yield
    finally:
        _paused_seconds.reset(token)


def paused_seconds() -> float:
    """Return the seconds that have been spent inside `paused`."""
    return _paused_seconds.get()


def import_untimed(name: str) -> ModuleType:
    """Import a module that few runs need, and that would slow the start of every process."""
    if name in sys.modules:
        return sys.modules[name]
    with untimed():
        return import_module(name)
