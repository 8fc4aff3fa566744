"""CVXPY problems, against CVXPY's own solves."""

import numpy as np
import pytest

import rpbench

cp = pytest.importorskip("cvxpy")
RNG = np.random.default_rng(0)
M, A, b = RNG.normal(size=(5, 4)), RNG.normal(size=(12, 5)), RNG.normal(size=12)
H = RNG.normal(size=(4, 4)) + 1j * RNG.normal(size=(4, 4))
H += H.conj().T


def theta(**kind):
    X = cp.Variable((5, 5), **(kind or {"PSD": True}))
    rows = [cp.trace(X) == 1, *(X[i, (i + 1) % 5] + X[(i + 1) % 5, i] == 0 for i in range(5))]
    return cp.Problem(cp.Maximize(cp.sum(X) + 2), rows + [X >> 0] * bool(kind))


def completion():
    X = cp.Variable(M.shape)
    return cp.Problem(cp.Minimize(cp.normNuc(X)), [cp.multiply(M > 0, X - M) == 0])


def density_matrix():
    rho = cp.Variable((4, 4), hermitian=True)
    rows = [rho >> 0, cp.trace(rho) == 1, cp.real(rho[0, 0]) >= 0.4, cp.imag(rho[0, 1]) == 0.1]
    return cp.Problem(cp.Minimize(cp.real(cp.trace(H @ rho))), rows)


def fit(loss=cp.sum_squares):
    x = cp.Variable(5, nonneg=True)
    return cp.Problem(cp.Minimize(loss(A @ x - b) - 3), [x <= 0.3, cp.sum(x) == 1])


def linear_program():
    x, limit = cp.Variable(5, bounds=[-1, 2]), cp.Parameter(value=2.0)
    return cp.Problem(cp.Maximize(A[0] @ x + 1), [A @ x <= limit])


def inequality():
    x, S = cp.Variable(2), M.T @ M
    return cp.Problem(
        cp.Minimize(cp.lambda_max(S - x[0] * H.real + x[1] * np.eye(4)) + cp.sum_squares(x))
    )


def nearest_correlation():
    X = cp.Variable((4, 4), PSD=True)
    return cp.Problem(cp.Minimize(cp.norm(X - H.real, "fro")), [cp.diag(X) == 1, X >= -0.5])


PROBLEMS = [theta, completion, density_matrix, fit, linear_program, inequality, nearest_correlation]
PROBLEMS += [lambda: theta(symmetric=True), lambda: theta(symmetric=False), lambda: fit(cp.norm2)]


@pytest.mark.parametrize("make", PROBLEMS)
def test_the_value_is_that_of_cvxpy_and_the_point_is_written_back(make):
    problem = make()
    value, result = problem.solve(cp.CLARABEL), rpbench.solve(problem, reference="none")
    assert result.record["status"] == "solved"
    assert result.record["objective"] == pytest.approx(value, rel=1e-5, abs=1e-5)
    for variable in problem.variables():
        variable.value = None
    rpbench.write_back(problem, result.solution)
    assert problem.status is None and problem.value is None
    assert problem.objective.value == pytest.approx(value, rel=1e-4, abs=1e-4)
    assert max((np.max(row.violation()) for row in problem.constraints), default=0) < 1e-5


@pytest.mark.parametrize(
    ("problem", "order", "m"),
    [(theta(), 5, 6), (theta(symmetric=False), 5, 6), (density_matrix(), 8, 2)],
)
def test_a_psd_variable_is_the_block(problem, order, m):
    sdp = rpbench.from_cvxpy(problem)
    assert (sdp.shape().blocks, np.sum(sdp.relations == 0)) == ((order,), m)
    assert not len(sdp.scalars.c)


def test_what_is_not_supported_is_named():
    x, z = cp.Variable(), cp.Variable(integer=True, name="count")
    cases = {"integer.*count": cp.abs(z), "exponential cone": cp.exp(x), "DCP": cp.sqrt(x)}
    for message, objective in cases.items():
        with pytest.raises(rpbench.InputError, match=message):
            rpbench.solve(cp.Problem(cp.Minimize(objective)))


def test_complex_matrices_give_the_least_eigenvalue():
    result = rpbench.solve(rpbench.Sdp.from_matrices(H, [np.eye(4)], [1]))
    X = result.solution.blocks[0].dense()
    W = (X[:4, :4] + X[4:, 4:] + 1j * (X[4:, :4] - X[:4, 4:])) / 2
    least = pytest.approx(np.linalg.eigvalsh(H)[0], rel=1e-5)
    assert result.record["objective"] == least and np.trace(H @ W).real == least
    with pytest.raises(rpbench.InputError, match="C is not Hermitian"):
        rpbench.Sdp.from_matrices(1j * H, [np.eye(4)], [1])


def test_they_run_in_a_sweep(tmp_path):
    problems = [make() for make in PROBLEMS[:4]]
    grid = {"instance": [{"problem": each} for each in problems], "method": "full"}
    table = rpbench.run({"name": "own", "grid": grid}, tmp_path, workers=1, progress=False)
    values = [each.solve(cp.CLARABEL) for each in problems]
    np.testing.assert_allclose(table.objective, values, rtol=1e-5)
