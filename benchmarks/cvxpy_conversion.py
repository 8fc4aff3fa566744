"""Converting a CVXPY problem with a block of order 1000, against CVXPY's own compilation."""

from harness import best_time  # isort: skip

import cvxpy as cp
import numpy as np

import rpbench

N = 1000
C = np.random.default_rng(0).normal(size=(N, N))


def problem():
    X = cp.Variable((N, N), PSD=True)
    return cp.Problem(cp.Maximize(cp.sum(cp.multiply(C + C.T, X))), [cp.diag(X) == 1])


def main():
    theirs, _ = best_time(lambda: problem().get_problem_data(cp.SCS), repeats=2)
    ours, sdp = best_time(lambda: rpbench.from_cvxpy(problem()), repeats=2)
    print(f"CVXPY {theirs:.2f} s, rpbench {ours:.2f} s, ratio {ours / theirs:.2f}: {sdp.shape()}")


if __name__ == "__main__":
    main()
