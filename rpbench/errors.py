"""The exceptions for expected failures. Any other exception indicates a bug."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Raised for input that is not valid.

    The message names the file, the line or key, the bad value, and how to correct it. The command
    line prints it without a traceback and exits with code 2.

    Examples
    --------
    >>> import rpbench
    >>> try:
    ...     rpbench.solve(family="maxcutt")
    ... except rpbench.InputError as error:
    ...     print("did you mean 'maxcut'?" in str(error))
    True
    """


class UnavailableError(InputError):
    """Something that every run needs, such as a licence, is lacking. It stops a sweep."""


class NotApplicableError(Exception):
    """Raised by a method or solver that cannot handle the given problem.

    The run gets the status `not_applicable`, with this exception's message as the reason.

    Examples
    --------
    >>> from rpbench.errors import NotApplicableError
    >>> raise NotApplicableError("this method needs a single PSD block")
    Traceback (most recent call last):
        ...
    rpbench.errors.NotApplicableError: this method needs a single PSD block
    """


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return a hint for an unknown name: the closest known name, or else a list of all of them."""
    names = sorted(known)
    nearest = get_close_matches(word.lower(), names, n=1)
    return f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(names)}"
