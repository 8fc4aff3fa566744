"""Edge lists: "i j" or "i j weight" on each line, after an optional line "n m" as in the G-set."""

import csv
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rpbench.errors import InputError
from rpbench.formats.graphs.graph import Graph
from rpbench.formats.lines import MAX_ORDER, Lines, Table, fault, is_number
from rpbench.formats.text import quoted

_SAMPLE = 30  # lines from which the layout is told
_COMMENT_LINE = re.compile(r'"?(?:[#%]|//)')
_COMMENT = re.compile(r"\s(?:#|%|//)")
_ATTRIBUTES = re.compile(r"\{(?:'weight': ([^,}]+))?\}$")  # as NetworkX writes them
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_HEADINGS = (
    ("source", "src", "from", "tail", "start", "u", "i", "node1", "vertex1", "fromnodeid"),
    ("target", "dst", "dest", "to", "head", "end", "v", "j", "node2", "vertex2", "tonodeid"),
    ("weight", "weights", "w", "value", "cost", "capacity"),
)
_IDLE_HEADINGS = frozenset({"", "id", "index", "type", "label"})


@dataclass(frozen=True)
class _Layout:
    delimiter: str | None
    named: bool  # vertices have names rather than numbers

    def fields(self, line: str) -> list[str]:
        if self.delimiter is None:
            return line.replace('"', "").split()
        return [
            field.strip() for field in next(csv.reader([line[:10_000]], delimiter=self.delimiter))
        ]


def parse_edge_list(path: str | Path, text: str) -> Graph:
    lines = Lines(path, text, _content)
    if not lines.peek():
        raise InputError(
            f"{path} holds no graph; give one edge, 'i j' or 'i j weight', on each line"
        )
    layout = _layout(lines.peek(_SAMPLE))
    heading = _heading(lines, layout)
    counts = _counts(lines, layout, heading)
    heading = _heading(lines, layout) or heading
    table, names = _edges(lines, layout, heading)
    if not (counts or heading or names):
        counts, table = _hidden_counts(table)
    if counts:
        n, m, line = counts
        table.require_length(m, "edges", line)
        first = table.first_vertex(n)
        i, j = (table.indices(column, "a vertex", first, n - 1 + first) for column in (0, 1))
        vertices: list[int | str] | range = range(first, n + first)
    else:
        ends = np.array([table.indices(column, "a vertex", 0, 2**53) for column in (0, 1)])
        if not ends.size:
            raise lines.fault("the file ends before its first edge")
        used = np.unique(ends)
        first = min(1, used[0])
        if names or used[-1] > 2 * len(used) + 100:  # numbers this far apart are names too
            vertices, (i, j) = names or used.tolist(), np.searchsorted(used, ends)
        else:
            vertices, (i, j) = range(first, used[-1] + 1), ends - first
        if len(vertices) > MAX_ORDER:
            raise InputError(f"{path} has {len(vertices)} vertices; the limit is {MAX_ORDER:,}")
    weights = table.values[:, 2] if table.values.shape[1] == 3 else None
    return Graph.listed(table, len(vertices), i, j, weights, vertices)


def _content(line: str) -> str:
    line = line.strip()
    if _COMMENT_LINE.match(line):
        return ""
    if comment := _COMMENT.search(line):
        line = line[: comment.start()]
    if line.endswith("}") and len(line) < 1000:
        line = _ATTRIBUTES.sub(lambda match: match[1] or "1", line)
    return line.rstrip(" \t,;")


def _layout(sample: list[str]) -> _Layout:
    """The first reading under which a line starts with two numbers, or else a list of names."""
    sample = sample[::-1]
    for line in sample:
        for delimiter in (";", None, ","):
            fields = _Layout(delimiter, False).fields(line)
            if len(fields) > 1 and all(map(is_number, fields[:2])):
                return _Layout(delimiter, named=False)
    return _Layout(next((mark for mark in "\t;," if mark in sample[0]), None), named=True)


def _heading(lines: Lines, layout: _Layout) -> list[str]:
    """Take any title and column names, and return the names."""
    heading: list[str] = []
    while len(ahead := lines.peek(_SAMPLE)) > 1:
        fields, width = layout.fields(ahead[0]), len(layout.fields(ahead[-1]))
        words = [re.sub(r"[\s_]", "", field.lower()) for field in fields]
        numeric = [is_number(field.replace(",", ".")) for field in fields]
        if layout.named:
            is_heading = all(set(words) & set(known) for known in _HEADINGS[:2])
            is_heading &= not heading and not any(numeric)
            weighted = width == 3 and is_number(layout.fields(ahead[-1])[2].replace(",", "."))
            is_data = len(fields) == width and not is_heading and (numeric[-1] or not weighted)
        else:
            is_data = ahead[0][0] in "0123456789" and len(fields) <= width
            is_data |= all(numeric[:2]) or (len(fields) == width and all(numeric[1:]))
        if is_data:
            break
        next(lines)
        heading = words if len(words) >= width else heading
    return heading


def _counts(lines: Lines, layout: _Layout, heading: list[str]) -> tuple[int, int, int] | None:
    """Take a line "n m" that is shorter than the edges' lines, and return n, m and its number."""
    first, *rest = map(layout.fields, lines.peek(2))
    if layout.named or len(first) != 2:
        return None
    is_edge = len(rest[0]) == 2 and is_number(rest[0][0]) if rest else first[1] != "0"
    if is_edge:
        return None
    next(lines)
    n = lines.count(first[0], "the number of vertices", 1)
    return n, lines.count(first[1], "the number of edges", 0, 10**9), lines.number


def _hidden_counts(table: Table) -> tuple[tuple[int, int, int] | None, Table]:
    """Split off a line "n m" or "n n m" that is as long as the edges' lines."""
    first, rest = table.values[0], table[1:]
    n, m = first[0], first[-1]
    if (
        not len(rest)
        or n % 1
        or n < rest.values[:, :2].max()
        or (len(first) == 3 and first[1] != n)
    ):
        return None, table
    if (m == len(rest) and m >= n) or (len(first) == 3 and m == len(rest)):
        return (int(n), int(m), table.lines[0]), rest
    if len(first) == 2 and (m == len(rest) or n < m <= n * (n - 1) / 2):
        raise fault(
            table.path,
            table.lines[0],
            f"'{n:.15g} {m:.15g}' could be an edge, or count the vertices and edges ({len(rest)} "
            "edges follow); if it is an edge, put the line 'source target' above it, and if not, "
            "give every edge a weight",
        )
    return None, table


def _edges(lines: Lines, layout: _Layout, heading: list[str]) -> tuple[Table, list[int | str]]:
    """Rows of two vertices and perhaps a weight, and the names of vertices that have them."""
    width = len(layout.fields(lines.peek()[0])) if lines.peek() else 2
    columns = _columns(lines, heading, width)
    names: dict[int | str, int] = {}

    def vertex(name: str) -> int:
        if not name.strip():
            raise ValueError(name)
        return names.setdefault(name.strip(), len(names))

    converters = dict.fromkeys(columns[:2], vertex) if layout.named else {}
    options = {"delimiter": layout.delimiter, "quotechar": '"'}
    if layout.delimiter != "," and len(columns) == 3:
        options["converters"] = converters | {columns[2]: _weight}
    elif converters:
        options["converters"] = converters
    if columns != list(range(width)):
        options["usecols"] = columns
    form = "'i j weight'" if len(columns) == 3 else "'i j'"
    return lines.table(f"an edge {form} like the others", len(columns), **options), list(names)


def _columns(lines: Lines, heading: list[str], width: int) -> list[int]:
    """Where the two vertices and the weight stand."""
    found = [
        next((at for at, word in enumerate(heading) if word in known), -1) for known in _HEADINGS
    ]
    if min(found[:2]) >= 0:
        unknown = {word for at, word in enumerate(heading) if at not in found} - _IDLE_HEADINGS
        if found[2] < 0 and unknown:
            raise lines.fault(
                f"the column {quoted(min(unknown))} may hold the weights; name it 'weight' if it "
                "does, and delete it if not"
            )
        return [at for at in found if at >= 0]
    if width not in (2, 3):
        raise lines.fault(
            f"expected an edge 'i j' or 'i j weight', but found {quoted(next(lines))}; if this is "
            "an edge list with further columns, head its columns 'source', 'target' and 'weight'"
        )
    return list(range(width))


def _weight(field: str) -> float:
    """A number that may have a decimal comma, unless the comma could separate thousands."""
    if "," in field and not _THOUSANDS.fullmatch(field.strip()):
        field = field.replace(",", ".")
    return float(field)
