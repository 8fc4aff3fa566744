"""Interpreting the paths that users give."""

import os
import re
from pathlib import Path
from urllib.parse import unquote

from rpbench.errors import InputError

# One slash is enough, because `Path` turns s3://bucket into s3:/bucket. fsspec chains with "::".
_URL = re.compile(r"([a-z][\w+.-]*::)*[a-z][\w+.-]+:/", re.IGNORECASE)
_LOCAL_URL = re.compile(r"file:(?://(?:localhost)?|(?!//))(/.*)", re.IGNORECASE | re.DOTALL)


def is_remote(path: str | os.PathLike[str]) -> bool:
    """Whether the path is a URL of anything but a file on this machine."""
    text = os.fspath(path)
    return bool(_URL.match(text)) and not _LOCAL_URL.fullmatch(text)


def user_path(path: str | os.PathLike[str]) -> Path:
    """Return a local path, expanding ~ and accepting file:// URLs. Other URLs are refused.

    A name that only looks like a home folder, such as ~$data.csv, is left unchanged.
    """
    text = os.fspath(path)
    if url := _LOCAL_URL.fullmatch(text):
        return Path(unquote(url[1], errors="surrogateescape"))
    if _URL.match(text):
        raise InputError(
            f"{text} is a URL, and only a store that is being read may be one; "
            "give a path, or a URL of the form file:///absolute/path"
        )
    local = Path(os.path.expanduser(text))  # noqa: PTH111 (Path.expanduser raises for ~$data.csv)
    # `Path` shortens ./a:/b to a:/b, which would later be mistaken for a URL.
    return local.absolute() if _URL.match(str(local)) else local
