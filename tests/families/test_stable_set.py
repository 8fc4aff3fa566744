import networkx as nx
import numpy as np
import pytest

import rpbench
from rpbench import InputError
from rpbench.families import FAMILIES

# Graph, v and step; then the vertices, edges, c and order that the paper prints.
TABLE_7 = [
    ("petersen", 20, 2, 40, 720, 102, 821),
    ("petersen", 30, 2, 60, 1680, 152, 1831),
    ("petersen", 40, 2, 80, 3040, 202, 3241),
    ("cordones", 20, 2, 62, 1430, 525, 1954),
    ("cordones", 30, 2, 92, 3195, 1085, 4279),
    ("cordones", 40, 2, 122, 5660, 1845, 7504),
    ("helm", 21, 2, 43, 840, 129, 947),
    ("helm", 31, 2, 63, 1860, 189, 2017),
    ("helm", 41, 2, 83, 3280, 249, 3487),
    ("jahangir", 17, 2, 35, 544, 88, 631),
    ("jahangir", 19, 3, 58, 1577, 136, 1712),
    ("jahangir", 41, 2, 83, 3280, 208, 3487),
]
BOUNDED = {"name": "variables", "dual_bounds": [0, 1]}


def complement(graph, v, step=2):
    return {"name": "stable-set", "graph": graph, "v": v, "step": step, "complement": True}


def stability_number(adjacency):
    return nx.max_weight_clique(nx.complement(nx.from_numpy_array(adjacency)), None)[1]


def saved(graph, folder):
    nx.write_edgelist(graph, folder / "g")
    return folder / "g"


@pytest.mark.parametrize("row", TABLE_7)
def test_sizes_of_table_7(row):
    instance = FAMILIES.create(complement(*row[:3])).build()
    shape = instance.problem.shape()
    assert (instance.data["vertices"], instance.data["edges"], shape.m + 1, shape.n) == row[3:]


@pytest.mark.parametrize(("level", "bound"), [(1, 5**0.5), (2, 2)])
def test_the_five_cycle(tmp_path, level, bound):
    family = {"name": "stable-set", "level": level}
    result = rpbench.solve(saved(nx.cycle_graph(5), tmp_path), family=family)
    assert result.record["objective"] == pytest.approx(bound, rel=1e-6)
    np.testing.assert_allclose(result.solution.y[1:6], bound / 5, atol=1e-4)  # the moments


@pytest.mark.parametrize("seed", range(3))
def test_level_2_is_exact_on_small_sparse_graphs(tmp_path, seed):
    graph = nx.connected_watts_strogatz_graph(9, 3, 0.5, seed=seed)
    record = rpbench.solve(saved(graph, tmp_path), family="stable-set").record
    assert record["objective"] == pytest.approx(
        stability_number(nx.to_numpy_array(graph)), rel=1e-5
    )


@pytest.mark.parametrize("graph", ["petersen", "helm", "jahangir", "cordones"])
@pytest.mark.parametrize("k", [3, "20%", "80%"])
def test_every_projection_bounds_the_stability_number(graph, k):
    family = complement(graph, 7)
    record = rpbench.solve(family=family, method=BOUNDED, k=k).record
    alpha = stability_number(FAMILIES.create(family).adjacency())
    assert record["status"] == record["reference_status"] == "solved"
    assert record["objective"] == pytest.approx(record["projected_objective"], rel=1e-5)
    assert alpha - 1e-5 <= record["reference"] <= record["objective"] + 1e-5
    assert record["objective"] <= record["vertices"] + 1e-5


def test_nothing_is_lost_where_k_exceeds_the_stable_sets():
    record = rpbench.solve(family=complement("petersen", 30), method=BOUNDED, k="10%").record
    assert (record["instance"], record["status"]) == ("c-petersen-30-2", "solved")
    assert record["objective"] == pytest.approx(2, rel=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "either 'graph'"),
        ({"graph": "helm", "step": 3}, "no effect"),
        ({"graph": "petersen", "v": 3, "step": 3}, "below"),
        ({"graph": "helm", "v": 1000}, "limit"),
        ({"graph": "helm", "v": 200}, "limit"),
        ({"graph": "helm", "v": 50}, "limit"),
        ({"graph": "helm", "level": 3}, "level"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        FAMILIES.create({"name": "stable-set", **options}).build()
