"""Graphs in memory: those of NetworkX, and adjacency matrices."""

import sys
from typing import Any

import numpy as np
import scipy.sparse as sp

from rpbench.errors import InputError
from rpbench.formats.graphs.attributed import undirected
from rpbench.formats.graphs.graph import Graph
from rpbench.formats.graphs.multigraph import simple_graph


def is_graph(value: object) -> bool:
    is_network = "networkx" in sys.modules and isinstance(value, sys.modules["networkx"].Graph)
    return is_network or isinstance(value, np.ndarray) or sp.issparse(value)


def as_graph(value: Any) -> Graph:
    """Vertices keep their order. Weights and arcs are treated as in a file."""
    if not (isinstance(value, np.ndarray) or sp.issparse(value)):
        return undirected("the graph", value, list(map(str, value)), {})
    if value.ndim != 2 or value.shape[0] != value.shape[1] or value.dtype.kind not in "biuf":
        raise InputError(
            f"an adjacency matrix must be square and real, but this one has the shape "
            f"{value.shape} and the type {value.dtype}"
        )
    entries = sp.csr_array(value, dtype=float).tocoo()
    i, j = (index.astype(np.intp) for index in entries.coords)
    names = range(1, value.shape[0] + 1)
    return simple_graph("the adjacency matrix", names, i, j, entries.data, is_arc=True)
