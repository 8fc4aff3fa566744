"""Showing on a terminal which phase and iteration a single solve has reached."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass

from rpbench.solvers.monitor import is_verbose, observing
from rpbench.text import printable
from rpbench.trial import status_line


@dataclass
class _Display:
    pipe: int  # to the process that draws the status line
    subject: str = ""

    def show(self, text: str) -> None:
        line = printable(f"{self.subject}: {text}" if self.subject else text)
        with suppress(OSError):  # a paused or closed terminal must not hold up the solve
            os.write(self.pipe, f"{line}\n".encode())


_display: ContextVar[_Display | None] = ContextVar("display", default=None)


def report_subject(subject: str) -> None:
    """Say what the following phases belong to, such as "reference"."""
    if is_verbose():
        print(f"{subject}:", file=sys.stderr)
    if display := _display.get():
        display.subject = subject


def report_phase(phase: str) -> None:
    if display := _display.get():
        display.show(phase)


@contextmanager
def showing_progress() -> Iterator[None]:
    """If standard error is a terminal, keep a status line on it during a long block."""
    if (terminal := _terminal()) is None:
        yield
        return
    command, start = [sys.executable, "-I", "-S", status_line.__file__], time.monotonic()
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=terminal) as process:
        assert process.stdin is not None
        display = _Display(process.stdin.fileno())
        os.set_blocking(display.pipe, False)
        token = _display.set(display)
        try:
            with observing(lambda iteration: display.show(str(iteration))):
                yield
        finally:
            _display.reset(token)
            process.kill()
            process.wait()
            if time.monotonic() - start >= status_line.DELAY:
                with suppress(OSError):
                    status_line.overwrite(terminal, "")


def _terminal() -> int | None:
    """The file descriptor of standard error, if that is a terminal."""
    try:
        return sys.stderr.fileno() if sys.stderr.isatty() else None
    except (AttributeError, OSError, ValueError):  # it was replaced or closed
        return None
