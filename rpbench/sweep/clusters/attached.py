"""A Dask cluster that somebody else started, and that is left running."""

import time
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING, Any

from rpbench.errors import InputError
from rpbench.store.layout import Layout
from rpbench.sweep.clusters.base import UNLIMITED, Cluster

if TYPE_CHECKING:
    from distributed import Client

CONNECT_SECONDS = 10.0
WORKER_SECONDS = 60.0


class Attached(Cluster):
    def __init__(self, client: "Client | str") -> None:
        self._address = client if isinstance(client, str) else None
        self._client = None if isinstance(client, str) else client
        self._workers: list[Any] = []
        self._looked = time.monotonic()

    def slots(self) -> int:
        return max(1, sum(worker["nthreads"] for worker in self._workers))

    def capacity(self) -> int:
        client = self._connected()
        demand = client.submit(int, pure=False)  # wakes an adaptive cluster
        end = time.monotonic() + WORKER_SECONDS
        while not self._look():
            if time.monotonic() > end:
                raise InputError(
                    f"no worker joined the scheduler {client.scheduler.address} in "  # type: ignore[union-attr]
                    f"{WORKER_SECONDS:g} s; start some with `dask worker ADDRESS`, and look in "
                    "their logs if they do not connect"
                )
            time.sleep(0.1)
        demand.release()
        return max(int(worker["memory_limit"] or UNLIMITED) for worker in self._workers)

    def started(self, layout: Layout) -> "AbstractContextManager[Client]":
        return nullcontext(self._connected())

    def watch(self) -> str:
        if time.monotonic() > self._looked + 2:
            self._look()
        return "" if self._workers else "waiting for workers"

    def close(self) -> None:
        if self._address is not None and self._client is not None:
            self._client.close(timeout=2)

    def _look(self) -> bool:
        self._looked = time.monotonic()
        client = self._connected()
        if client.status != "running" or client.scheduler is None:
            raise InputError(
                "lost the connection to the scheduler; finished runs are kept, and the same "
                "command resumes"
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
