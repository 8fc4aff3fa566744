"""Graph files: G-set and Biq Mac, DIMACS, Matrix Market, and plain or CSV edge lists."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from rpbench.errors import InputError
from rpbench.formats.graphs.dimacs import parse_dimacs
from rpbench.formats.graphs.edge_list import parse_edge_list
from rpbench.formats.graphs.graph import Graph
from rpbench.formats.matrix_market import BANNER, parse_entries
from rpbench.formats.text import read_text, suffix

__all__ = ["Graph", "read_graph"]

_UNREAD = (".graphml", ".gml", ".gexf", ".dot", ".json", ".lp", ".xls", ".xlsx", ".npy", ".npz")
_DIMACS = re.compile(r"^[ \t]*p[ \t]+[a-z]+[ \t]+\S+[ \t]+\d", re.MULTILINE | re.IGNORECASE)


def read_graph(path: str | Path) -> Graph:
    """The graph in a file, whose format is told by its content."""
    if suffix(path) in _UNREAD:
        raise InputError(
            f"{path}: rpbench reads no {suffix(path)} files; save a graph as an edge list, "
            "and a linear or quadratic program as MPS"
        )
    text = read_text(path)
    if BANNER in text[: 2**16].lower() or suffix(path) == ".mtx":
        return _from_adjacency(path, text)
    if _DIMACS.search(text) or suffix(path) in (".clq", ".col"):
        return parse_dimacs(path, text)
    return parse_edge_list(path, text)


def _from_adjacency(path: str | Path, text: str) -> Graph:
    entries = parse_entries(path, text)
    n, columns = entries.shape
    if n != columns or entries.mirror_sign < 0:
        found = "skew-symmetric" if n == columns else f"{n} by {columns}"
        raise InputError(f"{path}: a graph needs a square symmetric matrix, but this is {found}")
    rows = np.column_stack([entries.i + 1, entries.j + 1, entries.values])
    return Graph.numbered(replace(entries.table, values=rows), n)
