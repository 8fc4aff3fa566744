"""Exact and randomised projection onto the PSD cone (Jones and Anderson, Algorithms 1 to 5).

A matrix may be a NumPy or SciPy sparse array, a Zarr or Dask array, or a SciPy `LinearOperator`.
"""

from rpbench.projectors.psd_cone.bounds import ErrorBounds, psd_error_bounds
from rpbench.projectors.psd_cone.power import largest_singular_value, least_eigenvalue_magnitude
from rpbench.projectors.psd_cone.projections import exact_psd, randomized_psd, scaled_randomized_psd
from rpbench.projectors.psd_cone.ranges import range_finder

__all__ = [
    "ErrorBounds",
    "exact_psd",
    "largest_singular_value",
    "least_eigenvalue_magnitude",
    "psd_error_bounds",
    "randomized_psd",
    "range_finder",
    "scaled_randomized_psd",
]
