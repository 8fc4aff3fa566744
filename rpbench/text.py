"""Keeping names from users' files harmless wherever they are shown."""

import unicodedata

# Overrides of the writing direction, which can make one name look like another.
_REORDERING = frozenset("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")


def printable(text: str, keep_lines: bool = False) -> str:
    r"""The text with its control characters spelt out, as in "\x1b", so that none acts."""
    if text.isprintable():
        return text
    return "".join(
        ascii(character)[1:-1]
        if _acts(character) and not (keep_lines and character in "\n\t")
        else character
        for character in text
    )


def _acts(character: str) -> bool:
    return unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp") or character in _REORDERING
