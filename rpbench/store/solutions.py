"""Retrieved solutions, by the key of their run."""

import re
from pathlib import Path
from typing import Any

from rpbench.errors import InputError
from rpbench.store.folders import discard, publishing
from rpbench.store.layout import SOLUTIONS, Layout, StorePath, existing_store
from rpbench.store.objects import read_object, write_object


def load_solution(store: StorePath, key: Any) -> Any:
    """The solution of the original problem that a run retrieved. `key` is its entry in `key`."""
    text = str(key.values.item() if hasattr(key, "dims") else key)
    path = existing_store(store) / SOLUTIONS / text
    if not re.fullmatch("[0-9a-f]+", text) or not path.is_dir():
        raise InputError(
            f"the store {store} has no solution with the key {text!r}; one is kept for each run "
            "that finds one, if the experiment sets save_solutions = true"
        )
    return read_object(path)


def save_solution(layout: Layout, target: Path, solution: Any) -> None:
    with publishing(layout, target) as draft:
        write_object(solution, draft)
        layout.ensure_group(target.parent)
        discard(layout, target)


def saved_keys(layout: Layout) -> set[str]:
    return {path.name for path in (layout.store / SOLUTIONS).glob("*")}
