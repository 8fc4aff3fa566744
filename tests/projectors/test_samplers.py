import numpy as np
import pytest

from rpbench.errors import NotApplicableError
from rpbench.projectors import PROJECTORS, Draw
from rpbench.randomness import generator

OBLIVIOUS = ["gaussian", "sparse-gaussian", "achlioptas", "kane-nelson"]


def draw(name, k=100, density=0.1, seed=0, **options):
    return Draw(PROJECTORS.create({"name": name, **options}), k, density, seed)


@pytest.mark.parametrize(
    ("name", "density"), list(zip(OBLIVIOUS, [1, 0.1, 1 / 3, 0.1], strict=True))
)
def test_moments_and_density(name, density):
    P = draw(name).matrix(3000)
    assert np.count_nonzero(P) / P.size == pytest.approx(density, rel=0.02)
    assert P.mean() == pytest.approx(0, abs=1e-3)
    assert P.var() == pytest.approx(1 / 100, rel=0.03)


@pytest.mark.parametrize("name", OBLIVIOUS)
def test_lengths_are_distorted_by_about_root_two_over_k(name):
    points = np.random.default_rng(0).normal(size=(2000, 500))
    ratios = (np.linalg.norm(draw(name).matrix(2000) @ points, axis=0) ** 2) / (points**2).sum(0)
    assert ratios.mean() == pytest.approx(1, abs=0.03)
    assert ratios.std() == pytest.approx((2 / 100) ** 0.5, rel=0.2)


def test_kane_nelson_columns_have_exactly_their_share_of_nonzeros():
    assert set(np.count_nonzero(draw("kane-nelson", 37, 0.2).matrix(500), axis=0)) == {7}


def test_a_matrix_depends_on_its_seed_and_stream_alone():
    first = draw("gaussian", 5).matrix(9, "a")
    assert np.array_equal(first, draw("gaussian", 5).matrix(9, "a"))
    assert not np.isin(first, draw("gaussian", 5).matrix(9, "b")).any()
    assert not np.isin(first, draw("gaussian", 5, seed=1).matrix(9, "a")).any()
    assert generator(1, "a").random() != generator(1, "b").random()


def test_unit_columns_redraws_only_the_empty_ones():
    plain = draw("sparse-gaussian", 10).matrix(200)
    unit = draw("sparse-gaussian", 10, unit_columns=True).matrix(200)
    used = plain.any(axis=0)
    assert not used.all()
    assert np.allclose(np.linalg.norm(unit, axis=0), 1)
    assert np.allclose(unit[:, used], plain[:, used] / np.linalg.norm(plain[:, used], axis=0))


def test_a_density_that_fills_no_column_is_not_applicable():
    with pytest.raises(NotApplicableError, match="empty"):
        draw("sparse-gaussian", 2, 1e-12, unit_columns=True).matrix(3)
