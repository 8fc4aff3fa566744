import dask.array as da
import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp
import zarr
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from rpbench import (
    InputError,
    exact_psd,
    largest_singular_value,
    least_eigenvalue_magnitude,
    psd_error_bounds,
    randomized_psd,
    range_finder,
    scaled_randomized_psd,
)

FORMS = {
    "sparse": sp.csr_array,
    "coo-matrix": sp.coo_matrix,
    "lists": np.ndarray.tolist,
    "zarr": lambda X: zarr.array(X, chunks=(25, 35)),
    "dask": lambda X: da.from_array(X, chunks=(25, 35)),
    "operator": lambda X: LinearOperator(X.shape, X.__matmul__, X.T.__matmul__, dtype=float),
}
FOUR_LEVELS = np.repeat([-3.0, -1.0, 6.0, 2.0], 15)


def with_spectrum(values, seed=0):
    Q = la.qr(np.random.default_rng(seed).normal(size=(len(values),) * 2))[0]
    return (Q * values) @ Q.T


def by_polar_decomposition(X):
    """Equation 13, which needs no eigendecomposition."""
    return (X + la.polar(X)[1]) / 2


@given(st.integers(1, 20), st.integers(0, 1000))
def test_exact_and_full_rank_projections_agree_with_the_polar_decomposition(n, seed):
    X = with_spectrum(np.random.default_rng(seed).normal(size=n), seed)
    for found in (exact_psd(X), randomized_psd(X, n), scaled_randomized_psd(X, n)):
        assert found.dense() == pytest.approx(by_polar_decomposition(X), abs=1e-10)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_matrix_gives_the_same_result(form):
    X = with_spectrum(FOUR_LEVELS)
    for project in (exact_psd, lambda X: scaled_randomized_psd(X, 10, power_iterations=1)):
        assert project(FORMS[form](X)).dense() == pytest.approx(project(X).dense(), abs=1e-9)
    Q, expected = (range_finder(M, 5, power_iterations=1) for M in (FORMS[form](X[:40]), X[:40]))
    assert pytest.approx(expected @ expected.T, abs=1e-9) == Q @ Q.T


def test_the_input_is_left_alone():
    X = np.asfortranarray(with_spectrum(FOUR_LEVELS))
    for M in (X, X.T, sp.csr_array(X)):
        before = M.copy()
        exact_psd(M), scaled_randomized_psd(M, 5), randomized_psd(M, 5, power_iterations=0)
        assert abs(M - before).max() == 0


def test_algorithm_3_is_the_printed_formula():
    X, alpha = with_spectrum(FOUR_LEVELS), 3.0
    Omega = np.random.default_rng(1).standard_normal((60, 25))
    B = (X + alpha * np.eye(60)) / alpha
    Q = la.orth(np.linalg.matrix_power(B, 3) @ Omega)
    D, U = la.eigh(Q.T @ B @ Q)
    printed = alpha * Q @ U @ np.diag(np.maximum(D, 1) - 1) @ U.T @ Q.T
    found = scaled_randomized_psd(X, 20, 5, 1, alpha=alpha, seed=np.random.default_rng(1))
    assert found.dense() == pytest.approx(printed, abs=1e-9)


def test_scaling_finds_positive_eigenvalues_that_negative_ones_hide():
    X = with_spectrum(np.r_[np.full(50, -3.0), np.ones(10)])
    assert randomized_psd(X, 10, 2).trace() < 0.01
    assert scaled_randomized_psd(X, 10, 2).dense() == pytest.approx(exact_psd(X).dense(), abs=1e-8)


@pytest.mark.parametrize("form", [np.diag, sp.diags_array])
@pytest.mark.parametrize("decay", [0.95, 0.8, 0.5, 0.1])
@pytest.mark.parametrize("size", [1e-120, 1.0, 1e120])
def test_powers_of_a_steep_spectrum_keep_its_small_directions(form, decay, size):
    values = decay ** np.arange(100.0)
    Q = range_finder(form(size * values), 10, 5, power_iterations=6)
    assert abs(Q.T @ Q - np.eye(15)).max() < 1e-10
    assert la.norm(np.diag(values) - Q @ (Q.T * values), 2) <= values[10]


@pytest.mark.parametrize("X", [np.zeros((30, 30)), sp.csr_array((30, 30)), -np.eye(30)])
def test_a_matrix_without_positive_eigenvalues_projects_to_zero(X):
    for found in (exact_psd(X), randomized_psd(X, 3), scaled_randomized_psd(X, 3)):
        assert found.F.shape == (30, 0)


def test_seeds_decide_the_result():
    X = with_spectrum(FOUR_LEVELS)
    first, again, other = (randomized_psd(X, 5, seed=seed).dense() for seed in (1, 1, 2))
    assert (first == again).all() and not np.allclose(first, other)


@pytest.mark.parametrize("values", [[-3, 1, 6], [-6, 1, 3], [2, 4, 7], [-7, -4, -2]])
def test_power_method_finds_the_ends_of_the_spectrum(values):
    X = with_spectrum(np.array(values, dtype=float))
    assert largest_singular_value(X, 200) == pytest.approx(max(map(abs, values)))
    assert least_eigenvalue_magnitude(X, 200) == pytest.approx(abs(min(values)))


@pytest.mark.parametrize("scaled", [False, True])
@pytest.mark.parametrize("size", [1e-4, 1.0, 1e4])
@pytest.mark.parametrize("k", [5, 30, 50])
def test_mean_errors_lie_below_the_bounds(scaled, size, k):
    X = with_spectrum(size * FOUR_LEVELS)
    alpha, exact = 3 * size * scaled, by_polar_decomposition(X)
    gaps = [
        exact - scaled_randomized_psd(X, k, 5, 0, alpha=alpha, seed=s).dense() for s in range(5)
    ]
    bounds = psd_error_bounds(size * FOUR_LEVELS, k, 5, 0, scaled=scaled)
    assert np.mean([la.norm(gap) for gap in gaps]) <= bounds.frobenius
    assert np.mean([la.norm(gap, 2) for gap in gaps]) <= bounds.spectral


@pytest.mark.parametrize(("scaled", "alpha", "tail"), [(False, 0, [2, 1]), (True, 3, [2, 0])])
def test_bounds_are_the_printed_ones(scaled, alpha, tail):
    n, k, p, q = 1000, 500, 5, 2
    epsilon_1 = np.sqrt((1 + k / (p - 1)) * 250 * (tail[0] ** 2 + tail[1] ** 2))
    spread = 1 + np.sqrt(k / (p - 1)) + np.e * np.sqrt(k + p) / p * np.sqrt(n - k)
    epsilon_2 = spread ** (1 / (2 * q + 1)) * tail[0]
    factor = 1 + 4 / np.pi + 2 / np.pi * np.log(12)
    assert psd_error_bounds(
        np.repeat([-3, -1, 6, 2], 250), k, p, q, scaled=scaled
    ) == pytest.approx(
        (
            alpha * np.sqrt(n - k) + (1 + np.sqrt(k + p)) * epsilon_1,
            factor * (epsilon_2 + alpha / 2) + 1 / (np.pi * np.e),
        )
    )


@pytest.mark.parametrize("form", [np.asarray, sp.csr_array, aslinearoperator, da.from_array])
@pytest.mark.parametrize(
    ("X", "cause"),
    [
        ([[1.0, 2.0], [0.0, 1.0]], "not symmetric"),
        ([[1.0, np.nan], [np.nan, 1.0]], "NaN"),
        ([[np.inf, 0.0], [0.0, 1.0]], "infinite"),
        ([[1.0, 2.0, 3.0]], "square"),
        ([[1j, 0], [0, 1]], "real"),
    ],
)
def test_bad_matrices_are_refused_with_the_cause(form, X, cause):
    for function in (exact_psd, lambda X: randomized_psd(X, 1), least_eigenvalue_magnitude):
        with pytest.raises(InputError, match=cause):
            function(form(np.array(X)))


@pytest.mark.parametrize(
    "bad",
    [{"k": 0}, {"k": 4}, {"k": 1.5}, {"oversampling": -1}, {"alpha": -1.0}, {"seed": -1}],
    ids=str,
)
def test_bad_options_are_refused_by_name(bad):
    with pytest.raises(InputError, match=f"{next(iter(bad))} = "):
        scaled_randomized_psd(np.eye(3), **{"k": 1} | bad)


def test_bounds_are_refused_outside_their_hypotheses():
    for k, oversampling in ((1, 2), (2, 1), (3, 3)):
        with pytest.raises(InputError):
            psd_error_bounds(np.ones(5), k, oversampling)
