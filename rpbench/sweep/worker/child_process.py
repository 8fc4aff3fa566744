"""A child process that is killed when it exceeds a limit on time or memory."""

import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from math import inf, nan
from multiprocessing import Pipe
from typing import Any, TypeVar

import psutil
from dask.utils import format_bytes

from rpbench.columns import Column, Record, Status, describe
from rpbench.sweep.worker.child_main import STACK_SIGNAL, Notice
from rpbench.threads import thread_variables

T = TypeVar("T")

describe(
    failure_traceback=Column("traceback of a failed run"),
    failure_output=Column("end of what a failed run printed"),
)

_POLL_SECONDS = 0.05
"""The interval between checks of the limits: shorter is more exact, but costs the worker CPU."""
_DESCENDANT_SCAN_SECONDS = 0.5
"""Listing the child's own subprocesses is slow, so it is done less often."""
KEPT_CHARACTERS = 4000  # of a failed run's output, and of its traceback
_READ_BYTES = 2**15
_STACK = re.compile(r"Fatal Python error|(?:Current t|T)hread 0x\w+.* \(most recent call first\)")
_SUSPENDED_SECONDS = 1.0  # so long a gap between two checks means that the worker was suspended
_EXTERNAL_SIGNALS = (signal.SIGKILL, signal.SIGTERM, signal.SIGINT, signal.SIGHUP)
_CHILD_PROGRAM = (
    "import sys; sys.path[:] = sys.argv[3:]; from rpbench.sweep.worker.child_main import serve; "
    "serve(int(sys.argv[1]), int(sys.argv[2]))"
)


class ChildError(Exception):
    """The child process has died or has been killed.

    `record` holds the columns of the failed run. `is_external` is true if the signal came from
    outside, so that the run itself may not be at fault.
    """

    def __init__(self, status: Status, message: str, peak: float, is_external: bool = False):
        super().__init__(message)
        self.record: Record = {"status": status, "message": message, "peak_memory": peak or nan}
        self.is_external = is_external

    @classmethod
    def out_of_memory(cls, limit: float, peak: float) -> "ChildError":
        message = f"exceeded the memory limit of {format_bytes(int(limit))}"
        return cls("out_of_memory", message, peak)


class CancelledError(Exception):
    """The task was cancelled, so its result is no longer needed."""


def hard_limit(timeout: float | None) -> float:
    """Return the seconds after which a run is killed.

    The grace period, 0.5 s plus 5% of the timeout and at most a minute, lets the solver stop by
    itself and its result be checked.
    """
    return inf if timeout is None else timeout + min(60.0, 0.5 + timeout / 20)


class ChildProcess:
    """The worker's handle on a process that runs `child_main.serve`."""

    def __init__(self, threads: int) -> None:
        self._connection, child_end = Pipe()
        pipe_fd, self._parent_pipe = os.pipe()
        self._output = tempfile.TemporaryFile("a+b", buffering=0)  # noqa: SIM115
        variables = thread_variables(threads) | {"DASK_SCHEDULER": "synchronous"}
        descriptors = child_end.fileno(), pipe_fd
        self._process = subprocess.Popen(
            [sys.executable, "-u", "-c", _CHILD_PROGRAM, *map(str, descriptors), *sys.path],
            stdin=subprocess.DEVNULL,
            stdout=self._output,
            stderr=self._output,
            pass_fds=descriptors,
            env=os.environ | variables,
            start_new_session=True,  # so that Ctrl-C reaches only the driver
        )
        child_end.close()
        os.close(pipe_fd)
        self._process_tree = [psutil.Process(self._process.pid)]
        self.is_alive = True

    def call(
        self,
        function: Callable[..., T],
        *arguments: Any,
        is_cancelled: Callable[[], bool],
        timeout: float | None = None,
        memory: float = inf,
        on_notice: Callable[[Any], None] = lambda content: None,
    ) -> T:
        """Call a function in the child process. If this raises, the process has been killed."""
        self._peak, self._suspended_seconds = 0, 0.0
        try:
            self._output.truncate(0)
            self._connection.send((function, arguments))
            start, paused = time.monotonic(), 0.0
            while True:
                self._wait_for_message(is_cancelled, start + paused, timeout, memory)
                message: T | Notice = self._connection.recv()
                if not isinstance(message, Notice):
                    return message
                on_notice(message.content)
                paused = message.paused_seconds
        except (EOFError, ConnectionError):
            raise self._crash_error() from None
        except ChildError as error:
            self._process.send_signal(STACK_SIGNAL)
            time.sleep(_POLL_SECONDS)
            error.record |= self.last_output()
            self.kill()
            raise
        except BaseException:
            self.kill()
            raise

    def last_output(self) -> Record:
        """The end of what the latest call printed, and any stack that `faulthandler` added."""
        self._output.seek(max(0, self._output.seek(0, os.SEEK_END) - _READ_BYTES))
        text = self._output.read().decode(errors="replace").replace("\0", "")
        start = found.start() if (found := _STACK.search(text)) else len(text)
        output, stack = text[:start], text[start:].partition("\nExtension modules")[0]
        columns = {"failure_output": output[-KEPT_CHARACTERS:]}
        columns["failure_traceback"] = stack[:KEPT_CHARACTERS]
        return {name: text for name, text in columns.items() if text}

    def resident_memory(self) -> int:
        """Return the bytes of resident memory of the child and its subprocesses."""
        total = 0
        for process in self._process_tree:
            with suppress(psutil.Error):
                total += process.memory_info().rss
        return total

    def kill(self) -> None:
        if self.is_alive:
            self.is_alive = False
            with suppress(ProcessLookupError, PermissionError):
                if self._process.returncode is None:  # once reaped, its id may be reused
                    os.killpg(self._process.pid, signal.SIGKILL)
            os.close(self._parent_pipe)
            self._process.wait()
            self._connection.close()
            self._output.close()

    def _wait_for_message(
        self, is_cancelled: Callable[[], bool], start: float, timeout: float | None, memory: float
    ) -> None:
        last_scan = last_check = time.monotonic()
        while not self._connection.poll(_POLL_SECONDS):
            gap, last_check = time.monotonic() - last_check, time.monotonic()
            self._suspended_seconds += gap * (gap > _SUSPENDED_SECONDS)
            if is_cancelled():
                raise CancelledError
            if self._process.poll() is not None:  # a process that it forked may hold the pipe open
                raise EOFError
            if time.monotonic() > last_scan + _DESCENDANT_SCAN_SECONDS:
                last_scan = time.monotonic()
                with suppress(psutil.Error):
                    self._process_tree[1:] = self._process_tree[0].children(recursive=True)
            self._peak = max(self._peak, self.resident_memory())
            if self._peak > memory:
                raise ChildError.out_of_memory(memory, self._peak)
            if last_check - start - self._suspended_seconds > hard_limit(timeout):
                raise ChildError("timeout", f"killed at the timeout of {timeout:g} s", self._peak)

    def _crash_error(self) -> ChildError:
        """Describe an unexpected exit, from the exit code and the last output."""
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(5)
        output = self.last_output()
        self.kill()
        code = self._process.returncode
        cause = f"the process exited with code {code}"
        if code < 0:
            cause = f"the process was killed by signal {-code} ({signal.strsignal(-code)})"
        if code == -signal.SIGKILL:
            cause += ", as the system does when memory runs out"
        message = cause + _crash_detail("".join(map(str, output.values())))
        error = ChildError("crashed", message, self._peak, -code in _EXTERNAL_SIGNALS)
        error.record |= output
        return error


def _crash_detail(output: str) -> str:
    """Return the place of the crash according to `faulthandler`, or else the last line printed."""
    _, found, stack = output.partition("Current thread")
    lines = stack.splitlines()[1:2] if found else output.strip().splitlines()[-1:]
    return f": {lines[0].strip()[:300]}" if lines else ""
