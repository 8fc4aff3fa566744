from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from scipy.linalg import null_space
from scipy.spatial.distance import pdist

from rpbench import InputError, solve
from rpbench.families import FAMILIES
from rpbench.families.distance_geometry import realise
from rpbench.families.distance_geometry.realisation import descend, distance_errors
from rpbench.formats.distances import Distances, read_ampl
from rpbench.problems import Factored, SdpSolution

TABLE_2 = {
    "tiny": (335, 38),
    "names": (849, 87),
    "1guu": (955, 427),
    "1guu-1": (959, 150),
    "2kxa": (2711, 333),
    "100d": (5741, 491),
}
POINTS = np.random.default_rng(0).normal(size=(7, 3))


def family(path, **options):
    return FAMILIES.create({"name": "distance-geometry", "path": path, **options})


@pytest.mark.parametrize("name", TABLE_2)
def test_sizes_of_table_2(data, name):
    shape = family(data / f"pdb/dgp/{name}_gph.dat").shape()
    assert (shape.m, shape.n) == TABLE_2[name]


@pytest.mark.parametrize("cutoff", [3, 5.0])
def test_a_structure_is_feasible_for_its_own_distances(data, cutoff):
    path = data / "pdb/1crn.pdb"
    lines = [line for line in path.read_text().splitlines() if line.startswith("ATOM")]
    points = np.array([[float(line[at : at + 8]) for at in (30, 38, 46)] for line in lines])
    sdp = family(path, cutoff=cutoff).build().problem
    assert sdp.m == np.count_nonzero(pdist(points) <= cutoff)
    assert sdp.check(SdpSolution((Factored(points),))).residual < 1e-12


def test_all_distances_give_back_the_points(tmp_path):
    path = tmp_path / "complete.txt"
    edges = zip(combinations(range(1, 8), 2), pdist(POINTS), strict=True)
    path.write_text("".join(f"{i} {j} {length}\n" for (i, j), length in edges))
    result = solve(path, family="distance-geometry", reference="none")
    assert result.record["objective"] == pytest.approx(7 * POINTS.var(axis=0).sum(), rel=1e-5)
    assert result.record["largest_distance_error"] < 1e-4
    np.testing.assert_allclose(pdist(realise(result.solution.blocks[0])), pdist(POINTS), atol=1e-4)


def test_intervals_are_inequalities(tmp_path):
    path = tmp_path / "intervals.dat"
    path.write_text("param : E : c cL cU :=\n1 2 2 2 2\n3 4 5 4 6;")
    record = solve(path, reference="none").record
    assert (record["m"], record["objective"]) == (3, pytest.approx(2**2 / 2 + 4**2 / 2, rel=1e-5))


def test_descent_removes_a_perturbation():
    distances = Distances(7, *np.triu_indices(7, 1), pdist(POINTS), pdist(POINTS))
    start = 1.2 * POINTS
    np.testing.assert_allclose(distance_errors(distances, start), 0.2 * pdist(POINTS))
    assert distance_errors(distances, descend(distances, start)).max() < 1e-3


def test_options_that_cannot_work_are_refused(data):
    with pytest.raises(InputError, match="'cutoff' has no effect"):
        family(data / "pdb/dgp/tiny_gph.dat", cutoff=4).build()
    with pytest.raises(InputError, match="0 pairs"):
        family(data / "pdb/1crn.pdb", cutoff=0.1).build()


@pytest.mark.parametrize("name", TABLE_2)
def test_no_points_have_the_rounded_distances_of_table_2(data, name):
    """For any points and any z with sum 0, sum z_i z_j d_ij^2 = -2 |sum z_i x_i|^2 <= 0."""
    graph = read_ampl(data / f"pdb/dgp/{name}_gph.dat")
    squares = {(i, i): Fraction(0) for i in range(graph.n)}
    for i, j, length in zip(graph.i, graph.j, graph.most, strict=True):
        squares[i, j] = squares[j, i] = Fraction(str(length)) ** 2
    clique = []
    for vertex in np.argsort(-np.bincount(np.r_[graph.i, graph.j]), kind="stable"):
        clique += [vertex] * all((vertex, other) in squares for other in clique)
    D = np.array([[squares[i, j] for j in clique] for i in clique])
    basis = null_space(np.ones((1, len(D))))
    z = [
        Fraction(each)
        for each in basis @ np.linalg.eigh(basis.T @ D.astype(float) @ basis)[1][:, -1]
    ]
    z = np.array([*z[:-1], -sum(z[:-1])])
    assert z @ D @ z > 0
