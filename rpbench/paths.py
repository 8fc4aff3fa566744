"""Paths as users type them."""

import os
from pathlib import Path


def user_path(path: str | os.PathLike[str]) -> Path:
    """With ~ expanded. A name that only looks like a home folder, such as ~$data.csv, stays."""
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path.expanduser raises for those)
