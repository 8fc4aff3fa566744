"""Conversion of problems to MOSEK tasks, with one API call for each matrix."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from rpbench.linalg.matrices import Indices
from rpbench.problems import Array, Block, Limits, Matrix, Qp, Sdp
from rpbench.problems.sdp.entry_bounds import bounded_entries, bounds_as_rows
from rpbench.solvers.external import to_csc
from rpbench.solvers.ipm.rows import with_rows
from rpbench.solvers.mosek.licence import environment


def build_task(problem: Sdp | Qp) -> Any:
    import mosek

    task = mosek.Task(environment.get())
    task.putobjsense(mosek.objsense.minimize if problem.sense == "min" else mosek.objsense.maximize)
    task.putcfix(problem.offset)
    if isinstance(problem, Qp):
        _put_linear_part(task, problem.c, problem.A, problem.rows, problem.bounds)
        task.putqobj(*_lower_triangle(problem.Q))
    else:
        _put_sdp(task, problem)
    return task


def task_rows(sdp: Sdp) -> Indices:
    """The task's row for each row of `bounds_as_rows`. An entry's two bounds share a ranged row."""
    rows, start = [np.arange(sdp.m)], sdp.m
    for block in sdp.blocks:
        (i, j), _, _ = bounded_entries(block)
        entries, places = np.unique(i * block.order + j, return_inverse=True)
        rows.append(start + places)
        start += len(entries)
    return np.concatenate(rows)


def split_multipliers(sdp: Sdp, y: Array) -> Array:
    """Give the multiplier of each ranged row to the bound that its sign shows to be active."""
    rows = task_rows(sdp)
    relations = np.concatenate([sdp.relations, *(bounded_entries(B)[2] for B in sdp.blocks)])
    is_inactive = (np.bincount(rows)[rows] > 1) & (sdp.sign * relations * y[rows] < 0)
    return np.where(is_inactive, 0.0, y[rows])


def _put_sdp(task: Any, problem: Sdp) -> None:
    places, sdp = task_rows(problem), bounds_as_rows(problem)
    _, first = np.unique(places, return_index=True)
    rows = Limits.none(len(first))
    rows.lower[places[sdp.relations >= 0]] = sdp.b[sdp.relations >= 0]
    rows.upper[places[sdp.relations <= 0]] = sdp.b[sdp.relations <= 0]
    sdp = sdp if len(first) == sdp.m else with_rows(sdp, first)
    free = sdp.scalars.free
    bounds = Limits(np.where(free, -np.inf, 0.0), np.full(len(free), np.inf))
    _put_linear_part(task, sdp.scalars.c, sdp.scalars.A, rows, bounds)
    task.appendbarvars([block.order for block in sdp.blocks])
    if sdp.blocks:
        # A second call would overwrite the first, so all blocks are passed together.
        costs, constraints = zip(*map(_triplets, range(len(sdp.blocks)), sdp.blocks), strict=True)
        task.putbarcblocktriplet(*map(np.concatenate, zip(*costs, strict=True)))
        task.putbarablocktriplet(*map(np.concatenate, zip(*constraints, strict=True)))


def _triplets(index: int, block: Block) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
    """Return the lower triangles: (block, row, column, value) for C, and (i, ...) for the A_i."""
    i, j, values = _lower_triangle(block.C)
    A = block.A.explicit()
    weights = sp.coo_array(A.weights)
    places = (weights.row, np.full(weights.nnz, index), A.cols[weights.col], A.rows[weights.col])
    return (
        (np.full(len(i), index, dtype=np.int32), i, j, values),
        (*(place.astype(np.int32) for place in places), weights.data),
    )


def _lower_triangle(matrix: Matrix) -> tuple[Any, Any, Array]:
    lower = sp.tril(to_csc(matrix), format="coo")
    return lower.row.astype(np.int32), lower.col.astype(np.int32), lower.data


def _put_linear_part(task: Any, c: Array, A: Matrix, rows: Limits, bounds: Limits) -> None:
    (m, n), columns = A.shape, to_csc(A)
    task.appendcons(m)
    task.appendvars(n)
    task.putcslice(0, n, c)
    starts = columns.indptr.astype(np.int64)
    task.putacolslice(0, n, starts[:-1], starts[1:], columns.indices.astype(np.int32), columns.data)
    task.putconboundslice(0, m, _keys(rows), rows.lower, rows.upper)
    task.putvarboundslice(0, n, _keys(bounds), bounds.lower, bounds.upper)


def _keys(limits: Limits) -> list[Any]:
    from mosek import boundkey

    keys = (boundkey.fr, boundkey.lo, boundkey.up, boundkey.ra, boundkey.fx)
    kinds = np.isfinite(limits.lower) + 2 * np.isfinite(limits.upper) + limits.fixed
    return [keys[kind] for kind in kinds]
