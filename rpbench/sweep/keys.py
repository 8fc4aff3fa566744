"""Keys: hashes of what defines an instance or a run, and of nothing else."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path

from rpbench.components import Component
from rpbench.errors import InputError
from rpbench.plugins import code_digests
from rpbench.trial import Trial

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


def components_of(trial: Trial) -> dict[str, Component]:
    """Those that the run uses, by kind."""
    used: dict[str, Component] = {"method": trial.method}
    if "solver" in trial.method.axes:
        used["solver"] = trial.solver
    if trial.draw and "projector" in trial.method.axes:
        used["projector"] = trial.draw.projector
    return used


def setting_of(trial: Trial, texts: Mapping[str, str]) -> str:
    """All that defines a run but its instance and seed, from the texts of its components."""
    setting = "|".join(texts.values())
    if trial.draw:
        setting += f"|{trial.size}|{trial.draw.density if 'projector' in texts else ''}"
    return setting


def run_key(instance_key: str, setting: str, seed: int | None) -> str:
    return key_of(f"{instance_key}|{setting}|{seed}")


def trial_key(trial: Trial) -> str:
    """The key that the run would have in a sweep."""
    identities, file = Identities(), trial.family.file()
    content = file_digest(file) if file and file.is_file() else None
    texts = {kind: identities.text(part) for kind, part in components_of(trial).items()}
    seed = trial.draw.seed if trial.draw and "seed" in trial.method.axes else None
    return run_key(key_of(identities.text(trial.family, content)), setting_of(trial, texts), seed)


def format_sources(digests: Mapping[str, str]) -> str:
    """The column `sources`: a line for each file, as `sha256sum` would print it."""
    return "\n".join(f"{digests[name][:_SOURCE_DIGITS]} {name}" for name in sorted(digests))


def is_outdated(sources: str, current: Mapping[str, str]) -> bool:
    """Whether a row came from other content than one of its files has now."""
    lines = (line.partition(" ") for line in sources.splitlines())
    return any(not current.get(name, digest).startswith(digest) for digest, _, name in lines)
