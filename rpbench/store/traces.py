"""The traces of an experiment as arrays. The table stores each as one text."""

import numpy as np
import xarray as xr

from rpbench.errors import InputError
from rpbench.store.frames import Values
from rpbench.store.layout import StorePath
from rpbench.store.reading import open_table
from rpbench.traces import MAX_POINTS, POINT_COLUMNS, decode_trace

_CHUNK_ROWS = 4096  # 33 MB of points
_OF_INSTANCE = ("instance", "family", "n", "tolerance", "reference", "reference_key", "superseded")
_OF_PROJECTION = ("projector", "k", "k_spec", "density", "seed")
_OF_SOLVE = {  # a run's column, and the one that holds the same for its reference
    "key": "reference_key",
    "solver": "reference_solver",
    "solver_used": "reference_solver",
    "status": "reference_status",
    "trace_json": "reference_trace_json",
}


def open_traces(store: StorePath, name: str | None = None) -> xr.Dataset:
    """Open the traces of an experiment that sets `trace = true`.

    Parameters
    ----------
    store : str or path-like
        The store, as for `rpbench.open`.
    name : str, optional
        The experiment's name, unless the store has only one.

    Returns
    -------
    xarray.Dataset
        The lazy variables `time`, `objective`, `bound`, `infeasibility` and `is_reduced`, with the
        dimensions `run` and `point`. A shorter trace ends in NaN. The runs are in the order of
        `rpbench.open`, and are followed by the references that are not among them. Coordinates
        such as `key`, `instance` and `method` identify each, and `is_reference` marks references.

    Examples
    --------
    >>> import rpbench
    >>> grid = {"instance": {"family": "maxcut", "n": 10}, "method": "full"}
    >>> experiment = {"name": "demo", "grid": grid, "trace": True}
    >>> _ = rpbench.run(experiment, "demo.zarr", workers=1, progress=False)
    >>> rpbench.open_traces("demo.zarr", "demo").objective.dims
    ('run', 'point')
    """
    table = open_table(store, name)
    if "trace_json" not in table and "reference_trace_json" not in table:
        raise InputError(
            "the experiment has no traces; set trace = true in its file, and run it again"
        )
    names = {"method", *_OF_INSTANCE, *_OF_PROJECTION, *_OF_SOLVE, *_OF_SOLVE.values()}
    table = table.assign({n: xr.full_like(table["key"], "") for n in names if n not in table})
    keys, reference_keys = table["key"].values, table["reference_key"].values
    runs = table[["method", *_OF_INSTANCE, *_OF_PROJECTION, *_OF_SOLVE]]
    is_reference = keys == reference_keys
    listed = {"", *keys}
    rows = {key: row for row, key in enumerate(reference_keys) if key not in listed}
    parts = [runs, _references(table.isel(run=list(rows.values())))] if rows else [runs]
    labels = xr.concat(parts, "run")
    blocks = labels["trace_json"].data.rechunk(_CHUNK_ROWS)
    chunks = (*blocks.chunks, MAX_POINTS, len(POINT_COLUMNS))
    points = blocks.map_blocks(_padded, new_axis=(1, 2), chunks=chunks, meta=np.ones((0, 0, 0)))
    variables = {
        column: (("run", "point"), points[:, :, place], description._asdict())
        for place, (column, description) in enumerate(POINT_COLUMNS.items())
    }
    marks = {"is_reference": ("run", np.r_[is_reference, [True] * len(rows)].astype(bool))}
    return xr.Dataset(variables, {**labels.drop_vars("trace_json").variables, **marks})


def _references(runs: xr.Dataset) -> xr.Dataset:
    """The columns of the references of these runs, under the names that a run's have."""
    columns = {name: runs[name] for name in _OF_INSTANCE}
    columns |= {name: runs[source] for name, source in _OF_SOLVE.items()}
    for name in _OF_PROJECTION:
        columns[name] = xr.full_like(runs[name], "" if runs[name].dtype == object else np.nan)
    return xr.Dataset({**columns, "method": xr.full_like(runs["method"], "full")})


def _padded(traces: Values) -> Values:
    points = np.full((len(traces), MAX_POINTS, len(POINT_COLUMNS)), np.nan)
    for row, trace in zip(points, map(decode_trace, traces), strict=True):
        row[: len(trace)] = trace
    return points
