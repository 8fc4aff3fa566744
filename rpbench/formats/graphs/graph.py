"""A weighted undirected graph."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rpbench.formats.lines import MAX_ORDER, Table
from rpbench.problems.matrices import Array, Indices, Matrix, mirrored


@dataclass(frozen=True, eq=False)
class Graph:
    """Distinct edges with 0 <= i < j < n, in sorted order."""

    n: int
    i: Indices
    j: Indices
    weights: Array
    names: Sequence[int | str]  # of the vertices, as the file gives them

    @classmethod
    def listed(
        cls,
        table: Table,
        n: int,
        i: Indices,
        j: Indices,
        weights: Array | None,
        names: Sequence[int | str] | None = None,
    ) -> "Graph":
        """From a file's rows. Loops and zero weights are dropped, and an edge counts once."""
        edge = i != j
        i, j = i[edge], j[edge]
        if weights is None:
            weights = np.ones(len(i))
        else:
            weights = weights[edge]
            kept = table[edge].distinct("edge", i, j, weights) & (weights != 0)
            i, j, weights = i[kept], j[kept], weights[kept]
        pairs, first = np.unique(np.minimum(i, j) * MAX_ORDER + np.maximum(i, j), return_index=True)
        i, j = np.divmod(pairs, MAX_ORDER)
        return cls(n, i, j, weights[first], names or range(1, n + 1))

    def adjacency(self) -> Matrix:
        """The symmetric matrix of weights, as a CSR array."""
        return mirrored(self.n, self.i, self.j, self.weights)
