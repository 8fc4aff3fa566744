"""Components and their registries. Families, methods, projectors and solvers are components."""

import pkgutil
from collections.abc import Iterator, Mapping
from importlib import import_module
from importlib.util import find_spec
from typing import Any, ClassVar, Generic, TypeVar

from pydantic import BaseModel, ConfigDict, Field, PydanticSchemaGenerationError, ValidationError

from rpbench.entry_points import load_entry_points
from rpbench.errors import InputError, suggestion


class Component(BaseModel):
    """A name and an immutable set of options, which are pydantic fields.

    The first line of a subclass's docstring is its summary in `rpbench list`.

    Attributes
    ----------
    name : str
        A class attribute: the name by which experiments and the command line select it.
    label : str or None
        An option: the name to show in tables and plots. It is not part of a run's key.

    Examples
    --------
    >>> from rpbench.methods import METHODS
    >>> METHODS.create({"name": "refine", "rounds": 3, "label": "short"}).spec()
    {'name': 'refine', 'rounds': 3}
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    name: ClassVar[str]

    label: str | None = Field(None, min_length=1, description="name in tables and plots")

    def options(self) -> dict[str, Any]:
        """Return the options that differ from their defaults.

        Defaults are left out so that adding an option does not change the keys of existing runs.

        Returns
        -------
        dict
            JSON-compatible values by option name, without the label.
        """
        return self.model_dump(mode="json", exclude_defaults=True, exclude={"label"})

    def spec(self) -> dict[str, Any]:
        """Return a specification from which `Registry.create` can rebuild the component.

        Returns
        -------
        dict
            The name and the result of `options`.
        """
        return {"name": self.name, **self.options()}

    def missing(self) -> str | None:
        """Say what must be installed or licensed before the component can run.

        Returns
        -------
        str or None
            What is missing and how to get it, or None if nothing is.
        """
        return None


def missing_package(package: str, extra: str) -> str | None:
    """Return how to install an optional package, or None if it is installed."""
    if find_spec(package) is not None:
        return None
    fix = f"run: pip install {package}, or in a clone: pip install '.[{extra}]'"
    return f"the package {package} is not installed; {fix}"


C = TypeVar("C", bound=Component)
T = TypeVar("T", bound=type[Component])


class Registry(Mapping[str, type[C]], Generic[C]):
    """A mapping from names to the component classes of one kind.

    On first use it imports every module of `package`, and the installed plug-ins, so that they can
    register their classes.

    Parameters
    ----------
    kind : str
        The word for these components in messages, such as "method".
    package : str
        The package that holds the built-in components.

    Examples
    --------
    >>> from rpbench.projectors import PROJECTORS
    >>> "gaussian" in PROJECTORS
    True
    >>> PROJECTORS.create({"name": "spectral", "products": 5}).products
    5
    """

    def __init__(self, kind: str, package: str) -> None:
        self.kind = kind
        self._package = package
        self._classes: dict[str, type[Any]] = {}
        self._discovered = False

    def register(self, component: T) -> T:
        """Make a component available under its `name`. Use this as a class decorator.

        Parameters
        ----------
        component : type
            The class. No other module may have registered the same name.

        Returns
        -------
        type
            The same class.
        """
        if not component.__module__.startswith("rpbench."):
            self._require_complete(component)
        existing = self._classes.get(component.name)
        if existing is not None and existing.__module__ != component.__module__:
            raise InputError(
                f"the {self.kind} name {component.name!r} is used by both {existing.__module__} "
                f"and {component.__module__}; choose another name"
            )
        self._classes[component.name] = component
        return component

    def create(self, spec: str | Mapping[str, Any] | C) -> C:
        """Create a component, and raise InputError if its name or an option is not valid.

        Parameters
        ----------
        spec : str, mapping or Component
            A name, or a mapping with the key "name" and any options. A component is returned as it
            is.

        Returns
        -------
        Component
            The component with those options.
        """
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
    """Describe one validation error in a sentence, preferring an unknown key to other errors."""
    fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    key = str(fault["loc"][0]) if fault["loc"] else ""
    if fault["type"] == "extra_forbidden":
        return f"unknown key {key!r}; {suggestion(key, model.model_fields)}"
    if fault["type"] == "missing" and len(fault["loc"]) == 1:
        return f"the key {key!r} is required"
    reason = fault["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    return f"{key} = {fault['input']!r} is not valid: {reason}" if key else reason
