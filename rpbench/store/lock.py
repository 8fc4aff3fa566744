"""A lock that allows one driver (the process that runs a sweep) for each experiment.

File locks are unreliable on cluster file systems. Instead, a driver writes a file that identifies
its process, and updates the file's modification time regularly as a heartbeat. It holds the lock if
every other such file belongs to a dead driver. A driver on another host counts as dead after
`HEARTBEAT_TIMEOUT` seconds without a heartbeat.
"""

import json
import os
import random
import socket
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any
from uuid import uuid4

import psutil

from rpbench.errors import InputError
from rpbench.store.layout import Layout, children

HEARTBEAT_INTERVAL = 1.0  # seconds
HEARTBEAT_TIMEOUT = 20.0  # long enough for a stalled file system; a restart has to wait this long


class Lock:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._released = threading.Event()
        self.file = layout.drivers / uuid4().hex

    def acquire(self) -> None:
        for _ in range(3):  # drivers that start together both withdraw, and wait a random time
            self._write_lock_file()
            if (other := self._other_live_driver()) is None:
                threading.Thread(target=self._send_heartbeats, daemon=True).start()
                return
            self.file.unlink(missing_ok=True)
            time.sleep(random.uniform(0, 0.2))
        raise InputError(
            f"experiment {self._layout.name!r} is already running in {self._layout.store} (process "
            f"{other['pid']} on {other['host']}); wait for it or stop it, or choose another store"
        )

    def confirm(self) -> None:
        """Raise if the lock was lost, as happens if this driver was suspended for long."""
        if not self.file.exists():
            raise InputError(
                f"another driver has taken over experiment {self._layout.name!r} in "
                f"{self._layout.store}, or the store was deleted; this one stops"
            )

    def release(self) -> None:
        self._released.set()
        self.file.unlink(missing_ok=True)

    def _write_lock_file(self) -> None:
        draft = self._layout.scratch()
        draft.write_text(json.dumps(_identity(os.getpid())))
        self.file.parent.mkdir(parents=True, exist_ok=True)
        draft.replace(self.file)

    def _other_live_driver(self) -> Any:
        for file in set(self.file.parent.iterdir()) - {self.file}:
            with suppress(FileNotFoundError, ValueError):
                driver = json.loads(file.read_bytes())
                if _is_alive(driver, file):
                    return driver
            file.unlink(missing_ok=True)
        return None

    def _send_heartbeats(self) -> None:
        while not self._released.wait(HEARTBEAT_INTERVAL):
            with suppress(OSError):
                os.utime(self.file)


def is_running(layout: Layout) -> bool:
    """Whether a driver holds the lock. To avoid waiting, this assumes that hosts' clocks agree."""
    for file in children(layout.drivers) if isinstance(layout.store, Path) else ():
        with suppress(FileNotFoundError, ValueError):
            driver = json.loads(file.read_bytes())
            is_recent = time.time() - file.stat().st_mtime < HEARTBEAT_TIMEOUT
            if _process_lives(driver) if _is_local(driver) else is_recent:
                return True
    return False


def _identity(pid: int) -> dict[str, Any]:
    namespace = Path("/proc/self/ns/pid")  # containers may share a host name but not process ids
    return {
        "host": socket.gethostname(),
        "namespace": namespace.stat().st_ino if namespace.exists() else 0,
        "pid": pid,
        "started": psutil.Process(pid).create_time() - psutil.boot_time(),
    }


def _is_local(driver: dict[str, Any]) -> bool:
    own = _identity(os.getpid())
    return all(driver[field] == own[field] for field in ("host", "namespace"))


def _process_lives(driver: dict[str, Any]) -> bool:
    """Whether a local driver is alive. The start time tells it from a later user of its pid."""
    try:
        is_same = abs(_identity(driver["pid"])["started"] - driver["started"]) < 2  # clock drift
        return bool(is_same and psutil.Process(driver["pid"]).status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:
        return False


def _is_alive(driver: dict[str, Any], file: Path) -> bool:
    if _is_local(driver):
        return _process_lives(driver)
    first, end = _last_heartbeat(file), time.monotonic() + HEARTBEAT_TIMEOUT
    while time.monotonic() < end:
        time.sleep(HEARTBEAT_INTERVAL / 4)
        if _last_heartbeat(file) != first:
            return True
    return False


def _last_heartbeat(file: Path) -> int:
    with file.open("rb") as handle:  # opening makes NFS refresh its cached attributes
        return os.fstat(handle.fileno()).st_mtime_ns
