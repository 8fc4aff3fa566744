"""The command `rpbench plan`."""

import typer

from rpbench.cli.arguments.sweep import ClusterFile, ExperimentFile, Rerun, RetryFailed, StoreOption
from rpbench.store.layout import DEFAULT_STORE
from rpbench.text import printable


def plan(
    experiment: ExperimentFile,
    store: StoreOption = DEFAULT_STORE,
    cluster: ClusterFile = None,
    retry_failed: RetryFailed = False,
    rerun: Rerun = False,
) -> None:
    """Count an experiment's runs, estimate their time and memory, and show the job script."""
    from rpbench.sweep.clusters import choose_cluster
    from rpbench.sweep.execution.driver import prepare_sweep
    from rpbench.sweep.planning.summary import plan_lines

    backend = choose_cluster(None, cluster, None)
    prepared = prepare_sweep(experiment, store, backend, None, retry_failed, rerun)
    typer.echo(printable("\n".join(plan_lines(prepared, backend)), keep_lines=True))
