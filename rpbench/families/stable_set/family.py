"""Sum-of-squares bounds on the stability number: Guedes-Ayala et al. (2024), section 6.2."""

from collections.abc import Mapping
from pathlib import Path
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from rpbench.columns import Column, Value, describe
from rpbench.errors import InputError
from rpbench.families.base import FAMILIES, Family, Instance
from rpbench.families.options import Count, require_one_source
from rpbench.families.stable_set import hierarchy
from rpbench.families.stable_set.graphs import CLASSES, STEPPED
from rpbench.formats.graphs import Graph, read_graph
from rpbench.linalg.matrices import Indices
from rpbench.problems import Outcome

describe(vertices=Column("vertices of the graph"), edges=Column("edges of the graph"))

MAX_VERTICES = {1: 9_999, 2: 1_400}  # by level; keeps the order of the SDP below 10^4 and 10^6


@FAMILIES.register
class StableSet(Family):
    """An upper bound on the stability number of a named graph, or of a graph in a file."""

    name = "stable-set"

    graph: Literal["petersen", "helm", "jahangir", "cordones"] | None = Field(
        None, description="class of a generated graph"
    )
    v: Count = Field(5, ge=3, le=1000, description="size of the generated graph")
    step: Count = Field(2, ge=1, le=100, description="petersen, jahangir: the second parameter")
    complement: bool = Field(False, description="take the graph's complement")
    level: Literal[1, 2] = Field(2, description="level of the hierarchy; 1 gives Lovasz's theta")
    path: Path | None = Field(None, description="a DIMACS or other graph file; weights are ignored")

    @model_validator(mode="after")
    def _check_options(self) -> Self:
        require_one_source(self, "graph", "v", "step")
        if self.graph not in STEPPED and "step" in self.options():
            raise ValueError(f"'step' has no effect on {self.graph} graphs; remove it")
        if self.graph == "petersen" and self.step >= self.v:
            raise ValueError(f"step = {self.step} must be below v = {self.v}")
        return self

    def title(self) -> str:
        """The name that the paper uses, such as c-petersen-20-2."""
        if self.label or self.graph is None:
            return super().title()
        step = [self.step] if self.graph in STEPPED else []
        parts = ["c"] * self.complement + [self.graph, self.v, *step]
        return "-".join(map(str, parts)) + ("" if self.level == 2 else f"(level={self.level})")

    def build(self) -> Instance:
        return self._instance(self.adjacency())

    def from_graph(self, graph: Graph) -> Instance:
        return self._instance(self._adjacency(graph.n, graph.i, graph.j))

    def _instance(self, adjacent: NDArray[np.bool_]) -> Instance:
        counts = {"vertices": len(adjacent), "edges": int(adjacent.sum()) // 2}
        return Instance(hierarchy.relaxation(adjacent, self.level, self.title()), counts)

    def measures(self, instance: Instance, outcome: Outcome) -> Mapping[str, Value]:
        return instance.data

    def adjacency(self) -> NDArray[np.bool_]:
        if self.path is not None:
            graph = read_graph(self.path)
            n, i, j = graph.n, graph.i, graph.j
        else:
            assert self.graph is not None
            n, edges = CLASSES[self.graph](self.v, self.step)
            i, j = np.array(edges).T
        return self._adjacency(n, i, j)

    def _adjacency(self, n: int, i: Indices, j: Indices) -> NDArray[np.bool_]:
        if n > MAX_VERTICES[self.level]:
            raise InputError(
                f"{self.title()} has {n} vertices, above the limit of "
                f"{MAX_VERTICES[self.level]:,} at level {self.level}"
            )
        adjacent = np.full((n, n), self.complement)
        adjacent[i, j] = adjacent[j, i] = not self.complement
        np.fill_diagonal(adjacent, False)
        return adjacent
