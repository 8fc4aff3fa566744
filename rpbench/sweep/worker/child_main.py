"""The main loop of a child process."""

import faulthandler
import math
import signal
import subprocess
import threading
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple

from rpbench.timing import counting_pauses, paused, paused_seconds, wait_listener

STACK_SIGNAL = signal.SIGUSR2  # makes the child print where it is
was_suspended = threading.Event()


class Notice(NamedTuple):
    """What a function sends before its result, so that the worker has it even after a kill."""

    content: Any  # a point of the trace, the reason for a wait, or nothing
    paused_seconds: float  # by which the time limit has grown


_connection: Connection


@paused()
def notify(content: Any) -> None:
    _connection.send(Notice(content, paused_seconds()))


def _report_wait(reason: str | None) -> None:
    _connection.send(Notice(reason, paused_seconds() if reason is None else math.inf))


def serve(connection_fd: int, parent_pipe_fd: int) -> None:
    """Call each function that the worker sends, and send back its result.

    The pipe `parent_pipe_fd` closes when the worker dies, for whatever reason. A watchdog then
    kills this process group, including any process that a solver has started. The watchdog is a
    shell, because a Python thread could not act while a solver holds the GIL.
    """
    global _connection
    watchdog = subprocess.Popen(["/bin/sh", "-c", "read _; kill -s KILL 0"], stdin=parent_pipe_fd)
    faulthandler.enable()
    faulthandler.register(STACK_SIGNAL)
    signal.signal(signal.SIGCONT, lambda *_: was_suspended.set())
    wait_listener.set(_report_wait)
    with suppress(OSError):  # if memory runs out, Linux should kill this process first
        Path("/proc/self/oom_score_adj").write_text("1000")
    with Connection(connection_fd) as _connection, suppress(EOFError, ConnectionError):
        while True:
            function, arguments = _connection.recv()
            with counting_pauses():
                _connection.send(function(*arguments))
    watchdog.wait()
