"""How an edge list is laid out: its delimiter, title and heading, and which columns matter."""

import csv
import re
from dataclasses import dataclass

from rpbench.formats.lines import Lines, is_number
from rpbench.formats.text import quoted

_SAMPLE = 30  # lines from which the layout is told
_HEADINGS = (
    ("source", "src", "from", "tail", "start", "u", "i", "node1", "vertex1", "fromnodeid"),
    ("target", "dst", "dest", "to", "head", "end", "v", "j", "node2", "vertex2", "tonodeid"),
    ("weight", "weights", "w", "value", "cost", "capacity", "distance", "dist", "length"),
)
_IDLE_HEADINGS = frozenset({"", "id", "index", "type", "label"})


@dataclass(frozen=True)
class Layout:
    delimiter: str | None  # None for any white space
    named: bool  # vertices have names rather than numbers

    @classmethod
    def of(cls, lines: Lines) -> "Layout":
        """The first reading under which a line starts with two numbers, or else a list of names."""
        sample = lines.peek(_SAMPLE)[::-1]
        for line in sample:
            for delimiter in (";", None, ","):
                filled = [field for field in cls(delimiter, False).fields(line) if field]
                if len(filled) > 1 and all(map(is_number, filled[:2])):
                    return cls(delimiter, named=False)
        return cls(next((mark for mark in "\t;," if mark in sample[0]), None), named=True)

    def fields(self, line: str) -> list[str]:
        line = line[:10_000]
        if self.delimiter is None:
            return line.replace('"', "").split()
        return [field.strip() for field in next(csv.reader([line], delimiter=self.delimiter))]

    def take_heading(self, lines: Lines) -> list[str]:
        """Take any title and heading. Return the heading if it names the two vertices' columns."""
        sample = lines.peek(_SAMPLE)
        width = len(self.fields(sample[-1])) if sample else 0
        headings = [self._as_heading(line, width) for line in sample]
        if self.named and any(headings[:5]):
            skipped = 1 + next(at for at, heading in enumerate(headings) if heading)
        else:
            titles = [self._is_title(line, width) for line in sample]
            skipped = titles.index(False) if False in titles else len(sample)
        for _ in range(skipped):
            next(lines)
        return headings[skipped - 1] if skipped else []

    def columns(self, lines: Lines, heading: list[str]) -> tuple[list[int], bool]:
        """Where the two vertices and the weight stand, and whether there are other columns."""
        rows = [self.fields(line) for line in lines.peek(_SAMPLE)] or [heading or ["i", "j"]]
        width = len(rows[0])
        if heading:
            columns = _headed_columns(lines, heading, width)
        else:
            columns = [at for at in range(width) if any(row[at:] and row[at] for row in rows)]
        if len(columns) not in (2, 3):
            raise lines.fault(
                f"expected an edge 'i j' or 'i j weight', but found {quoted(next(lines))}; an edge "
                "list with further columns needs the headings 'source', 'target' and 'weight'"
            )
        return columns, len(columns) < width

    def _as_heading(self, line: str, width: int) -> list[str]:
        tabbed = self.delimiter is None and "\t" in line
        fields = line.split("\t") if tabbed else self.fields(line)
        words = [re.sub(r'[\s_"]', "", field.lower()) for field in fields]
        is_prose = self.delimiter is None and not tabbed and len(words) > width
        names_both = all(set(words) & set(known) for known in _HEADINGS[:2])
        return words if names_both and not is_prose and not any(map(is_number, words)) else []

    def _is_title(self, line: str, width: int) -> bool:
        """Whether a line above the edges cannot be one of them, even a mistyped one."""
        fields = self.fields(line)
        if self.named:
            return self.delimiter is not None and (len(fields) == 1 or line.startswith("sep="))
        numeric = [is_number(field.replace(",", ".")) for field in fields if field]
        if len(fields) <= width and line[0].isdigit():
            return False
        return not (all(numeric[:2]) or (len(fields) == width and all(numeric[1:])))


def _headed_columns(lines: Lines, heading: list[str], width: int) -> list[int]:
    if len(heading) < width:
        raise lines.fault(f"the heading names {len(heading)} columns of {width}; name them all")
    found = [
        next((at for at, word in enumerate(heading) if word in known), -1) for known in _HEADINGS
    ]
    unknown = {word for at, word in enumerate(heading) if at not in found} - _IDLE_HEADINGS
    if found[2] < 0 and unknown:
        raise lines.fault(
            f"the column {quoted(min(unknown))} may hold the weights; name it 'weight' if it "
            "does, and delete it if not"
        )
    return [at for at in found if at >= 0]
