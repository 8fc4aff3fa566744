"""The first files of a new project."""

from collections.abc import Iterator
from pathlib import Path

from rpbench.errors import InputError

_TEMPLATES = Path(__file__).with_name("templates")


def write_templates(folder: Path) -> Iterator[tuple[Path, bool]]:
    """Copy each template unless its file exists. Yield its path, and whether it was written."""
    for template in sorted(_TEMPLATES.glob("*/*.toml"), reverse=True):
        path = folder / template.relative_to(_TEMPLATES)
        is_new = not (path.exists() or path.is_symlink())
        try:
            if is_new:
                path.parent.mkdir(parents=True, exist_ok=True)
                with path.open("xb") as file:
                    file.write(template.read_bytes())
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from None
        yield path, is_new
