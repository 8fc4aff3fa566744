"""The driver of a sweep: it plans the runs, and performs those that the store lacks."""

import warnings
from collections import Counter
from contextlib import closing
from dataclasses import dataclass
from typing import TYPE_CHECKING

import xarray as xr

from rpbench.store.contents import Contents
from rpbench.store.folders import publishing
from rpbench.store.frames import texts
from rpbench.store.layout import DEFAULT_STORE, Layout, StorePath
from rpbench.store.objects import write_object
from rpbench.store.reading import read_contents, snapshot
from rpbench.store.writer import Writer, open_writer
from rpbench.sweep.clusters import Cluster, choose_cluster
from rpbench.sweep.execution.batches import make_requests, pickled
from rpbench.sweep.execution.progress import Progress, progress_display
from rpbench.sweep.experiment.config import ExperimentSource, load_experiment
from rpbench.sweep.planning.data_mismatch import changed_data_warning
from rpbench.sweep.planning.pending import PendingRuns, ResumePolicy, find_pending_runs
from rpbench.sweep.planning.plan import Plan, make_plan
from rpbench.sweep.user_code.bundle import UserCode
from rpbench.sweep.worker.messages import FAILURES, RunRequest, SweepContext
from rpbench.version import __version__

if TYPE_CHECKING:
    from distributed import Client


@dataclass(frozen=True)
class PreparedSweep:
    """A sweep that is planned and compared with the store, but not started."""

    layout: Layout
    plan: Plan
    stored: Contents
    policy: ResumePolicy
    pending: PendingRuns


@dataclass(frozen=True)
class SweepSummary:
    """The number of runs that a sweep made, and the statuses at its end."""

    layout: Layout
    runs_made: int
    statuses: Counter[str]  # of all planned runs and references, including earlier ones


def run(
    experiment: ExperimentSource,
    store: StorePath = DEFAULT_STORE,
    *,
    name: str | None = None,
    workers: int | None = None,
    cluster: StorePath | None = None,
    client: "Client | str | None" = None,
    retry_failed: bool = False,
    rerun: bool = False,
    fail_fast: bool = False,
    progress: bool = True,
) -> xr.Dataset:
    """Run an experiment, write the results to a store, and return them.

    Runs that the store already has are skipped, so the same call resumes an interrupted sweep. A
    run that fails is recorded with its status and does not raise an exception. Give at most one of
    `workers`, `cluster` and `client`.

    Parameters
    ----------
    experiment : path or dict
        A TOML experiment file, or a dictionary with the same structure. In a dictionary, components
        and problems may also be Python objects. Its key "grid" holds one grid or a list of them,
        each with an `instance` and any of `method`, `projector`, `k`, `density`, `seed`, `solver`
        and `tolerance`. See the example.
    store : path, default "results.zarr"
        The Zarr store of results. It is created if it does not exist.
    name : str, optional
        The experiment's name in the store. The default is the file's name without its suffix, or
        the dictionary's entry "name".
    workers : int, optional
        The number of simultaneous runs on this machine. The default is one for each core.
    cluster : path, optional
        A cluster profile, such as `clusters/slurm.toml`.
    client : distributed.Client or str, optional
        A client of a running Dask cluster, or its scheduler's address. The cluster is left running.
    retry_failed : bool, default False
        Also repeat the runs that ended in an error, a crash, a timeout or a lack of memory.
    rerun : bool, default False
        Also repeat every finished run.
    fail_fast : bool, default False
        Stop at the first error or crash, and leave the remaining runs pending.
    progress : bool, default True
        Show the progress of the sweep.

    Returns
    -------
    xarray.Dataset
        The experiment's table, with one entry for each run along the dimension `run`.

    Raises
    ------
    InputError
        If the input is not valid, or the store or the cluster cannot be used.

    Examples
    --------
    >>> import rpbench
    >>> grid = {  # every combination of the values in lists is a run
    ...     "instance": {"family": "maxcut", "n": 12},  # or a "path", "problem" or "generator"
    ...     "method": "variables",
    ...     "projector": "gaussian",
    ...     "k": [9, 10],
    ...     "seed": [0],
    ... }
    >>> table = rpbench.run({"grid": grid}, name="demo", workers=1, progress=False)
    >>> table.status.values.tolist()
    ['solved', 'solved']
    """
    with closing(choose_cluster(workers, cluster, client)) as backend:
        prepared = prepare_sweep(experiment, store, backend, name, retry_failed, rerun)
        return snapshot(execute(prepared, backend, fail_fast, progress).layout)


def prepare_sweep(
    source: ExperimentSource,
    store: StorePath,
    cluster: Cluster,
    name: str | None = None,
    retry_failed: bool = False,
    rerun: bool = False,
) -> PreparedSweep:
    """Validate all input and find the pending runs. Nothing is written."""
    experiment = load_experiment(source, name)
    layout = Layout.of(store, experiment.name)
    time_limit = cluster.time_limit(experiment.config.timeout)
    stored = read_contents(layout)
    plan = make_plan(experiment, stored.shapes)
    policy = ResumePolicy(cluster.capacity(), time_limit, cluster.threads, retry_failed, rerun)
    pending = find_pending_runs(plan, stored, layout, policy)
    return PreparedSweep(layout, plan, stored, policy, pending)


def execute(
    prepared: PreparedSweep, cluster: Cluster, fail_fast: bool, progress: bool
) -> SweepSummary:
    """Make the pending runs on the cluster, and bring the store up to date."""
    layout, plan, pending = prepared.layout, prepared.plan, prepared.pending
    if not (pending.to_run or layout.work.exists()) and pending.contents.equals(prepared.stored):
        return SweepSummary(layout, 0, _count_statuses(plan, pending.contents))
    requests = make_requests(plan, pending, layout)
    code = UserCode.of(plan.experiment.plugins, plan.dependencies)
    if requests:
        cluster.check(layout)
    with open_writer(layout) as writer:
        if not writer.contents.equals(prepared.stored):  # another driver has just finished
            pending = find_pending_runs(plan, writer.contents, layout, prepared.policy)
            requests = make_requests(plan, pending, layout)
        writer.replace(pending.contents)
        make_display = progress_display if progress and requests else Progress
        with closing(make_display(plan, requests)) as display:
            if requests:
                _store_given_problems(pending, layout)
                _execute_requests(requests, plan, code, cluster, writer, display, fail_fast)
    if warning := changed_data_warning(plan, writer.contents):
        warnings.warn(warning, stacklevel=3)
    if plan.metrics_key and (faults := set(texts(writer.contents.runs, "metrics_message")) - {""}):
        warnings.warn(f"a metric failed: {min(faults)}", stacklevel=3)
    return SweepSummary(layout, display.counts.total(), _count_statuses(plan, writer.contents))


def _execute_requests(
    requests: list[RunRequest],
    plan: Plan,
    code: UserCode,
    cluster: Cluster,
    writer: Writer,
    display: Progress,
    fail_fast: bool,
) -> None:
    # Imported here, so that a sweep with nothing to do does not wait for `distributed` to load.
    from rpbench.sweep.execution.graph import TaskGraph
    from rpbench.sweep.execution.worker_check import wait_for_workers

    sweep = SweepContext(
        layout=writer.layout,
        lock=writer.lock.file,
        version=__version__,
        code=code,
        timeout=cluster.time_limit(plan.experiment.config.timeout),
        memory=plan.experiment.config.memory,
        threads=cluster.threads,
        capacity=cluster.worker_memory,
        fail_fast=fail_fast,
        trace=plan.experiment.config.trace,
        metrics=pickled(plan.experiment.metrics, "a metric"),
    )
    with cluster.start(sweep.layout) as client:
        memory = wait_for_workers(client, sweep, lambda: display.advance(note=cluster.poll(1)))
        display.begin_work()
        graph = TaskGraph(client, sweep, requests, cluster.slots(), memory)
        try:
            for finished in graph.results():
                display.advance(finished, cluster.poll(graph.unfinished_tasks))
                if sweep.fail_fast and any(status in FAILURES for _, status in finished):
                    break
                writer.merge_if_due()
        finally:
            graph.cancel()


def _store_given_problems(pending: PendingRuns, layout: Layout) -> None:
    """Write problems that were given as Python objects to the store, for the workers to read."""
    for source in {run.point.source for run in pending.to_run}:
        if source.instance is not None:
            with publishing(layout, layout.instance(source.key)) as draft:
                write_object(source.instance, draft)


def _count_statuses(plan: Plan, contents: Contents) -> Counter[str]:
    planned = plan.references | plan.runs
    statuses = {
        key: status
        for frame in (contents.references, contents.runs)
        for key, status in zip(texts(frame, "key"), texts(frame, "status"), strict=True)
        if key in planned
    }
    return Counter(statuses.values())
