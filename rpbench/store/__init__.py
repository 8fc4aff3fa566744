"""The only code that knows the Zarr layout."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rpbench.store.layout import experiment_names
    from rpbench.store.reading import open_table
    from rpbench.store.solutions import load_solution

DEFAULT_STORE = Path("results.zarr")

# Imported on first use: the process that solves reads instances, and has no use for xarray.
_HOMES = {"experiment_names": "layout", "load_solution": "solutions", "open_table": "reading"}
_ALIASES = {"open": "open_table"}  # its name in the package's root

__all__ = ["DEFAULT_STORE", "experiment_names", "load_solution", "open_table"]


def __getattr__(name: str) -> Any:
    name = _ALIASES.get(name, name)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
