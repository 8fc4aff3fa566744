"""Safe reading of a Zarr group that a sweep may replace, or that a copy may have damaged.

Zarr reads a missing chunk as the fill value, so an unchecked read could silently be wrong.
"""

import asyncio
from collections.abc import AsyncIterator, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from zarr.core.buffer import Buffer, cpu
from zarr.storage import MemoryStore

from rpbench.errors import InputError
from rpbench.store.layout import METADATA
from rpbench.store.legacy import LegacyTable
from rpbench.store.manifests import Manifest, MixedStoreError, file_names


class ReplacedError(InputError):
    """The group was replaced after it was opened."""


def version_stamp(group: Path) -> tuple[int, int] | None:
    """A value that changes whenever the group is replaced, or None if there is no group."""
    if not isinstance(group, Path):  # it is published, and its checksums show any change
        return (0, 0) if (group / METADATA).is_file() else None
    try:
        status = (group / METADATA).stat()
    except FileNotFoundError:
        return None
    return status.st_ino, status.st_mtime_ns


def in_memory(group: Path) -> MemoryStore:
    """Copy the group's verified files into memory, without decompressing them."""
    source = VerifiedStore(group)
    with source.checking_version():
        contents = {name: source.read(name) for name in source.own_files()}
    files = {name: cpu.Buffer.from_bytes(c) for name, c in contents.items() if c is not None}
    return MemoryStore(dict(files), read_only=True)


class VerifiedStore(MemoryStore):
    """A Zarr store that checks each file it reads, and raises if the group has been replaced."""

    def __init__(self, root: Path) -> None:
        super().__init__(read_only=True)
        self.root, self._version = root, version_stamp(root)
        with self.checking_version():
            self._checker = Manifest.read(root) or LegacyTable(root)

    def __eq__(self, other: object) -> bool:
        return self is other

    def own_files(self) -> list[str]:
        if isinstance(self._checker, Manifest):
            return list(self._checker.checksums)
        return file_names(self.root)

    def read(self, name: str) -> bytes | None:
        with self.checking_version():
            if isinstance(self._checker, Manifest) and name not in self._checker.checksums:
                return None
            try:
                content = (self.root / name).read_bytes()
            except (FileNotFoundError, IsADirectoryError, NotADirectoryError):
                content = None
            return self._checker.verified(self.root, name, content)

    @contextmanager
    def checking_version(self) -> Iterator[None]:
        """Raise `ReplacedError` if the group was replaced before the end of the block."""
        try:
            yield
        except (FileNotFoundError, MixedStoreError):
            self._require_same_version()
            raise
        self._require_same_version()

    async def get(self, key: str, *args: Any, **kwargs: Any) -> Buffer | None:
        """Read a whole file. Zarr requests byte ranges only of shards, which are not used."""
        content = await asyncio.to_thread(self.read, key)
        return None if content is None else cpu.Buffer.from_bytes(content)

    async def list_dir(self, prefix: str) -> AsyncIterator[str]:
        with self.checking_version():
            files = await asyncio.to_thread(self.own_files)
        start = f"{prefix.strip('/')}/".lstrip("/")
        below = (file.removeprefix(start) for file in files if file.startswith(start))
        for name in sorted({file.partition("/")[0] for file in below}):
            yield name

    def _require_same_version(self) -> None:
        if self._version is None or version_stamp(self.root) != self._version:
            raise ReplacedError(
                f"{self.root} has been rewritten since it was opened; open it again"
            )
