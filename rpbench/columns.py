"""The meaning and units of the result columns. A component adds its own with `describe`."""

import sys
from typing import Literal, NamedTuple

Value = float | int | bool | str
Record = dict[str, Value]

Status = Literal[
    "pending",
    "solved",
    "inaccurate",
    "infeasible",
    "unbounded",
    "not_applicable",
    "timeout",
    "out_of_memory",
    "crashed",
    "error",
]


class Column(NamedTuple):
    """The description of a column, which is stored with it and labels it in tables and plots.

    Attributes
    ----------
    long_name : str
        What the column means.
    units : str
        Its units, such as "s" or "bytes". "1" means that it has none.

    Examples
    --------
    >>> from rpbench.columns import Column
    >>> Column("time to factor the matrix", "s").units
    's'
    """

    long_name: str
    units: str = "1"


_COLUMNS = {
    "key": Column("hash of everything that defines the run"),
    "instance": Column("name of the instance"),
    "instance_seed": Column("seed of the instance's generator"),
    "title_parts": Column("stem and options of the instance's default name, as JSON"),
    "problem_kind": Column("kind of problem, such as sdp or qp"),
    "family": Column("problem family"),
    "n": Column("matrix order or number of variables"),
    "m": Column("number of constraints"),
    "method": Column("method, or its label"),
    "method_options": Column("options of the method that differ from their defaults"),
    "projector": Column("projector, or its label"),
    "projector_options": Column("options of the projector that differ from their defaults"),
    "k": Column("projected dimension"),
    "k_spec": Column("projected dimension as the experiment states it"),
    "k_fraction": Column("projected dimension as a fraction of the original"),
    "density": Column("fraction of nonzeros in the projector"),
    "seed": Column("seed of the projector"),
    "solver": Column("solver asked for, or its label"),
    "solver_options": Column("options of the solver that differ from their defaults"),
    "solver_used": Column("solver that gave the answer"),
    "tolerance": Column("largest relative error of an answer that is called solved"),
    "status": Column("how the run ended"),
    "message": Column("reason for the status"),
    "proof_failure_probability": Column("bound on the probability that the status is wrong"),
    "iterations": Column("iterations of the solver"),
    "objective": Column("original objective at the retrieved solution"),
    "projected_objective": Column("optimal value of the reduced problem"),
    "residual": Column("relative violation of the original linear constraints"),
    "cone_violation": Column("relative violation of the original cone"),
    "duality_gap": Column("relative duality gap of an inaccurate solve"),
    "reference": Column("unprojected optimum"),
    "reference_solver": Column("solver of the unprojected problem"),
    "reference_status": Column("how the unprojected solve ended"),
    "quality": Column("smaller magnitude of objective and reference, divided by the larger"),
    "time_sample": Column("time to sample the projector", "s"),
    "time_project": Column("time to reduce the problem", "s"),
    "time_solve": Column("time to solve the reduced problem", "s"),
    "time_retrieve": Column("time to retrieve a solution of the original", "s"),
    "time_total": Column("time to sample, project, solve and retrieve", "s"),
    "relative_time": Column("total time relative to the full solve"),
    "peak_memory": Column("peak resident memory", "bytes"),
}
_BUILT_IN = set(_COLUMNS)


def describe(**columns: Column) -> None:
    """Register the descriptions of new columns. Call it in the module that fills them.

    Parameters
    ----------
    **columns : Column
        The description of each column, under the column's name.

    Examples
    --------
    >>> from rpbench.columns import Column, column, describe
    >>> describe(restarts=Column("number of restarts"))
    >>> column("restarts").long_name
    'number of restarts'
    """
    _COLUMNS.update(columns)
    if sys._getframe(1).f_globals.get("__name__", "").startswith("rpbench."):
        _BUILT_IN.update(columns)


def is_described(name: str) -> bool:
    """Whether a built-in module has described the column, and so may fill it."""
    return name in _BUILT_IN


def column(name: str) -> Column:
    """Return a column's description, or one made from its name if none is registered."""
    return _COLUMNS.get(name) or Column(name.replace("_", " "))
