"""Tables as text, CSV, Markdown and LaTeX. Names from users' files are escaped in each."""

import re
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd
from rich.cells import cell_len

from rpbench.analysis.tables.display import MARK, REMARKS, DisplayColumn, DisplayTable, display
from rpbench.errors import InputError, suggestion
from rpbench.text import printable

_BEST = "\u2020"
_LATEX = str.maketrans({
    **{character: "\\" + character for character in "&%$#_{}"},
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}",
    "[": "{[}", "]": "{]}", "*": "{*}", "`": r"\textasciigrave{}", "\u00b1": r"$\pm$",
})  # fmt: skip


def render(summary: pd.DataFrame, format: str = "text", width: int | None = None) -> str:
    """Format a summary table.

    Parameters
    ----------
    summary : pandas.DataFrame
        A table from `summary_table`.
    format : {"text", "csv", "markdown", "latex"}
        CSV has every column, with 12 significant digits. The others are rounded for reading.
        LaTeX output needs the booktabs package. Its type shrinks until it fits the line.
    width : int, optional
        The most characters in a line of the text format. By default there is no limit.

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
    return _text(summary, width) if format == "text" else FORMATS[format](summary)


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


def _text(summary: pd.DataFrame, width: int | None = None) -> str:
    """To fit the width, number the remarks, then stack the headings, then split the columns."""
    table = display(summary)
    lines = _text_block(table.fields, stacked=False)
    if width and max(map(cell_len, lines)) > width:
        table = _with_numbered_remarks(table)
        keys, blocks = table.fields[: table.key_count], [list[DisplayColumn]()]
        for field in table.fields[table.key_count :]:
            if blocks[-1] and max(map(cell_len, _text_block([*keys, *blocks[-1], field]))) > width:
                blocks.append([])
            blocks[-1].append(field)
        lines = [line for block in blocks for line in ("", *_text_block([*keys, *block]))][1:]
    notes = [f"{_BEST} Best in its group."] * any(field.best for field in table.fields)
    notes = [*table.notes, *notes]
    if width:
        notes = [
            line for note in notes for line in textwrap.wrap(note, width, break_on_hyphens=False)
        ]
    return _lines([*lines, *([""] if notes else []), *notes])


def _text_block(fields: Sequence[DisplayColumn], stacked: bool = True) -> list[str]:
    headings = [_heading_lines(field) if stacked else [field.heading] for field in fields]
    height, columns = max(map(len, headings)), []
    for field, own in zip(fields, headings, strict=True):
        first, *others = [""] * (height - len(own)) + own
        column = _padded(field, [*others, *_aligned_cells(field)], first)
        columns.append([*column[:height], "-" * cell_len(column[0]), *column[height:]])
    return ["  ".join(row).rstrip() for row in zip(*columns, strict=True)]


def _heading_lines(field: DisplayColumn) -> list[str]:
    width = max([1, *map(cell_len, (*field.cells, *field.heading.split()))])
    return textwrap.wrap(field.heading, width, break_on_hyphens=False) or [""]


def _aligned_cells(field: DisplayColumn) -> list[str]:
    """Pad the numbers that have no mark, so that the digits stay aligned."""
    cells = [cell + _BEST * (row in field.best) for row, cell in enumerate(field.cells)]
    if field.values is None or not any(cell.endswith((MARK, _BEST)) for cell in cells):
        return cells
    return [cell if cell.endswith((MARK, _BEST)) else f"{cell} " for cell in cells]


def _with_numbered_remarks(table: DisplayTable) -> DisplayTable:
    """Move the remarks below the table, and leave their numbers in a narrow column."""
    *fields, last = table.fields
    if last.heading != REMARKS:
        return table
    numbers = {text: f"({n})" for n, text in enumerate(dict.fromkeys(filter(None, last.cells)), 1)}
    column = DisplayColumn("", [numbers.get(text, "") for text in last.cells])
    remarks = " ".join(f"{number} {text}." for text, number in numbers.items())
    return replace(table, fields=[*fields, column], notes=[remarks, *table.notes])


def _markdown(summary: pd.DataFrame) -> str:
    table = display(summary)
    head, *body = (f"| {' | '.join(row)} |" for row in _escaped(table, _markdown_text, "**{}**"))
    rule = "|".join("---" if field.values is None else "--:" for field in table.fields)
    notes = [line for note in table.notes for line in ("", _markdown_text(note))]
    return _lines([head, f"|{rule}|", *body, *notes])


def _markdown_text(text: str) -> str:
    return re.sub(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])|:(?=//)", r"\\\g<0>", text)


def _latex(summary: pd.DataFrame) -> str:
    """A booktabs tabular in the largest type that fits the line, and its notes in small print."""
    table = _with_numbered_remarks(display(summary))
    _, *body = (" & ".join(row) + r" \\" for row in _escaped(table, _latex_text, r"\textbf{{{}}}"))
    alignment = "".join("l" if field.values is None else "r" for field in table.fields)
    head = " & ".join(map(_latex_heading, table.fields, alignment)) + r" \\"
    notes = [rf"\par{{\footnotesize\raggedright {_latex_text(note)}\par}}" for note in table.notes]
    tabular = [rf"\begin{{tabular}}{{@{{}}{alignment}@{{}}}}", r"\toprule", head, r"\midrule"]
    tabular += [*body, r"\bottomrule", r"\end{tabular}}%"]
    sizes = {"footnotesize": 3, "scriptsize": 2, "tiny": 1.5}  # with the space between columns
    shrinking = [
        rf"\ifdim\wd0>\linewidth\sbox0{{\{size}\tabcolsep={gap}pt\rpbenchtable}}\fi"
        for size, gap in sizes.items()
    ]
    start = r"\begingroup\tabcolsep=4pt\def\rpbenchtable{%"
    scaling = r"\ifdefined\resizebox\sbox0{\resizebox{\linewidth}{!}{\usebox0}}\fi"
    shrinking.append(rf"\ifdim\wd0>\linewidth{scaling}\fi")
    end = r"\noindent\usebox0\endgroup\smallskip"
    return _lines([start, *tabular, r"\sbox0{\rpbenchtable}%", *shrinking, end, *notes])


def _latex_heading(field: DisplayColumn, alignment: str) -> str:
    lines = [*map(_latex_text, _heading_lines(field))]
    stacked = r"\strut\\{}".join(lines)
    return rf"\shortstack[{alignment}]{{{stacked}}}" if lines[1:] else lines[0]


def _latex_text(text: str) -> str:
    return re.sub(r"-(?=-)", "-{}", text.translate(_LATEX))


def _escaped(table: DisplayTable, escape: Callable[[str], str], bold: str) -> list[tuple[str, ...]]:
    def cells(field: DisplayColumn) -> list[str]:
        texts = enumerate(map(escape, field.cells))
        return [bold.format(text) if row in field.best else text for row, text in texts]

    columns = [_padded(field, cells(field), escape(field.heading)) for field in table.fields]
    return list(zip(*columns, strict=True))


def _padded(field: DisplayColumn, cells: Sequence[str], heading: str) -> list[str]:
    """Pad the heading and the cells to one width. Numbers are aligned to the right."""
    width = max(map(cell_len, [heading, *cells]))
    gaps = [(cell, " " * (width - cell_len(cell))) for cell in [heading, *cells]]
    return [cell + gap if field.values is None else gap + cell for cell, gap in gaps]


def _lines(lines: Sequence[str]) -> str:
    return "\n".join(lines) + "\n"


FORMATS = {"text": _text, "csv": _csv, "markdown": _markdown, "latex": _latex}
