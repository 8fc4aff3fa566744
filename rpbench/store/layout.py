"""The paths inside a store.

zarr.json            the root group, with the format's version
NAME/                an experiment's table, replaced only as a whole
NAME/references/     the unprojected solves that its rows are compared with
NAME/_manifest/      the table's files with their checksums, and the sweeps that wrote it
_solutions/KEY/      saved solutions
.work/NAME/          temporary files, which exist only during a sweep or after it was killed
"""

import json
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from uuid import uuid4

from rpbench.errors import InputError, suggestion
from rpbench.paths import user_path
from rpbench.store.published import is_published, published_root

DEFAULT_STORE = Path("results.zarr")
FORMAT = 1
METADATA = "zarr.json"
MANIFEST = "_manifest"  # an empty subgroup, which Zarr accepts and xarray ignores
REFERENCES = "references"
SOLUTIONS = "_solutions"
WORK = ".work"

StorePath = str | os.PathLike[str]


@dataclass(frozen=True)
class Layout:
    """The folders of one experiment."""

    store: Path
    name: str
    sweep: str = field(default="", compare=False)  # the id of the sweep that is writing, if any

    @classmethod
    def of(cls, store: StorePath, name: str) -> "Layout":
        if not is_experiment_name(name):
            raise InputError(
                f"{name!r} cannot name an experiment; use up to 100 printable characters "
                "without a slash, and start with neither a dot nor an underscore"
            )
        path = user_path(store)
        if is_published(path):
            raise InputError(f"{store} is a zip file, which can only be read; unpack it first")
        return cls(path.absolute(), name)

    @classmethod
    def existing(cls, store: StorePath, name: str | None) -> "Layout":
        """An experiment that is to be read. The name may be omitted if the store has only one."""
        root = existing_store(store)
        if name is not None and is_experiment_name(name) and cls(root, name).current_table():
            return cls(root, name)
        names = names_in(root)
        if name is not None:
            fix = suggestion(name, names) if names else "it shows none"
            raise InputError(f"the store {store} has no experiment {name!r}; {fix}")
        if len(names) != 1:
            choice = f"pass a name, or add --experiment with one of {', '.join(names)}"
            fix = choice if names else "run one first"
            raise InputError(f"the store {store} has {len(names)} experiments; {fix}")
        return cls(root, names[0])

    @property
    def table(self) -> Path:
        return self.store / self.name

    @property
    def work(self) -> Path:
        return self.store / WORK / self.name

    @property
    def previous_table(self) -> Path:
        """Where the old table is kept while a new one is renamed into its place."""
        return self.work / "previous"

    @property
    def pieces(self) -> Path:
        return self.work / "pieces"

    @property
    def drivers(self) -> Path:
        return self.work / "drivers"

    def instance(self, key: str) -> Path:
        return self.work / "instances" / key

    def solution(self, key: str, keep: bool) -> Path:
        """The path of a run's solution. Unless `keep` is true, it is deleted after the sweep."""
        return (self.store / SOLUTIONS if keep else self.work / "solutions") / key

    def scratch(self) -> Path:
        """A new temporary path on the store's file system, which readers ignore."""
        folder = self.work / "scratch"
        folder.mkdir(parents=True, exist_ok=True)
        return folder / uuid4().hex

    def current_table(self) -> Path | None:
        """Where the table is at this moment, or None if there is none."""
        candidates = (self.table, self.previous_table, self.table)  # a writer may be renaming it
        return next((path for path in candidates if (path / METADATA).is_file()), None)

    def ensure_group(self, folder: Path, **attributes: Any) -> None:
        """Make the folder a Zarr group, unless it is one already."""
        if not (folder / METADATA).exists():
            draft = self.scratch()
            group = {"zarr_format": 3, "node_type": "group", "attributes": attributes}
            draft.write_text(json.dumps(group, indent=2))
            folder.mkdir(exist_ok=True)
            draft.replace(folder / METADATA)


def is_experiment_name(name: str) -> bool:
    is_plain = name.isprintable() and not {"/", "\\"} & set(name) and name != METADATA
    return is_plain and 0 < len(name) <= 100 and name[0] not in "._"


def store_exists(store: Path) -> bool:
    """Whether a store exists at the path. Raise `InputError` if something else is there."""
    try:
        is_group = (store / METADATA).is_file()
        if not is_group and (not store.exists() or {e.name for e in store.iterdir()} <= {WORK}):
            return False
        version = json.loads((store / METADATA).read_bytes())["attributes"]["rpbench_format"]
        is_newer = version > FORMAT
    except InputError:
        raise
    except PermissionError as error:
        raise InputError(f"cannot read the store {store}: {error.strerror}") from None
    except (OSError, ValueError, LookupError, TypeError):
        raise InputError(f"{store} is not an rpbench store; choose another path") from None
    if is_newer:
        raise InputError(
            f"the store {store} has format version {version}, and this rpbench reads up to "
            f"version {FORMAT}; upgrade rpbench"
        )
    return True


def existing_store(store: StorePath) -> Path:
    """The folder of a store that is to be read. It may be in a zip file or at a URL."""
    root = published_root(store) if is_published(store) else user_path(store).absolute()
    if not store_exists(root):
        raise InputError(f"there is no store at {store}; `rpbench run` makes one")
    return root


def experiment_names(store: StorePath) -> list[str]:
    """The experiments in a store, in alphabetical order."""
    return names_in(existing_store(store))


def names_in(root: Path) -> list[str]:
    if not (entries := children(root)):
        raise InputError(f"the server of {root} does not list folders; name an experiment")
    names = {path.name for path in (*entries, *children(root / WORK))}
    return sorted(n for n in names if is_experiment_name(n) and Layout(root, n).current_table())


def children(folder: Path) -> list[Path]:
    """The entries of a folder by name. A missing folder has none."""
    try:
        return sorted(folder.iterdir(), key=lambda path: path.name)
    except (FileNotFoundError, NotADirectoryError):
        return []
