"""Text for display: escaping what comes from users' files, and rounding durations."""

import shutil
import unicodedata

# These characters change the writing direction, which can make one name look like another.
_DIRECTION_OVERRIDES = frozenset("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")


def printable(text: str, keep_lines: bool = False) -> str:
    r"""Replace control characters by escapes such as "\x1b", so that a terminal ignores them.

    With `keep_lines`, newlines and tabs are left as they are.
    """
    if text.isprintable():
        return text
    return "".join(
        ascii(character)[1:-1]
        if _is_control(character) and not (keep_lines and character in "\n\t")
        else character
        for character in text
    )


def rough_duration(seconds: float) -> str:
    """A duration in the largest unit of which it has at least two, such as "3 min"."""
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{max(1, seconds):.0f} s"


def terminal_width() -> int | None:
    """That of the terminal or of $COLUMNS, or None if the output goes elsewhere."""
    return shutil.get_terminal_size((0, 0)).columns or None


def _is_control(character: str) -> bool:
    return (
        unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp")
        or character in _DIRECTION_OVERRIDES
    )
