"""A-priori bounds on the expected error of a randomised projection."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rpbench.errors import InputError
from rpbench.projectors.psd_cone.operands import require_count


class ErrorBounds(NamedTuple):
    frobenius: float  # proved for no power iterations, and does not depend on them
    spectral: float


def psd_error_bounds(
    eigenvalues: ArrayLike,
    k: int,
    oversampling: int = 10,
    power_iterations: int = 4,
    *,
    scaled: bool = False,
) -> ErrorBounds:
    """Bounds on the expected distance from the exact projection, given all n eigenvalues of X.

    Corollary 1 of Jones and Anderson for Algorithm 2 or, if `scaled`, their Proposition 2 for
    Algorithm 3 with alpha = |lambda_min|. Both need k >= 2, oversampling >= 2, and their sum <= n.

    >>> psd_error_bounds([3.0, -2.0, 0.0, 0.0], 2, oversampling=2)
    ErrorBounds(frobenius=0.0, spectral=0.0)
    """
    spectrum = np.asarray(eigenvalues, dtype=float)
    if spectrum.ndim != 1 or not np.isfinite(spectrum).all():
        raise InputError("eigenvalues must be a list of finite numbers")
    n, p = len(spectrum), oversampling
    require_count("k", k, 2)
    require_count("oversampling", p, 2)
    require_count("power_iterations", power_iterations, 0)
    if k + p > n:
        raise InputError(f"k + oversampling = {k + p} must be at most the order {n}")

    alpha = abs(float(spectrum.min())) if scaled else 0.0
    tail = np.sort(abs(spectrum + alpha))[: n - k]
    epsilon_1 = math.sqrt(1 + k / (p - 1)) * float(np.linalg.norm(tail))  # equation 15
    spread = 1 + math.sqrt(k / (p - 1)) + math.e * math.sqrt((k + p) * (n - k)) / p
    epsilon_2 = spread ** (1 / (2 * power_iterations + 1)) * float(tail[-1])  # equation 16
    return ErrorBounds(
        frobenius=alpha * math.sqrt(n - k) + (1 + math.sqrt(k + p)) * epsilon_1,
        spectral=_after_projection(2 * epsilon_2 + alpha, n, float(abs(spectrum).max())),
    )


def _after_projection(distance: float, n: int, norm: float) -> float:
    """Equations 18 and 27: how far projection can part two matrices, in the spectral norm."""
    if norm == 0:
        return 0.0
    # The printed factor turns negative for a norm below 0.014, where only 0 keeps the bound true.
    factor = max(0.0, 1 / 2 + 2 / math.pi + math.log(2 * norm) / math.pi)
    logarithmic = factor * distance + min(1 / math.e, math.sqrt(distance)) / math.pi
    return min((1 + math.sqrt(n)) / 2 * distance, logarithmic)
