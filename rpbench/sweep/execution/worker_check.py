"""Checking, before the first run, that there are workers and that they can be used."""

import time
from collections.abc import Callable
from typing import Any

from distributed import Client

from rpbench.errors import InputError
from rpbench.sweep.worker.messages import SweepContext
from rpbench.sweep.worker.tasks import inspect_worker, version_mismatch


def wait_for_workers(
    client: Client, sweep: SweepContext, on_wait: Callable[[], None]
) -> dict[str, int]:
    """Wait for a worker, check all that are present, and return their memory limits by address."""
    while True:
        require_same_versions(client, sweep)
        findings = client.run(inspect_worker, sweep, on_error="return")
        for address, finding in findings.items():
            if isinstance(finding, InputError):
                raise finding
            if isinstance(finding, Exception) and not isinstance(finding, OSError):
                require_same_versions(client, sweep)  # it may have joined just now
                raise InputError(f"the worker {address} cannot run rpbench: {finding!r}")
        if limits := {address: x for address, x in findings.items() if isinstance(x, int)}:
            return limits
        on_wait()
        time.sleep(0.2)


def require_same_versions(client: Client, sweep: SweepContext) -> None:
    """Ask through Dask's own message, since another Python may fail on anything that is pickled."""
    try:
        versions: Any = client.get_versions(packages=["rpbench"])
    except OSError:  # a worker has just left
        return
    for address, found in versions["workers"].items():
        python, version = found["host"]["python"], found["packages"].get("rpbench")
        if reason := version_mismatch(sweep, address, python, version):
            raise InputError(reason)
