"""Reading a Zarr group that a sweep may replace at any moment.

Zarr reads a missing chunk as the fill value, so an unguarded read could be silently wrong.
"""

from pathlib import Path
from typing import Any

from zarr.core.buffer import Buffer, cpu
from zarr.storage import LocalStore, MemoryStore

from rpbench.errors import InputError
from rpbench.store.layout import METADATA


class ReplacedError(InputError):
    """The group was replaced after it was opened."""


def edition(group: Path) -> tuple[int, int] | None:
    """What tells a group from an earlier or later one at the same path."""
    try:
        status = (group / METADATA).stat()
    except FileNotFoundError:
        return None
    return status.st_ino, status.st_mtime_ns


def in_memory(group: Path) -> MemoryStore:
    """A copy of the group, still compressed."""
    before = edition(group)
    try:
        files = {
            path.relative_to(group).as_posix(): cpu.Buffer.from_bytes(path.read_bytes())
            for path in group.rglob("*")
            if not path.is_dir()
        }
    except FileNotFoundError:
        raise _replaced(group) from None
    if before is None or edition(group) != before:
        raise _replaced(group)
    return MemoryStore(dict(files), read_only=True)


class OnDisk(LocalStore):
    """The group as it was when opened. It refuses to read from its successor."""

    def __init__(self, root: Path, *, read_only: bool = True) -> None:
        super().__init__(root, read_only=read_only)
        self._edition = edition(root)

    async def get(self, key: str, *args: Any, **kwargs: Any) -> Buffer | None:
        value = await super().get(key, *args, **kwargs)
        if self._edition is None or edition(self.root) != self._edition:
            raise _replaced(self.root)
        return value


def _replaced(group: Path) -> ReplacedError:
    return ReplacedError(f"a sweep has rewritten {group} since it was opened; open it again")
