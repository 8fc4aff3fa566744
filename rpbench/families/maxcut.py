"""The Goemans-Williamson relaxation of MAXCUT: maximise <L, X> / 4 subject to diag(X) = 1."""

from functools import partial
from pathlib import Path
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from rpbench.columns import Record
from rpbench.families.base import FAMILIES, Family, Instance, Rounding
from rpbench.families.options import Count, Seed, require_one_source
from rpbench.families.random_graph import RandomGraph
from rpbench.families.rounding import round_to_signs
from rpbench.formats.graphs import Graph, read_graph
from rpbench.formats.lines import MAX_ORDER
from rpbench.linalg.matrices import Indices, mirrored
from rpbench.problems import Array, Block, Constraints, Matrix, Sdp, SdpSolution, Shape

MAX_SPARSE_EDGES = 10**7  # a random graph with more is stored as a dense or chunked matrix
MAX_DENSE_ORDER = 5000  # 200 MB; a larger dense matrix is generated chunk by chunk on demand
MAX_LAZY_ORDER = 10**5  # every pass over the chunks generates n^2 entries


@FAMILIES.register
class Maxcut(Family):
    """The SDP relaxation of the maximum cut of a random graph, or of a graph in a file."""

    name = "maxcut"
    suffixes = (".mtx", ".clq", ".col", ".edges", ".edgelist", ".rud")

    n: Count | None = Field(None, ge=2, le=MAX_ORDER, description="vertices of a random graph")
    edge_density: float = Field(0.3, gt=0, le=1, description="fraction of pairs that are edges")
    degree: float | None = Field(None, gt=0, description="average degree, in place of edge_density")
    weights: Literal["unit", "+-1"] = Field("unit", description="all 1, or each +1 or -1")
    seed: Seed = Field(0, description="seed of the random graph")
    path: Path | None = Field(None, description="a graph file, such as an edge list")

    @model_validator(mode="after")
    def _check_options(self) -> Self:
        require_one_source(self, "n", "edge_density", "degree", "weights", "seed")
        if self.n and self.degree:
            if "edge_density" in self.options():
                raise ValueError("give either 'degree' or 'edge_density', but not both")
            if self.degree > self.n - 1:
                raise ValueError(f"degree = {self.degree:g} must be below n = {self.n}")
        if self.n and self.n > MAX_LAZY_ORDER and self._random().m > MAX_SPARSE_EDGES:
            raise ValueError(
                f"n = {self.n} at edge_density = {self._density():g} is too large; a graph of "
                f"over {MAX_LAZY_ORDER:,} vertices may have at most {MAX_SPARSE_EDGES:,} edges"
            )
        return self

    def build(self) -> Instance:
        if self.path is None:
            return Instance(_relaxation(self._random_cost()))
        return self.from_graph(read_graph(self.path))

    def from_graph(self, graph: Graph) -> Instance:
        C = _sparse_cost(graph.n, graph.i, graph.j, graph.weights)
        if graph.names == range(1, graph.n + 1):
            return Instance(_relaxation(C))
        return Instance(_relaxation(C), {"names": "\n".join(map(str, graph.names))})

    def shape(self) -> Shape:
        if self.path is not None:
            return super().shape()
        graph = self._random()
        n = graph.n
        stored = {"sparse": 2 * graph.m + n, "dense": n * n, "lazy": 0}[self._storage()]
        return Shape("sdp", n, n, (n,), stored + n, traits=frozenset({"unit-diagonal"}))

    def round(
        self, instance: Instance, solution: SdpSolution, rng: np.random.Generator
    ) -> Rounding:
        assert isinstance(instance.problem, Sdp)
        return round_to_signs(instance.problem.blocks[0].C, solution.blocks[0], rng)

    def arguments(self) -> Record:
        return super().arguments() | ({"edge_density": self._density()} if self.degree else {})

    def _density(self) -> float:
        return self.degree / (self.n - 1) if self.degree and self.n else self.edge_density

    def _random(self) -> RandomGraph:
        assert self.n is not None
        m = round(self._density() * (self.n * (self.n - 1) // 2))
        return RandomGraph(self.n, m, self.weights == "+-1", self.seed)

    def _storage(self) -> Literal["sparse", "dense", "lazy"]:
        graph = self._random()
        if self._density() <= 0.1 and graph.m <= MAX_SPARSE_EDGES:
            return "sparse"
        return "dense" if graph.n <= MAX_DENSE_ORDER else "lazy"

    def _random_cost(self) -> Matrix:
        graph, storage = self._random(), self._storage()
        if storage == "sparse":
            return _sparse_cost(graph.n, *map(np.concatenate, zip(*graph.edges(), strict=True)))
        if storage == "lazy":
            return _lazy_cost(graph)
        C = np.zeros((graph.n, graph.n))
        for i, j, weights in graph.edges():
            C[i, j] = C[j, i] = -weights / 4
        np.fill_diagonal(C, -C.sum(axis=1))
        return C


def _relaxation(C: Matrix) -> Sdp:
    n = C.shape[0]
    return Sdp.of([Block(C, Constraints.diagonal(n))], np.ones(n), "max", trace=float(n))


def _degrees(n: int, i: Indices, j: Indices, weights: Array) -> Array:
    return np.asarray(np.bincount(i, weights, n) + np.bincount(j, weights, n), dtype=float)


def _sparse_cost(n: int, i: Indices, j: Indices, weights: Array) -> Matrix:
    vertices, values = np.arange(n), np.r_[-weights, _degrees(n, i, j, weights)]
    return mirrored(n, np.r_[i, vertices], np.r_[j, vertices], values / 4)


def _lazy_cost(graph: RandomGraph) -> Matrix:
    """The matrix L / 4 as a Dask array, whose chunks are generated when they are needed."""
    import dask.array as da

    degrees = sum((_degrees(graph.n, *edges) for edges in graph.edges()), np.zeros(graph.n))
    return da.map_blocks(
        partial(_cost_tile, graph, degrees),
        name=f"maxcut-{graph.n}-{graph.m}-{graph.signed}-{graph.seed}",
        chunks=(graph.tile_sizes, graph.tile_sizes),
        meta=np.empty((0, 0)),
    )


def _cost_tile(graph: RandomGraph, degrees: Array, block_id: tuple[int, int]) -> Array:
    row, column = block_id
    tile = graph.tile(row, column)
    tile *= -0.25
    if row == column:
        np.fill_diagonal(tile, degrees[row * graph.tile_order :][: len(tile)] / 4)
    return tile
