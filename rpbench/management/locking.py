"""Refusing to work on an experiment that is running."""

from rpbench.errors import InputError
from rpbench.store.layout import Layout, StorePath
from rpbench.store.lock import is_running


def require_idle(layout: Layout) -> None:
    if is_running(layout):
        raise InputError(
            f"experiment {layout.name!r} is already running in {layout.store}; "
            "wait for it or stop it"
        )


def changeable(store: StorePath, name: str | None) -> Layout:
    """An experiment that exists in a local folder, and is not running."""
    Layout.of(store, name or "any")  # refuses a zip file or a URL
    require_idle(layout := Layout.existing(store, name))
    return layout
