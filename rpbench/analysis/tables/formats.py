"""Tables as text, CSV, Markdown and LaTeX. Names from users' files are escaped in each."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd
from rich.cells import cell_len

from rpbench.analysis.tables.display import MARK, DisplayColumn, DisplayTable, display
from rpbench.errors import InputError, suggestion
from rpbench.text import printable

_LATEX = str.maketrans({
    **{character: "\\" + character for character in "&%$#_{}"},
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}",
    "[": "{[}", "]": "{]}", "*": "{*}", "`": r"\textasciigrave{}",
})  # fmt: skip


def render(summary: pd.DataFrame, format: str = "text") -> str:
    """Format a summary table.

    Parameters
    ----------
    summary : pandas.DataFrame
        A table from `summary_table`.
    format : {"text", "csv", "markdown", "latex"}
        CSV has every column, with 12 significant digits. The others are rounded for reading.
        LaTeX output needs the booktabs package.

    Returns
    -------
    str
        The table, ending in a newline.

    Examples
    --------
    >>> import pandas as pd
    >>> from rpbench.analysis import render
    >>> summary = pd.DataFrame({"method": ["variables"], "quality": [0.5]})
    >>> print(render(summary, "csv"), end="")
    method,quality
    variables,0.5
    """
    if format not in FORMATS:
        raise InputError(f"unknown table format {format!r}; {suggestion(format, FORMATS)}")
    return FORMATS[format](summary)


def _csv(summary: pd.DataFrame) -> str:
    """Every column, unrounded."""
    escaped = summary.map(spreadsheet_text).rename(columns=spreadsheet_text)
    return str(escaped.to_csv(index=False, float_format="%.12g", lineterminator="\n"))


def spreadsheet_text(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula, even if quoted."""
    if not isinstance(value, str):
        return value
    # In some locales a semicolon separates cells, so a formula could also start after one.
    return re.sub(r"(^|;)(?=[\s\"]*[-=+@])", r"\1'", printable(value))


def _text(summary: pd.DataFrame) -> str:
    table = display(summary)
    columns = [_padded(field, _aligned_cells(field), field.heading) for field in table.fields]
    head, *body = ("  ".join(row).rstrip() for row in zip(*columns, strict=True))
    rule = "  ".join("-" * cell_len(column[0]) for column in columns)
    return _lines([head, rule, *body, *([""] if table.notes else []), *table.notes])


def _aligned_cells(field: DisplayColumn) -> list[str]:
    """Pad the numbers that have no asterisk, so that the digits stay aligned."""
    if field.values is None or not any(cell.endswith(MARK) for cell in field.cells):
        return field.cells
    return [cell if cell.endswith(MARK) else f"{cell} " for cell in field.cells]


def _markdown(summary: pd.DataFrame) -> str:
    table = display(summary)
    head, *body = (f"| {' | '.join(row)} |" for row in _escaped(table, _markdown_text))
    rule = "|".join("---" if field.values is None else "--:" for field in table.fields)
    notes = [line for note in table.notes for line in ("", _markdown_text(note))]
    return _lines([head, f"|{rule}|", *body, *notes])


def _markdown_text(text: str) -> str:
    return re.sub(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])|:(?=//)", r"\\\g<0>", text)


def _latex(summary: pd.DataFrame) -> str:
    """A booktabs tabular, and its notes in small print."""
    table = display(summary)
    head, *body = (" & ".join(row) + r" \\" for row in _escaped(table, _latex_text))
    alignment = "".join("l" if field.values is None else "r" for field in table.fields)
    notes = [rf"\par{{\footnotesize {_latex_text(note)}}}" for note in table.notes]
    start, end = rf"\begin{{tabular}}{{{alignment}}}", r"\end{tabular}"
    return _lines([start, r"\toprule", head, r"\midrule", *body, r"\bottomrule", end, *notes])


def _latex_text(text: str) -> str:
    return re.sub(r"-(?=-)", "-{}", text.translate(_LATEX))


def _escaped(table: DisplayTable, escape: Callable[[str], str]) -> list[tuple[str, ...]]:
    columns = [
        _padded(field, [escape(cell) for cell in field.cells], escape(field.heading))
        for field in table.fields
    ]
    return list(zip(*columns, strict=True))


def _padded(field: DisplayColumn, cells: Sequence[str], heading: str) -> list[str]:
    """Pad the heading and the cells to one width. Numbers are aligned to the right."""
    width = max(map(cell_len, [heading, *cells]))
    gaps = [(cell, " " * (width - cell_len(cell))) for cell in [heading, *cells]]
    return [cell + gap if field.values is None else gap + cell for cell, gap in gaps]


def _lines(lines: Sequence[str]) -> str:
    return "\n".join(lines) + "\n"


FORMATS = {"text": _text, "csv": _csv, "markdown": _markdown, "latex": _latex}
