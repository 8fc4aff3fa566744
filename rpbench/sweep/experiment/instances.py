"""The `instance` entries of a grid: generators, files, globs, datasets and Python objects."""

import glob
import os
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from rpbench import datasets, families
from rpbench.errors import InputError
from rpbench.families import FAMILIES, Family, Instance
from rpbench.formats.cvxpy import is_cvxpy_problem
from rpbench.formats.graphs.objects import is_graph
from rpbench.paths import user_path
from rpbench.problems import Problem
from rpbench.sweep.experiment.axes import as_list, expand_options
from rpbench.sweep.experiment.objects import generated_instances, given_instances
from rpbench.sweep.planning.keys import ComponentHasher, key_of

_FORMS = '{ family = "maxcut", n = 100 }, { path = "graph.txt" } or { dataset = "gset/G1" }'


@dataclass(frozen=True, eq=False)
class InstanceSource:
    """What is needed to build an instance, and the key that identifies it."""

    key: str
    family: Family
    files: Mapping[str, str]  # the hash of each input and plug-in file, by name
    file_name: str = ""  # the input file's name as written in the experiment
    instance: Instance | None = None  # if it was given as a Python object
    has_user_code: bool = False

    @property
    def content(self) -> str:
        """The hash of the input file, or the empty string if there is none."""
        return self.files.get(self.file_name, "")


class InstanceReader:
    def __init__(self, folder: Path, hasher: ComponentHasher) -> None:
        self._folder, self._hasher = folder, hasher
        self._runs_each = 1

    def read(self, value: Any, runs_each: int) -> list[InstanceSource]:
        """The instances that a grid's `instance` value describes.

        `runs_each` is the number of runs on each instance, and serves to refuse too large a grid
        before its instances are created.
        """
        self._runs_each = runs_each
        is_matrix = is_graph(value) and getattr(value, "ndim", 0) == 2
        entries = [value] if is_matrix else as_list("instance", value)
        return [source for entry in entries for source in self._entry(entry)]

    def _entry(self, entry: Any) -> Iterator[InstanceSource]:
        if isinstance(entry, Family):
            yield self._source(entry)
        elif isinstance(entry, Problem) or is_cvxpy_problem(entry) or is_graph(entry):
            yield from self._entry({"problem": entry})
        elif isinstance(entry, str | Path):
            yield from self._entry({"path": entry})
        elif not isinstance(entry, Mapping):
            raise InputError(f"instance = {entry!r} is not a table; write {_FORMS}")
        elif _holds_objects(entry):
            built = given_instances if "problem" in entry else generated_instances
            for family, instance, content in built(entry, self._runs_each):
                files = {family.title(): content}
                yield InstanceSource(key_of(content), family, files, instance=instance)
        else:
            yield from self._table(dict(entry))

    def _table(self, table: dict[str, Any]) -> Iterator[InstanceSource]:
        if "name" in table:
            raise InputError("an instance has no key 'name'; use 'family', or 'label' to name it")
        stated = as_list("family", table.pop("family")) if "family" in table else []
        files = list(self._files(table.pop("path", None), table.pop("dataset", None)))
        if not files and not stated:
            raise InputError(f"instance = {table!r} has no family, path or dataset; write {_FORMS}")
        for name in stated if not files else ():
            yield from map(self._source, self._families({"name": name, **table}))
        for file_name, path, known in files:
            options = {**table, "path": path}
            if len(files) > 1 and isinstance(table.get("label"), str):
                options["label"] += f"({path.name})"
            for name in stated or [known or families.detect(path)]:
                for family in self._families({"name": name, **options}):
                    yield self._source(family, file_name)

    def _families(self, table: Mapping[str, Any]) -> Iterator[Family]:
        return map(FAMILIES.create, expand_options(FAMILIES, table, self._runs_each))

    def _files(self, paths: Any, names: Any) -> Iterator[tuple[str, Path, str | None]]:
        """Each file's name in the experiment, its path, and its family if that is known."""
        if paths is not None and names is not None:
            raise InputError(f"an instance has both path = {paths!r} and a dataset; keep one")
        for name in [] if names is None else as_list("dataset", names):
            if not isinstance(name, str):
                raise InputError(f'dataset = {name!r} must be a name such as "gset/G1"')
            path, family = datasets.locate(name)
            yield name, path.absolute(), family
        for pattern in [] if paths is None else as_list("path", paths):
            for path in self._matches(pattern):
                yield os.path.relpath(path, self._folder), path, None

    def _matches(self, pattern: Any) -> list[Path]:
        if not isinstance(pattern, str | Path) or "\0" in str(pattern):
            raise InputError(f"path = {pattern!r} must be a file's name in quotes")
        relative = user_path(pattern)
        if os.path.isfile(self._folder / relative):  # noqa: PTH113 (never raises)
            return [self._folder / relative]
        names = glob.glob(str(relative), root_dir=self._folder, recursive=True)  # noqa: PTH207
        paths = [self._folder / name for name in sorted(names, key=_natural_sort_key)]
        if files := [path for path in paths if path.is_file()]:
            return files
        fix = f'for the files in a folder write "{relative}/*"' if paths else "check the path"
        raise InputError(f"path = {str(pattern)!r} matches no file in {self._folder}; {fix}")

    def _source(self, family: Family, file_name: str = "") -> InstanceSource:
        code = self._hasher.code(family)
        files = dict(code)
        if (path := family.file()) is not None:
            family = family.model_copy(update={"path": path.absolute()})
            file_name = file_name or os.path.relpath(path, self._folder)
            files[file_name] = self._hasher.file_hash(path)
        key = self._hasher.instance_key(family)
        return InstanceSource(key, family, files, file_name, has_user_code=bool(code))


def _holds_objects(entry: Mapping[str, Any]) -> bool:
    """A family of the user's may have an option named `problem` or `generator`."""
    named = [
        FAMILIES.get(name)
        for name in as_list("family", entry.get("family"))
        if isinstance(name, str)
    ]
    options = {option for family in named if family for option in family.model_fields}
    return bool(entry.keys() & {"problem", "generator"} - options)


def disambiguate(grids: Sequence[list[InstanceSource]]) -> list[list[InstanceSource]]:
    """Give distinct keys to identical files, and distinct labels to files with the same name.

    Keys depend on content, so copies of a file would otherwise count as one instance.
    """
    copies, same_name = defaultdict(set), defaultdict(set)
    for source in (source for grid in grids for source in grid if source.file_name):
        copies[source.key].add(_file(source).resolve())
        same_name[_file(source).name].add(_file(source).resolve())

    def renamed(source: InstanceSource) -> InstanceSource:
        if not source.file_name:
            return source
        path, family = _file(source), source.family
        if path.resolve() != min(copies[source.key]):
            source = replace(source, key=key_of(source.key + source.file_name))
        if len(same_name[path.name]) > 1 and not family.label:
            label = source.file_name + family.title().removeprefix(path.name)
            source = replace(source, family=family.model_copy(update={"label": label}))
        return source

    return [list(map(renamed, grid)) for grid in grids]


def _file(source: InstanceSource) -> Path:
    return source.family.file() or Path()


def _natural_sort_key(name: str) -> list[Any]:
    """Order numbers by value, so that "G2" comes before "G10"."""
    return [int(part) if part.isdecimal() else part for part in re.split(r"(\d+)", name)]
