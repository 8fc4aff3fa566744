"""The two failures that are not bugs."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the file, the line or key, the bad value and the fix."""


class NotApplicableError(Exception):
    """A method or solver does not fit a problem. The message is the reason."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """The fix for an unknown name: its nearest known one, or else all of them."""
    names = sorted(known)
    nearest = get_close_matches(word.lower(), names, n=1)
    return f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(names)}"
