"""The minimum of the augmented Lagrangian along a line.

Along R + t D the cost and the constraints are quadratic in t. So with equalities alone the
augmented Lagrangian is a quartic polynomial, and with inequalities it is piecewise quartic.
"""

from collections.abc import Callable

import numpy as np

from rpbench.problems import Array
from rpbench.timing import import_untimed


def best_step(
    slope: float,
    cost_curvature: float,
    linear: Array,
    quadratic: Array,
    estimate: Array,
    penalty: float,
    admissible: Callable[[Array], Array] | None,
    longest: float,
) -> float:
    """The step, at most `longest`, when the constraints change by t `linear` + t^2 `quadratic`.

    `slope` is the derivative at 0, and `estimate` is y - penalty * residual. `admissible` sets the
    multipliers of inactive inequalities to 0; it is None if there are no inequalities.
    """
    y = estimate if admissible is None else admissible(estimate)
    is_active = y == estimate
    a, b = (linear, quadratic) if admissible is None else (linear[is_active], quadratic[is_active])
    curvature = 2 * (cost_curvature - y @ quadratic) + penalty * (a @ a)
    derivative = np.array([2 * penalty * (b @ b), 3 * penalty * (a @ b), curvature, slope])
    roots = np.roots(derivative) if np.isfinite(derivative).all() else np.zeros(0)
    step = float(roots.real[(roots.imag == 0) & (roots.real > 0)].min(initial=longest))
    if admissible is None:
        return step

    def exact_derivative(t: float) -> float:
        moved = admissible(estimate - penalty * t * (linear + t * quadratic))
        return float(slope + 2 * t * (cost_curvature - moved @ quadratic) - (moved - y) @ linear)

    low = 0.0
    while (value := exact_derivative(step)) < 0.01 * slope and step < longest:
        low, step = step, min(2 * step, longest)
    if not -0.01 * slope < value < np.inf:  # the latter after an overflow
        return step
    brentq = import_untimed("scipy.optimize").brentq
    return float(brentq(exact_derivative, low, step, xtol=1e-300, rtol=1e-2, disp=False))
