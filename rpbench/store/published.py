"""Published stores: those in a zip file or at a URL, which are read through fsspec."""

import os
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from io import BytesIO
from pathlib import Path
from typing import Any, cast
from urllib.parse import quote, unquote

from rpbench.errors import InputError
from rpbench.paths import is_remote, user_path

_SILENCE_SECONDS = 60  # after which a server counts as down
_UNLISTED = (401, 403, 405)  # the answers of a web server that serves files, but lists no folders


@dataclass(frozen=True)
class PublishedPath:
    """The part of the interface of `pathlib.Path` that reading a store needs."""

    url: str
    files: Any = field(compare=False)  # the fsspec file system
    root: str = ""
    parts: tuple[str, ...] = ()
    # A published store does not change, so what was learnt about each path is kept.
    _listings: dict[str, dict[str, bool]] = field(default_factory=dict, compare=False)
    _found: dict[str, bool] = field(default_factory=dict, compare=False)

    def __truediv__(self, name: str) -> "PublishedPath":
        return replace(self, parts=(*self.parts, *name.split("/")))

    def __str__(self) -> str:
        return "/".join([self.url.rstrip("/"), *self.parts])

    @property
    def name(self) -> str:
        return self.parts[-1] if self.parts else self.url.rstrip("/").rpartition("/")[2]

    def read_bytes(self) -> bytes:
        with _explaining_errors(self):
            return bytes(self.files.cat_file(self._address))

    def is_file(self) -> bool:
        if self._address not in self._found:
            try:
                self.read_bytes()
                self._found[self._address] = True
            except FileNotFoundError:
                self._found[self._address] = False
        return self._found[self._address]

    def is_dir(self) -> bool:
        parent = replace(self, parts=self.parts[:-1])
        return parent._listing().get(self.name, False)

    def exists(self) -> bool:
        """Whether it is a folder with content. Readers ask this only of folders."""
        return bool(self._listing())

    def iterdir(self) -> Iterator["PublishedPath"]:
        return (self / name for name in self._listing())

    @property
    def _is_on_the_web(self) -> bool:
        return self.root.startswith(("http://", "https://"))

    @property
    def _address(self) -> str:
        parts = map(quote, self.parts) if self._is_on_the_web else self.parts
        return "/".join(filter(None, [self.root.rstrip("/"), *parts]))

    def _listing(self) -> dict[str, bool]:
        """Whether each entry is a folder, by name."""
        if (address := self._address) not in self._listings:
            try:
                with _explaining_errors(self, missing=_UNLISTED):
                    entries = self.files.ls(address + "/" * self._is_on_the_web, detail=True)
            except FileNotFoundError:
                entries = []
            listing = {}
            for entry in entries:
                name = entry["name"].rstrip("/").rpartition("/")[2]
                if entry["name"].strip("/") != address.strip("/") and "?" not in name:
                    is_folder = entry["type"] == "directory"
                    listing[unquote(name) if self._is_on_the_web else name] = is_folder
            self._listings[address] = listing
        return self._listings[address]


def is_published(store: str | os.PathLike[str]) -> bool:
    if is_remote(store):
        return True
    path = user_path(store)
    return path.is_file() and (path.suffix.lower() == ".zip" or zipfile.is_zipfile(path))


def published_root(store: str | os.PathLike[str]) -> Path:
    """The folder of the store. It is typed as a `Path`, which it is for every reader."""
    import fsspec
    from fsspec.implementations.zip import ZipFileSystem

    url = re.sub(r"(?<=\w):/(?!/)", "://", os.fspath(store), count=1)  # `Path` drops a slash
    with _explaining_errors(url):
        if not is_remote(store):
            files = ZipFileSystem(str(user_path(store).absolute()))
        else:
            files, root = fsspec.url_to_fs(url, **_options(url))
            if "::" in url or not url.partition("?")[0].lower().endswith(".zip"):
                return cast(Path, PublishedPath(url, files, root))
            try:
                files = ZipFileSystem(files.open(root))
            except ValueError:  # the server does not send parts of a file
                files = ZipFileSystem(BytesIO(files.cat_file(root)))
    groups = (name for name in files.zip.namelist() if name.rpartition("/")[2] == "zarr.json")
    top = min(groups, key=lambda name: name.count("/"), default="")
    return cast(Path, PublishedPath(url, files, top.rpartition("/")[0]))


def _options(url: str) -> dict[str, Any]:
    if not url.startswith(("http://", "https://")):
        return {}
    from aiohttp import ClientTimeout

    limits = ClientTimeout(sock_connect=_SILENCE_SECONDS, sock_read=_SILENCE_SECONDS)
    return {"client_kwargs": {"timeout": limits}, "use_listings_cache": False}


@contextmanager
def _explaining_errors(place: object, missing: tuple[int, ...] = ()) -> Iterator[None]:
    """Each file system raises its own errors. Only that of a missing file is passed on."""
    try:
        yield
    except (FileNotFoundError, KeyError):  # the second is that of a zip file
        if isinstance(place, str):
            raise InputError(f"there is no store at {place}; check the address") from None
        raise FileNotFoundError(place) from None
    except Exception as error:
        if getattr(error, "status", None) in missing:
            raise FileNotFoundError(place) from None
        raise InputError(f"cannot read {place}: {str(error) or type(error).__name__}") from None
