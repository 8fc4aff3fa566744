"""Random SDPs that use every feature, and have a strictly feasible primal and dual."""

import numpy as np

from rpbench import Sdp


def symmetric(rng, order):
    half = rng.normal(size=(order, order))
    return half + half.T


def random_sdp(seed, sense="min", orders=(9, 3), m=6):
    rng = np.random.default_rng(seed)
    sign = 1 if sense == "min" else -1
    A = [[symmetric(rng, order) for order in orders] for _ in range(m)]
    B, free = rng.normal(size=(m, 3)), np.array([False, True, False])
    codes = np.resize([0, 1, -1], m)
    b = np.array([sum(map(np.trace, row)) for row in A]) + B.sum(axis=1) - codes
    y = np.where(codes, sign * codes, 1) * rng.uniform(0.5, 1, m)
    C = [
        sign * np.eye(order) + sum(y[i] * A[i][j] for i in range(m))
        for j, order in enumerate(orders)
    ]
    relations = np.array(["=", ">=", "<="])[codes]
    c = B.T @ y + sign * ~free
    return Sdp.from_matrices(C, A, b, sense, relations, c=c, B=B, free=free, offset=2.5)
