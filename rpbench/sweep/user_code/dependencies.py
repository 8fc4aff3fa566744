"""Finding and hashing all of the user's code and data that a component depends on."""

import hashlib
import inspect
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from types import FunctionType
from typing import Any

from rpbench.components import Component, Registry
from rpbench.plugins import Plugin
from rpbench.sweep.user_code import hashing
from rpbench.sweep.user_code.hashing import Hasher
from rpbench.sweep.user_code.legacy_hash import is_self_contained, legacy_digest
from rpbench.sweep.user_code.static_values import DEFINITION, default_of, static_values
from rpbench.user_modules import UserModule, find_modules, imported_names, is_library, reload_stale

_BASE_PACKAGES = ("rpbench", "pydantic", "builtins", "abc", "typing")


@dataclass(frozen=True)
class Dependencies:
    """The user's code and data that a component depends on.

    Attributes
    ----------
    digests
        The hashes of files, classes and values, by name. They become part of a run's key.
    plugins, modules
        The source files that a worker needs.
    assignments
        Triples (module or class, attribute name, value) for the attributes whose value a worker
        might not get by running those files.
    """

    digests: dict[str, str] = field(default_factory=dict)
    plugins: list[Plugin] = field(default_factory=list)
    modules: list[UserModule] = field(default_factory=list)
    assignments: list[tuple[Any, str, Any]] = field(default_factory=list)


def values_name(cls: type[Component]) -> str:
    """Return the name in `Dependencies.digests` for the values that no source file determines."""
    return f"values used by {cls.__name__} ({cls.name})"


def class_dependencies(cls: type[Component]) -> Dependencies:
    """Return the dependencies of a component's class. A built-in class has none."""
    return _find_dependencies(cls, None) if _user_bases(cls) else Dependencies()


def object_dependencies(component: Component) -> Dependencies:
    """Return the dependencies of an object's state, apart from the options already in its key."""
    cls = type(component)
    state = {
        name: value
        for name, option in cls.model_fields.items()
        if not is_library(type(value := getattr(component, name)).__module__) or option.exclude
    }
    for name, value in (component.__pydantic_private__ or {}).items():
        default = default_of(cls.__private_attributes__.get(name))
        if Hasher().digest(value, name) != Hasher().digest(default, name):
            state[name] = value
    return _find_dependencies(cls, state) if state and _user_bases(cls) else Dependencies()


class _Metrics(Component):
    name = "metrics"


def function_dependencies(functions: dict[str, Any]) -> Dependencies:
    """Return the dependencies of the functions that an experiment uses as metrics."""
    return _find_dependencies(_Metrics, functions) if functions else Dependencies()


def _find_dependencies(cls: type[Component], state: dict[str, Any] | None) -> Dependencies:
    """Search from `state`, or from the class itself if `state` is None."""
    search = _DependencySearch(cls)
    if state is None:
        search.add_class()
    else:
        search.add_state(state)
    search.follow_attributes()
    modules = search.find_modules()
    if reload_stale(modules):  # a module was edited after its import, so hash it again
        return _find_dependencies(cls, state)
    dependencies = search.result(modules)
    if unhashable := sorted(search.hasher.unhashable):
        warnings.warn(
            f"{cls.name!r} uses {', '.join(unhashable)}, which cannot be hashed. "
            "Changing it will not give new runs, so use --rerun after a change",
            stacklevel=2,
        )
    return dependencies


class _DependencySearch:
    """Follows references from one component, and collects the hashes of what it finds."""

    def __init__(self, cls: type[Component]) -> None:
        self._cls = cls
        components = [base for base in _user_bases(cls) if issubclass(base, Component)]
        self.hasher = Hasher([base.__module__.partition(".")[0] for base in components])
        self._digests: dict[str, str] = {}
        self._values: dict[tuple[str, str], str] = {}  # hashes, by namespace and name

    def add_class(self) -> None:
        for base in reversed(_user_bases(self._cls)):
            digest = self.hasher.digest(base, base.__qualname__)
            module = hashing.module_with_source(base.__module__)
            if module is None:
                is_legacy = is_self_contained(base)
                self._digests[base.__qualname__] = legacy_digest(base) if is_legacy else digest
            elif not self.hasher.is_user_module(base.__module__):
                self._digests[base.__module__] = _sha256(Path(str(module.__file__)).read_bytes())
            elif not hashing.is_importable(base):
                self._values["", base.__qualname__] = digest
                if "<locals>" not in base.__qualname__ and hasattr(module, base.__name__):
                    warnings.warn(
                        f"{self._cls.name!r} was made before {module.__file__} was loaded again, "
                        "and keeps its old code; import and make it again",
                        stacklevel=2,
                    )

    def add_state(self, state: dict[str, Any]) -> None:
        self._values |= {("", name): self.hasher.digest(state[name], name) for name in state}

    def follow_attributes(self) -> None:
        """Hash the attributes of modules and classes that are in use, until no new one is found."""
        hasher, sizes = self.hasher, None
        found = self._values, hasher.attributes, hasher.names_used
        while sizes != (sizes := [len(collection) for collection in found]):
            for namespace_name, namespace in list(hasher.namespaces.items()):
                self._follow_names(namespace_name, namespace)
            for location, (_, value) in list(hasher.attributes.items()):
                if location not in self._values:
                    self._values[location] = hasher.digest(value, location[1])

    def _follow_names(self, namespace_name: str, namespace: Any) -> None:
        """Record the entries of a module or registry whose names appear in the user's code."""
        hasher = self.hasher
        if isinstance(namespace, Registry):
            for name in hasher.names_used & namespace.keys():
                if (cls := namespace[name]) is not self._cls and _user_bases(cls):
                    self._values[namespace_name, name] = hasher.digest(cls, name)
            return
        reads_any_name = hasher.names_used & {"getattr", "vars", "__dict__", "attrgetter"}
        for name in list(namespace):
            if not name.startswith("__") and (reads_any_name or name in hasher.names_used):
                hasher.note_attribute(hasher.modules[namespace_name], name)

    def find_modules(self) -> list[UserModule]:
        modules: dict[str, UserModule] = {}
        for name, module in sorted(self.hasher.modules.items()):
            names, folder = [name], None
            if plugin := getattr(module, "__plugin__", None):
                names, folder = imported_names(plugin.source), Path(plugin.path).parent
            modules |= {m.name: m for m in find_modules(names, folder, self.hasher.packages)}
        return list(modules.values())

    def result(self, modules: list[UserModule]) -> Dependencies:
        """Combine the hashes, leaving out the values that a hashed source file determines."""
        digests = self._digests | {m.name: _sha256(m.source) for m in modules if m.source}
        sources: dict[str, tuple[str | bytes, str]] = {m.name: (m.source, m.path) for m in modules}
        plugins = [m.__plugin__ for m in self.hasher.modules.values() if hasattr(m, "__plugin__")]
        sources |= {plugin.module: (plugin.source, plugin.path) for plugin in plugins}
        digests |= {plugin.name: _sha256(plugin.source.encode()) for plugin in plugins}
        values, assignments = dict(self._values), []
        for module_name in {module for module, _ in self.hasher.attributes} & sources.keys():
            static = static_values(*sources[module_name])
            for location, (owner, value) in self.hasher.attributes.items():
                name = location[1].rpartition(".")[2]
                if location[0] != module_name:
                    continue
                if self._is_static(location, value, static) or _is_required(owner, name):
                    del values[location]
                elif name in vars(owner):
                    assignments.append((owner, name, value))
        if values:
            digests[values_name(self._cls)] = _sha256(repr(sorted(values.items())).encode())
        return Dependencies(digests, plugins, modules, assignments)

    def _is_static(self, location: tuple[str, str], value: Any, static: dict[str, Any]) -> bool:
        """Whether an attribute still has the value that its module's source gives it."""
        _, name = location
        if name not in static:
            return False
        if static[name] is not DEFINITION:
            return Hasher(self.hasher.packages).digest(static[name], name) == self._values[location]
        definition = inspect.unwrap(next(iter(hashing.wrapped_functions(value)), value))
        is_definition = isinstance(definition, type | FunctionType)
        return is_definition and (definition.__module__, definition.__qualname__) == location


def _is_required(owner: Any, name: str) -> bool:
    """Whether this is an option without a default, and so without a value to hash."""
    option = getattr(owner, "model_fields", {}).get(name) if isinstance(owner, type) else None
    return option is not None and option.is_required()


def _user_bases(cls: type) -> list[type]:
    return [base for base in cls.__mro__ if base.__module__.partition(".")[0] not in _BASE_PACKAGES]


def _sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
