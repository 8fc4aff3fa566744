import csv
import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rpbench
from rpbench import InputError
from rpbench.families import FAMILIES, maxcut
from rpbench.families.random_graph import RandomGraph
from rpbench.linalg.matrices import dense, is_chunked
from rpbench.problems import Factored


def family(**options):
    return FAMILIES.create({"name": "maxcut", **options})


def cost(**options):
    return family(**options).build().problem.blocks[0].C


@given(st.integers(2, 60), st.floats(0.01, 1), st.sampled_from(["unit", "+-1"]), st.integers(0, 9))
def test_a_random_graph_has_the_exact_edges_and_its_stated_shape(n, density, weights, seed):
    graph = family(n=n, edge_density=density, weights=weights, seed=seed)
    problem = graph.build().problem
    L = 4 * dense(problem.blocks[0].C)
    edges = -L[np.triu_indices(n, 1)]
    assert np.count_nonzero(edges) == round(density * len(edges))
    assert set(edges) <= ({0, 1} if weights == "unit" else {-1, 0, 1})
    assert (L == L.T).all() and not L.sum(axis=1).any()
    assert graph.shape() == problem.shape()


def test_edges_spread_evenly_over_the_tiles():
    graph = RandomGraph(n=2500, m=60_000, signed=True, seed=0)
    i, j, weights = map(np.concatenate, zip(*graph.edges(), strict=True))
    assert len(np.unique(i * 2500 + j)) == 60_000 and (j < i).all()
    degrees = np.bincount(np.r_[i, j]).reshape(5, 500).mean(axis=1)
    np.testing.assert_allclose(degrees, 48, atol=1.2)  # four standard errors
    assert abs(weights.mean()) < 0.02


def test_the_graph_depends_on_the_seed_and_not_on_its_storage(monkeypatch):
    options = {"n": 1100, "edge_density": 0.05, "weights": "+-1"}
    expected = dense(cost(**options))
    assert (dense(cost(**options, seed=1)) != expected).any()
    monkeypatch.setattr(maxcut, "MAX_SPARSE_EDGES", 0)
    assert (cost(**options) == expected).all()
    monkeypatch.setattr(maxcut, "MAX_DENSE_ORDER", 0)
    assert is_chunked(lazy := cost(**options))
    assert (lazy.rechunk(700).compute() == expected).all()
    assert family(**options).shape() == family(**options).build().problem.shape()


def test_the_objective_is_the_cut(tmp_path):
    edges = [(0, 1, 2.5), (1, 2, -1), (0, 3, 4), (2, 3, 1)]
    (path := tmp_path / "g").write_text("".join(f"{i} {j} {w}\n" for i, j, w in edges))
    C = cost(path=path)
    for x in itertools.product([-1.0, 1.0], repeat=4):
        cut = sum(w for i, j, w in edges if x[i] != x[j])
        assert Factored(np.array(x)[:, None]).inner(C) == pytest.approx(cut)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "either 'n'"),
        ({"n": 5, "path": "g"}, "no effect"),
        ({"seed": 1, "path": "g"}, "'seed' has no effect"),
        ({"n": 10**9}, "1000000"),
        ({"n": 10**6}, "too large"),
        ({"n": 5, "edge_density": 6}, "edge_density"),
        ({"n": 5, "seed": -1}, "seed"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        family(**options)


@pytest.mark.parametrize("name", ["G1", "G14"])
def test_published_bounds_and_cuts(data, name):
    with (data / "gset/optima.tsv").open() as file:
        known = next(row for row in csv.DictReader(file, delimiter="\t") if row["name"] == name)
    record = rpbench.solve(data / "gset" / name).record
    assert record["objective"] == pytest.approx(float(known["sdp_value"]), rel=1e-6)
    assert 0.97 <= record["rounded_objective"] / float(known["best_known_cut"]) <= 1


def test_a_degree_stands_for_the_density_that_gives_it():
    family = FAMILIES.create({"name": "maxcut", "n": 101, "degree": 4})
    other = FAMILIES.create({"name": "maxcut", "n": 101, "edge_density": 0.04})
    C, expected = (each.build().problem.blocks[0].C for each in (family, other))
    assert (expected != C).nnz == 0
    assert 4 * C.diagonal().mean() == 4
    assert family.arguments()["edge_density"] == 0.04
    for options in ({"degree": 101}, {"degree": 4, "edge_density": 0.1}):
        with pytest.raises(InputError, match="degree"):
            FAMILIES.create({"name": "maxcut", "n": 101, **options})
