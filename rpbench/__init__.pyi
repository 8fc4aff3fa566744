# The public API. Type checkers read this file, and `__init__.py` imports the same names lazily.
from rpbench.errors import InputError
from rpbench.formats.cvxpy import from_cvxpy, write_back
from rpbench.management.dropping import drop
from rpbench.management.inspection import show
from rpbench.management.merging import merge
from rpbench.management.renaming import rename
from rpbench.management.row_export import rows
from rpbench.plugins import load_plugin
from rpbench.problems import Qp, Sdp
from rpbench.projectors.psd_cone import (
    exact_psd,
    largest_singular_value,
    least_eigenvalue_magnitude,
    psd_error_bounds,
    randomized_psd,
    range_finder,
    scaled_randomized_psd,
)
from rpbench.store.reading import open_table as open
from rpbench.store.solutions import load_solution
from rpbench.store.traces import open_traces
from rpbench.sweep.execution.driver import run
from rpbench.trial.single import solve
from rpbench.version import __version__

__all__ = [
    "InputError",
    "Qp",
    "Sdp",
    "__version__",
    "drop",
    "exact_psd",
    "from_cvxpy",
    "largest_singular_value",
    "least_eigenvalue_magnitude",
    "load_plugin",
    "load_solution",
    "merge",
    "open",
    "open_traces",
    "psd_error_bounds",
    "randomized_psd",
    "range_finder",
    "rename",
    "rows",
    "run",
    "scaled_randomized_psd",
    "show",
    "solve",
    "write_back",
]
