"""Running a program in a temporary folder, so that neither outlives this process."""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Self

from rpbench.solvers.base import Deadline
from rpbench.solvers.external import seconds_left
from rpbench.solvers.monitor import is_verbose

# Reads the id of each program that starts, and an empty line when it has ended. The pipe closes
# when this process dies, even by SIGKILL. The shell has its own session and is no child of ours, so
# it survives whatever ends a run.
_CLEANER = """exec 3<&0
(while read -r line <&3; do id=$line; done; [ -z "$id" ] || kill -s KILL "$id"; rm -rf -- "$0") &"""
_LONGEST_WAIT = 1e6  # seconds; a much longer one overflows in the operating system
_OUTPUT_BYTES = 300  # of the end of the output, which are enough for an error message


class TemporaryFolder:
    def __enter__(self) -> Self:
        self.path = Path(tempfile.mkdtemp(prefix="rpbench-"))
        reader, self._cleaner = os.pipe()
        quiet = subprocess.DEVNULL
        command = ["/bin/sh", "-c", _CLEANER, str(self.path)]
        subprocess.call(command, stdin=reader, stdout=quiet, stderr=quiet, start_new_session=True)
        os.close(reader)
        return self

    def __exit__(self, *exception: object) -> None:
        shutil.rmtree(self.path, ignore_errors=True)
        os.close(self._cleaner)

    def run(self, command: Sequence[str], deadline: Deadline) -> str | None:
        """Return how the program ended and its last words, or None if the deadline came first."""
        with tempfile.TemporaryFile() as output:
            log = None if is_verbose() else output
            process = subprocess.Popen(
                command, cwd=self.path, stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )
            try:
                os.write(self._cleaner, b"%d\n" % process.pid)
                limit = seconds_left(deadline)
                # Waiting with a limit polls, so it is avoided where there is none.
                code = process.wait(limit if limit < _LONGEST_WAIT else None)
            except subprocess.TimeoutExpired:
                return None
            finally:
                process.kill()
                process.wait()
                with suppress(OSError):
                    os.write(self._cleaner, b"\n")
            output.seek(max(0, output.seek(0, os.SEEK_END) - _OUTPUT_BYTES))
            words = output.read().decode(errors="replace").split()
            return f"{command[0]} ended with code {code}: {' '.join(words)}"
