"""A Dask cluster that the user has started, and that is left running after the sweep."""

import time
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING, Any

from rpbench.errors import InputError
from rpbench.store.layout import Layout
from rpbench.sweep.clusters.base import SILENT_SECONDS, UNLIMITED, Cluster, Notices

if TYPE_CHECKING:
    from distributed import Client

CONNECT_SECONDS = 10.0  # a running scheduler answers at once, so report a wrong address soon
WORKER_SECONDS = 60.0  # longer, because an adaptive cluster must first start a worker


class Attached(Cluster):
    """A running Dask cluster, given by a client or by its scheduler's address."""

    def __init__(self, client: "Client | str") -> None:
        self._address = client if isinstance(client, str) else None
        self._client = None if isinstance(client, str) else client
        self._workers: list[Any] = []
        self._last_refresh = self._last_worker = time.monotonic()
        self._notices = Notices()

    def slots(self) -> int:
        return max(1, sum(worker["nthreads"] for worker in self._workers))

    def capacity(self) -> int:
        client = self._connected()
        probe = client.submit(int, pure=False)  # makes an adaptive cluster start a worker
        deadline = time.monotonic() + WORKER_SECONDS
        while not self._refresh_workers():
            if time.monotonic() > deadline:
                raise InputError(
                    f"no worker joined the scheduler {client.scheduler.address} in "  # type: ignore[union-attr]
                    f"{WORKER_SECONDS:g} s; start some with `dask worker ADDRESS`, and look in "
                    "their logs if they do not connect"
                )
            time.sleep(0.1)
        probe.release()
        return max(int(worker["memory_limit"] or UNLIMITED) for worker in self._workers)

    def start(self, layout: Layout) -> "AbstractContextManager[Client]":
        return nullcontext(self._connected())

    def poll(self, tasks: int) -> str:
        if time.monotonic() > self._last_refresh + 2:
            self._refresh_workers()
        if self._workers:
            self._last_worker = time.monotonic()
        elif time.monotonic() > self._last_worker + SILENT_SECONDS:
            self._notices.add("the scheduler has lost all its workers; waiting for new ones")
            self._notices.show()
        return "" if self._workers else "waiting for workers"

    def close(self) -> None:
        if self._address is not None and self._client is not None:
            self._client.close(timeout=2)

    def _refresh_workers(self) -> bool:
        """Ask the scheduler for its workers, and return whether there are any."""
        self._last_refresh = time.monotonic()
        client = self._connected()
        if client.status != "running" or client.scheduler is None:
            raise InputError(
                "lost the connection to the scheduler; finished runs are kept, so run the same "
                "command again to resume"
            )
        self._workers = list(client.scheduler_info(n_workers=-1)["workers"].values())
        return bool(self._workers)

    def _connected(self) -> "Client":
        from distributed import Client

        if self._client is None:
            try:
                self._client = Client(self._address, timeout=CONNECT_SECONDS, set_as_default=False)
            except (OSError, ValueError, TypeError, RuntimeError) as error:
                raise InputError(
                    f"cannot reach a Dask scheduler at {self._address!r} ({error}); give the "
                    "address that `dask scheduler` prints, such as tcp://127.0.0.1:8786"
                ) from None
        return self._client
