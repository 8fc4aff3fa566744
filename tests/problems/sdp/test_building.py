import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp

import rpbench
from rpbench import InputError, Sdp
from rpbench.problems import Dense
from tests.peak_memory import peak_bytes

I2 = np.eye(2)


@pytest.mark.parametrize("convert", [np.array, sp.csr_array, sp.coo_matrix, np.ndarray.tolist])
def test_largest_eigenvalue(convert):
    C = nx.to_numpy_array(nx.path_graph(4))
    sdp = Sdp.from_matrices(convert(C), [convert(np.eye(4))], [1], "max")
    assert rpbench.solve(sdp).record["objective"] == pytest.approx((1 + 5**0.5) / 2)


def test_blocks_inequalities_and_scalars():
    # min tr X + 2 tr Y + x0 + 5 x1 + 1 with X_01 >= 1, tr Y = 3, x0 - x1 = -4 and x0 free
    sdp = Sdp.from_matrices(
        [I2, 2 * np.eye(3)],
        [[[[0, 0.5], [0.5, 0]], None], [None, sp.eye_array(3)], [None, None]],
        [1, 3, -4],
        relations=[">=", "=", "="],
        c=[1, 5],
        B=[[0, 0], [0, 0], [1, -1]],
        free=[True, False],
        offset=1,
    )
    result = rpbench.solve(sdp)
    assert result.record["objective"] == pytest.approx(2 + 6 - 4 + 1)
    np.testing.assert_allclose(result.solution.blocks[0].dense(), 1, atol=1e-3)
    np.testing.assert_allclose(result.solution.x, [-4, 0], atol=1e-5)


def test_repeated_entries_of_a_sparse_constraint_add_up():
    A = sp.coo_array(([1, 2, 3, 5, -5], ([0, 0, 1, 1, 1], [1, 1, 0, 1, 1])), (2, 2))
    constraints = Sdp.from_matrices(I2, [A, A.copy().todok(), A.toarray()], [1, 1, 1]).blocks[0].A
    assert constraints.apply(Dense(np.ones((2, 2)))).tolist() == [6, 6, 6]
    assert len(constraints.rows) == 1 and A.nnz == 5


def test_sparse_constraints_take_no_memory_in_their_order():
    n, m = 100_000, 500
    C, A = sp.eye_array(n), [sp.coo_array(([1.0], ([i], [i])), (n, n)) for i in range(m)]
    assert peak_bytes(lambda: Sdp.from_matrices(C, A, np.ones(m))) < 200 * n  # as CSR: 4 m n


def test_the_problem_keeps_its_own_copy():
    C = np.eye(2)
    sdp = Sdp.from_matrices(C, [I2], [1])
    C *= 5
    assert (sdp.blocks[0].C == I2).all()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"C": [[1, 2], [3, 1]]}, "C is not symmetric"),
        ({"C": np.ones((2, 3))}, "square"),
        ({"C": 1j * I2}, "not Hermitian"),
        ({"C": "text"}, "real"),
        ({"C": [[1, 2], [3]]}, "real"),
        ({"C": [I2, I2]}, r"A\[0\] must be a list of 2"),
        ({"A": I2}, "list with one matrix"),
        ({"A": [np.eye(3)]}, r"A\[0\] has shape \(3, 3\)"),
        ({"A": [np.nan * I2]}, r"A\[0\] has NaN"),
        ({"A": [sp.eye_array(3)]}, r"A\[0\] has shape \(3, 3\)"),
        ({"A": [I2, sp.eye_array(2, k=-1)]}, r"A\[1\] is not symmetric"),
        ({"A": [1e12 * I2, sp.coo_array([[0, 1], [2, 0]])]}, r"A\[1\] is not symmetric"),
        ({"A": [I2, np.inf * sp.eye_array(2)]}, r"A\[1\] has infinite"),
        ({"A": [1j * sp.eye_array(2)]}, "not Hermitian"),
        ({"b": [1, 2]}, "b has shape"),
        ({"b": [np.inf]}, "finite"),
        ({"sense": "maximise"}, "'min' or 'max'"),
        ({"relations": "<"}, "'<'"),
        ({"relations": ["=", "="]}, "2 entries"),
        ({"c": [1]}, "without B"),
        ({"B": [[1], [1]]}, "B has shape"),
        ({"B": [[1]], "c": [1, 2]}, "c has shape"),
        ({"B": [[1, 1]], "free": [0, 1]}, "True, False"),
    ],
)
def test_faults(changes, message):
    with pytest.raises(InputError, match=message):
        Sdp.from_matrices(**{"C": I2, "A": [I2], "b": [1]} | changes)
