"""Reading an SDPA sparse file."""

import re
from itertools import takewhile
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from rpbench.errors import InputError
from rpbench.formats.lines import MAX_MAGNITUDE, MAX_ORDER, Lines, Table, is_number
from rpbench.formats.sdpa.standard_form import Conversion, original_form
from rpbench.formats.text import quoted, read_text
from rpbench.problems import Block, Constraints, Scalars, Sdp
from rpbench.problems.matrices import Array, Indices, mirrored

MAX_CONSTRAINTS = 10**7
MAX_BLOCKS = 10**5
MAX_BLOCK_ROWS = 10**8  # blocks times constraints, as each block indexes every constraint

_PUNCTUATION = str.maketrans(dict.fromkeys(",;(){}", " "))
_COMMENT = re.compile(r'["*#%=]')
_FORTRAN_EXPONENT = re.compile(r"[dD](?<=[\d.].)(?=[-+]?\d)")


def read_sdpa(path: str | Path) -> Sdp:
    """The problem in a file. Diagonal blocks become nonnegative scalars."""
    lines, conversion = _opened(path)
    sdp = original_form(_parse(lines), conversion)
    if sdp is None:
        raise InputError(
            f"{path}: the comment '* rpbench: ...' does not describe the entries, so the file was "
            "cut short or edited after it was exported; export it again, or delete the comment"
        )
    return sdp


def _opened(path: str | Path) -> tuple[Lines, Conversion]:
    """Only the cursor keeps the text, which is then freed before the matrices are assembled."""
    text = read_text(path)
    conversion = Conversion.stated_in(text)
    text = _FORTRAN_EXPONENT.sub("e", text).translate(_PUNCTUATION)
    return Lines(path, text, _without_comment), conversion


def _parse(lines: Lines) -> Sdp:
    while lines.peek() and lines.peek()[0][0].isalpha():  # a title
        next(lines)
    m = _declared(lines, "the number of constraints", MAX_CONSTRAINTS)
    sizes = _block_sizes(lines, _declared(lines, "the number of blocks", MAX_BLOCKS), m)
    b = _numbers(lines, m, "right-hand sides")
    entries = lines.table("'matrix block row column value'", 5)
    if not (entries.values[:, 0] >= m).any():
        raise lines.fault(f"the file ends with no entry of matrix {m}, so it seems truncated")
    return _assemble(entries, sizes, b)


def _without_comment(line: str) -> str:
    comment = _COMMENT.search(line)
    return (line[: comment.start()] if comment else line).strip()


def _declared(lines: Lines, what: str, most: int) -> int:
    words = lines.take(what).split()
    if len(words) > 1 and is_number(words[1]):
        raise lines.fault(
            f"expected only {what}, but found {quoted(lines.line)}; is this an SDPA sparse file?"
        )
    return lines.count(words[0], what, 1, most)


def _block_sizes(lines: Lines, count: int, m: int) -> Indices:
    if count * m > MAX_BLOCK_ROWS:
        raise lines.fault(f"{count} blocks times {m} constraints is above the limit of 10^8")
    sizes = _numbers(lines, count, "block sizes")
    if (sizes % 1).any() or not sizes.all():
        raise lines.fault(f"block sizes must be whole and not 0, but found {quoted(lines.line)}")
    for total, limit in ((sizes.clip(0).sum(), MAX_ORDER), (abs(sizes).sum(), MAX_CONSTRAINTS)):
        if total > limit:
            raise lines.fault(f"the block sizes add up to {total:.15g}, above the limit {limit:,}")
    return sizes.astype(np.intp)


def _numbers(lines: Lines, count: int, what: str) -> Array:
    """A list that may span lines, and may be followed by a remark."""
    found: list[str] = []
    spans = []
    while len(found) < count:
        words = lines.take(f"all {count} {what}").split()
        spans.append(lines.number)
        numbers = list(takewhile(is_number, words))
        found += numbers
        if len(found) < count and len(numbers) < len(words):
            raise lines.fault(f"{quoted(words[len(numbers)])} among the {what} is not a number")
    if len(found) > count:
        where = f"from line {spans[0]} to here" if len(spans) > 1 else "on this line"
        raise lines.fault(f"the header promises {count} {what}, but there are {len(found)} {where}")
    values = np.array(found, dtype=float)
    if abs(values).max() > MAX_MAGNITUDE:
        raise lines.fault(f"the {what} must be at most {MAX_MAGNITUDE:g} in size")
    return values


def _assemble(entries: Table, sizes: Indices, b: Array) -> Sdp:
    m, value = len(b), entries.values[:, 4]
    matrix = entries.indices(0, "the matrix", 0, m)
    block = entries.indices(1, "the block", 1, len(sizes))
    i = entries.indices(2, "the row", 1, abs(sizes)[block])
    j = entries.indices(3, "the column", 1, abs(sizes)[block])
    entries.require((sizes[block] > 0) | (i == j), "a diagonal block has only diagonal entries")
    kept = np.flatnonzero(entries.distinct("entry", i, j, value, (matrix, block)) & (value != 0))
    kept = kept[np.argsort(block[kept], kind="stable")]
    parts = np.split(kept, np.searchsorted(block[kept], np.arange(1, len(sizes))))
    blocks = [
        _block(int(size), m, matrix[part], i[part], j[part], value[part])
        for size, part in zip(sizes, parts, strict=True)
        if size > 0
    ]
    starts = np.r_[0, np.cumsum((-sizes).clip(0))]
    part = kept[sizes[block[kept]] < 0]
    where = (matrix[part], starts[block[part]] + i[part])
    rows = sp.csr_array((value[part], where), (m + 1, starts[-1]))
    scalars = Scalars(rows[:1].toarray()[0], rows[1:], np.zeros(starts[-1], dtype=bool))
    return Sdp.of(blocks, b, "max", scalars=scalars)


def _block(order: int, m: int, matrix: Indices, i: Indices, j: Indices, value: Array) -> Block:
    cost, rest = matrix == 0, matrix > 0
    A = Constraints.from_entries(m, order, matrix[rest] - 1, i[rest], j[rest], value[rest])
    return Block(mirrored(order, i[cost], j[cost], value[cost]), A)
