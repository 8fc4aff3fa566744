"""Users' own components: loading them from Python files, and noticing when they are edited."""

import hashlib
import linecache
import re
import sys
import traceback
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from rpbench.errors import InputError
from rpbench.formats.text import read_text
from rpbench.paths import user_path

_PREFIX = "rpbench_plugin_"


@dataclass(frozen=True)
class Plugin:
    """A plug-in file with its text, so that every worker runs what the driver hashed."""

    name: str
    path: str
    source: str

    @classmethod
    def read(cls, name: str, folder: Path) -> "Plugin":
        path = folder / user_path(name)
        return cls(Path(name).as_posix(), str(path.absolute()), read_text(path))

    @property
    def module(self) -> str:
        return _PREFIX + re.sub(r"\W", "_", Path(self.name).stem)

    def load(self) -> None:
        """Run the file, unless this very text has been run."""
        if getattr(sys.modules.get(self.module), "__plugin__", None) == self:
            return
        module = sys.modules[self.module] = ModuleType(self.module)
        module.__file__ = self.path
        linecache.checkcache(self.path)
        try:
            exec(compile(self.source, self.path, "exec", dont_inherit=True), vars(module))
        except (Exception, SystemExit) as error:
            raise InputError(self.fault(error)) from None
        vars(module)["__plugin__"] = self

    def fault(self, error: BaseException) -> str:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == self.path]
        line = lines[-1] if lines else getattr(error, "lineno", None)
        place = f"{self.path}, line {line}" if line else self.path
        return f"plug-in {place}: {_summary(error)}"


def load_plugin(path: str | Path) -> None:
    """Register the components that a Python file defines."""
    Plugin.read(str(path), Path()).load()


def plugin_fault(error: BaseException) -> str | None:
    """Where and why a plug-in raised the error, if one did."""
    frames = reversed(list(traceback.walk_tb(error.__traceback__)))
    plugins = (frame.f_globals.get("__plugin__") for frame, _ in frames)
    return next((plugin.fault(error) for plugin in plugins if plugin), None)


def code_digests(component: type) -> dict[str, str]:
    """The name and hash of each piece of users' code that defines a component's class."""
    digests = {}
    for base in component.__mro__:
        if base.__module__.partition(".")[0] in (
            "rpbench",
            "pydantic",
            "builtins",
            "abc",
            "typing",
        ):
            continue
        module = sys.modules.get(base.__module__)
        file = getattr(module, "__file__", None)
        if plugin := getattr(module, "__plugin__", None):
            name, code = plugin.name, plugin.source.encode()
        elif file and base.__module__ != "__main__" and Path(file).is_file():
            name, code = base.__module__, Path(file).read_bytes()
        else:  # typed into a notebook or a script
            name, code = base.__qualname__, repr(list(_behaviour(base))).encode()
        digests[name] = hashlib.sha256(code).hexdigest()
    return digests


def _behaviour(cls: Any) -> Iterator[Any]:
    yield {name: field.default for name, field in getattr(cls, "model_fields", {}).items()}
    for name, member in vars(cls).items():
        if code := getattr(getattr(member, "__func__", member), "__code__", None):
            yield name, _instructions(code)
        elif isinstance(member, int | float | str) and not name.startswith("__"):
            yield name, member


def _instructions(value: Any) -> Any:
    if isinstance(value, CodeType):
        return value.co_code, value.co_names, [_instructions(c) for c in value.co_consts]
    return sorted(map(repr, value)) if isinstance(value, frozenset) else value


def _summary(error: BaseException) -> str:
    if isinstance(error, InputError):
        return str(error)
    return f"{type(error).__name__}: {error.msg if isinstance(error, SyntaxError) else error}"
