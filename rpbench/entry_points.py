"""Components that installed packages offer through entry points of the group `rpbench.plugins`."""

from functools import cache
from importlib.metadata import entry_points

from rpbench.errors import InputError


@cache
def load_entry_points() -> None:
    """Import each entry point's module, which registers its components."""
    for entry in entry_points(group="rpbench.plugins"):
        try:
            __import__(entry.module)
        except Exception as error:
            raise InputError(
                f"the installed plug-in {entry.name!r} ({entry.value}) fails to load: "
                f"{type(error).__name__}: {error}; repair or uninstall it"
            ) from None
