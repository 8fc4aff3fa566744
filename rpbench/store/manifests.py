"""Manifests: the list of a Zarr group's files, with their checksums.

Copying a store over another leaves behind the old files that the new store lacks, and an
interrupted copy skips or truncates files. Every table, piece and saved solution has a manifest, so
that such files are never read as results.
"""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from rpbench.errors import InputError
from rpbench.store.layout import MANIFEST, METADATA, children

UNKNOWN_SWEEP = ""  # stands for the sweeps of rpbench 0.1, which wrote no manifests


class MixedStoreError(InputError):
    """A group's files were not all written together."""

    @classmethod
    def of(cls, group: Path, evidence: str) -> "MixedStoreError":
        return cls(
            f"{group} is damaged, incomplete or mixed with another store's files: {evidence}. "
            "Copy the store again into a new folder or with `rsync -a --delete --checksum`, "
            "or delete that folder and run the experiment again"
        )


@dataclass(frozen=True)
class Manifest:
    checksums: Mapping[str, str]  # by path within the group
    experiment: str
    sweeps: Sequence[str]  # the ids of the sweeps that wrote the group, oldest first

    @classmethod
    def of(cls, group: Path, experiment: str, sweeps: Sequence[str]) -> "Manifest":
        """Make the manifest of the files that are in the group now."""
        checksums = {name: _checksum((group / name).read_bytes()) for name in file_names(group)}
        return cls(checksums, experiment, sweeps)

    @classmethod
    def read(cls, group: Path) -> "Manifest | None":
        try:
            fields = json.loads((group / MANIFEST / METADATA).read_bytes())["attributes"]
            return cls(dict(fields["checksums"]), fields["experiment"], list(fields["sweeps"]))
        except (FileNotFoundError, NotADirectoryError):
            return None
        except InputError:
            raise
        except (ValueError, LookupError, TypeError):
            raise MixedStoreError.of(group, "its list of files cannot be read") from None

    def write(self, group: Path) -> None:
        metadata = {"zarr_format": 3, "node_type": "group", "attributes": asdict(self)}
        (group / MANIFEST).mkdir(parents=True)
        (group / MANIFEST / METADATA).write_text(json.dumps(metadata))

    def verified(self, group: Path, name: str, content: bytes | None) -> bytes | None:
        """Return a file's content after checking it, or None if the file is not listed."""
        if name not in self.checksums:
            return None
        if content is None:
            raise MixedStoreError.of(group, f"{name} is missing")
        if _checksum(content) != self.checksums[name]:
            raise MixedStoreError.of(group, f"{name} has the wrong checksum")
        return content


def sweeps_of(group: Path) -> Sequence[str]:
    """The ids of the sweeps that wrote a group, oldest first."""
    manifest = Manifest.read(group)
    return manifest.sweeps if manifest else [UNKNOWN_SWEEP]


def file_names(group: Path) -> list[str]:
    """The paths of all files, relative to the group."""
    names: list[str] = []
    for path in children(group):
        names += [f"{path.name}/{n}" for n in file_names(path)] if path.is_dir() else [path.name]
    return names


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
