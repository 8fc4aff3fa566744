"""Keys: hashes of what defines an instance or a run, and of nothing else."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path

from rpbench.components import Component
from rpbench.errors import InputError
from rpbench.plugins import code_digests

_SOURCE_DIGITS = 12


def key_of(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:20]


def file_digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None


class Identities:
    """Canonical texts of components. Users' code is hashed once for each plan."""

    def __init__(self) -> None:
        self._code: dict[type, dict[str, str]] = {}

    def code(self, component: Component) -> dict[str, str]:
        kind = type(component)
        if kind not in self._code:
            self._code[kind] = code_digests(kind)
        return self._code[kind]

    def text(self, component: Component, content: str | None = None) -> str:
        """`content` is the hash of an input file, and stands in for its path."""
        spec = component.spec() | ({"path": content} if content else {})
        return json.dumps([spec, sorted(self.code(component).values())], sort_keys=True)


def format_sources(digests: Mapping[str, str]) -> str:
    """The column `sources`: a line for each file, as `sha256sum` would print it."""
    return "\n".join(f"{digests[name][:_SOURCE_DIGITS]} {name}" for name in sorted(digests))


def is_outdated(sources: str, current: Mapping[str, str]) -> bool:
    """Whether a row came from other content than one of its files has now."""
    lines = (line.partition(" ") for line in sources.splitlines())
    return any(not current.get(name, digest).startswith(digest) for digest, _, name in lines)
