"""Graphs, generator functions and metrics."""

import networkx as nx
import numpy as np
import pytest

import rpbench
from rpbench import InputError


def test_a_graph_and_its_matrices_give_the_known_values():
    ring = nx.cycle_graph(5)
    for graph in (ring, nx.to_numpy_array(ring), nx.to_scipy_sparse_array(ring)):
        result = rpbench.solve(graph)
        assert result.record["objective"] == pytest.approx((25 + 5 * 5**0.5) / 8, rel=1e-5)
        assert (result.record["family"], result.rounding.objective) == ("maxcut", 4)
    theta = rpbench.solve(ring, family={"name": "stable-set", "level": 1})
    assert theta.record["objective"] == pytest.approx(5**0.5, rel=1e-5)
    assert len(repr(theta)) < 120 and "quality=100.00%" in repr(theta)
    with pytest.raises(InputError, match="must be square"):
        rpbench.solve(np.ones((2, 3)))


def test_a_generator_is_swept_and_metrics_are_added_later(tmp_path):
    def sweep(weight, **settings):
        def ring(n, density):
            return nx.to_numpy_array(nx.cycle_graph(n)) * (weight if n == 6 else density)

        instances = [{"generator": ring, "n": [6, 8], "density": 1.0}]
        instances += [{"problem": nx.cycle_graph(5), "family": "stable-set", "level": 1}]
        experiment = {"name": "own", "grid": {"instance": instances}, "save_solutions": True}
        return rpbench.run(experiment | settings, tmp_path, workers=1, progress=False).load()

    def order(problem, solution):
        return len(solution.blocks[0].dense())

    first = sweep(1.0)
    assert first.instance.values[0] == "ring(n=6, density=1.0)"
    assert first.instance_density[0] == 1 and list(first.family[1:]) == ["maxcut", "stable-set"]
    with pytest.warns(UserWarning, match="broken: ZeroDivisionError"):
        later = sweep(2.0, metrics={"order": order, "broken": lambda problem, solution: 1 / 0})
    assert later.objective.values == pytest.approx([12, 8, 5**0.5, 6], rel=1e-5)
    assert later.superseded.values.tolist() == [False, False, False, True]
    assert later.order.values[:3].tolist() == [6, 8, 6]
    assert (later.finished[1:3] == first.finished[1:]).all()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"metrics": "absent"}, "neither a function"),
        ({"metrics": {"quality": lambda a, b: 1}}, "built-in column"),
        ({"metrics": [lambda a, b: 1]}, "cannot name a metric"),
        ({"metrics": {"mine": lambda a: 1}}, "must take a problem and a solution"),
        ({"grid": {"instance": {"generator": lambda n: 1, "size": 3}}}, "cannot be called as"),
        ({"grid": {"instance": {"generator": lambda n: 1, "n": 3}}}, "int is not a problem"),
    ],
)
def test_bad_input(tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        rpbench.run({"name": "own", "grid": {"instance": nx.path_graph(3)}} | settings, tmp_path)
