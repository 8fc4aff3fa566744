"""Families, methods, projectors and solvers are components: a name and typed options."""

import pkgutil
from collections.abc import Iterator, Mapping
from importlib import import_module
from importlib.util import find_spec
from typing import Any, ClassVar, Generic, TypeVar

from pydantic import BaseModel, ConfigDict, Field, PydanticSchemaGenerationError, ValidationError

from rpbench.entry_points import load_entry_points
from rpbench.errors import InputError, suggestion


class Component(BaseModel):
    """A named, immutable set of options. The first line of the docstring is its summary."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    name: ClassVar[str]

    label: str | None = Field(None, min_length=1, description="name in tables and plots")

    def options(self) -> dict[str, Any]:
        """The options that differ from their defaults, so a new option changes no run's key."""
        return self.model_dump(mode="json", exclude_defaults=True, exclude={"label"})

    def spec(self) -> dict[str, Any]:
        """The table from which `Registry.create` makes this component again, without its label."""
        return {"name": self.name, **self.options()}

    def missing(self) -> str | None:
        """What must be installed or licensed before this can run, with the remedy."""
        return None


def missing_package(package: str, extra: str) -> str | None:
    """The install hint for an optional package, or None if it is there."""
    if find_spec(package) is not None:
        return None
    return f"the package {package} is not installed; in a clone, run: pip install '.[{extra}]'"


C = TypeVar("C", bound=Component)
T = TypeVar("T", bound=type[Component])


class Registry(Mapping[str, type[C]], Generic[C]):
    """The components of one kind by name. Every module of `package` may register some."""

    def __init__(self, kind: str, package: str) -> None:
        self.kind = kind
        self._package = package
        self._classes: dict[str, type[Any]] = {}
        self._discovered = False

    def register(self, component: T) -> T:
        """Class decorator that makes a component available under its `name`."""
        if not component.__module__.startswith("rpbench."):
            self._require_complete(component)
        holder = self._classes.get(component.name)
        if holder is not None and holder.__module__ != component.__module__:
            raise InputError(
                f"the {self.kind} name {component.name!r} is used by both {holder.__module__} "
                f"and {component.__module__}; choose another name"
            )
        self._classes[component.name] = component
        return component

    def create(self, spec: str | Mapping[str, Any] | C) -> C:
        """A component from its name, or from a table of its `name` and options."""
        if isinstance(spec, Component):
            return spec
        options = dict(spec) if isinstance(spec, Mapping) else {"name": spec}
        name = options.pop("name", None)
        if not isinstance(name, str):
            raise InputError(f"{spec!r} names no {self.kind}; choose from {', '.join(self)}")
        if name not in self:
            raise InputError(f"unknown {self.kind} {name!r}; {suggestion(name, self)}")
        try:
            return self[name].model_validate(options)
        except ValidationError as error:
            raise InputError(f"{self.kind} {name!r}: {explain(error, self[name])}") from None

    def __getitem__(self, name: str) -> type[C]:
        return self._all()[name]

    def __iter__(self) -> Iterator[str]:
        return iter(sorted(self._all()))

    def __len__(self) -> int:
        return len(self._all())

    def _require_complete(self, component: type[Component]) -> None:
        title = f"the {self.kind} {component.__name__}"
        if not isinstance(getattr(component, "name", None), str):
            raise InputError(f'{title} has no name; add a line such as name = "mine"')
        if undefined := sorted(component.__abstractmethods__):
            raise InputError(f"{title} must define {', '.join(undefined)}")
        try:
            component.model_rebuild(raise_errors=False)
        except PydanticSchemaGenerationError:
            raise InputError(f"the options of {title} must be numbers, text or lists") from None

    def _all(self) -> dict[str, type[Any]]:
        if not self._discovered:
            for module in pkgutil.iter_modules(import_module(self._package).__path__):
                import_module(f"{self._package}.{module.name}")
            self._discovered = True
            load_entry_points()
        return self._classes


def explain(error: ValidationError, model: type[BaseModel]) -> str:
    """One sentence on the first fault in a table of options. A misspelt key comes first."""
    fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    key = str(fault["loc"][0]) if fault["loc"] else ""
    if fault["type"] == "extra_forbidden":
        return f"unknown key {key!r}; {suggestion(key, model.model_fields)}"
    if fault["type"] == "missing" and len(fault["loc"]) == 1:
        return f"the key {key!r} is required"
    reason = fault["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    return f"{key} = {fault['input']!r} is not valid: {reason}" if key else reason
