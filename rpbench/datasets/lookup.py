"""From a dataset's name to its file."""

from difflib import get_close_matches
from pathlib import Path, PurePath

from rpbench.datasets.folders import cache_folder, data_folder, file_named
from rpbench.datasets.registry import public_files
from rpbench.errors import InputError


def locate(name: str) -> tuple[Path, str]:
    """A dataset's file, and the family that reads it."""
    from rpbench.families import detect

    path = find(name)
    return path, detect(path)


def find(name: str) -> Path:
    """A dataset's file: under RPBENCH_DATA, or else in the download cache."""
    parts = PurePath(name).parts
    if not parts or PurePath(name).is_absolute() or ".." in parts or "\0" in name:
        raise InputError(
            f'dataset {name!r} is not a name such as "gset/G1"; give a file of your own as path'
        )
    if (data := data_folder()) and (path := file_named(name, data)):
        return path
    if path := file_named(name, cache_folder()):
        return path
    nearest = get_close_matches(name, public_files(), n=1)
    fix = f"did you mean {nearest[0]!r}?" if nearest and nearest != [name] else "set RPBENCH_DATA"
    raise InputError(f"dataset {name!r} is neither under RPBENCH_DATA nor in the cache; {fix}")
