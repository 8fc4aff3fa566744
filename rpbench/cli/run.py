"""The command `rpbench run`."""

import signal
import time
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rpbench.cli.arguments.sweep import ClusterFile, ExperimentFile, Rerun, RetryFailed, StoreOption
from rpbench.errors import InputError
from rpbench.store.layout import DEFAULT_STORE
from rpbench.text import printable, terminal_width

if TYPE_CHECKING:
    from rpbench.sweep.execution.driver import SweepSummary

_SHUTDOWN_SECONDS = 10  # time to store finished runs, during which further signals are ignored


def run(
    experiment: ExperimentFile,
    store: StoreOption = DEFAULT_STORE,
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", help="Runs at a time on this machine. [default: one per core]"),
    ] = None,
    cluster: ClusterFile = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Use a running Dask cluster.")
    ] = None,
    retry_failed: RetryFailed = False,
    rerun: Rerun = False,
    fail_fast: Annotated[
        bool, typer.Option("--fail-fast", help="Stop at the first error or crash.")
    ] = False,
) -> None:
    """Make the runs that are not in the store yet, then print a table and draw a plot."""
    from rpbench.sweep.clusters import choose_cluster
    from rpbench.sweep.execution.driver import execute, prepare_sweep

    with _graceful_shutdown(rerun), closing(choose_cluster(workers, cluster, scheduler)) as backend:
        prepared = prepare_sweep(experiment, store, backend, None, retry_failed, rerun)
        summary = execute(prepared, backend, fail_fast, progress=True)
    if not summary.runs_made:
        _print_note(f"{summary.layout.name}: nothing to run; the store has every result")
    _show_results(summary, store)
    if pending := summary.statuses["pending"]:
        _print_note(f"Stopped at the first failure, with {pending} runs pending.")
    if failed := summary.statuses["error"] + summary.statuses["crashed"]:
        advice = f"`rpbench status {store}` says why, `rpbench show {store} KEY` has the traceback"
        _print_note(f"{failed} runs failed: {advice}, and --retry-failed repeats them.")
        raise typer.Exit(1)


def _show_results(summary: "SweepSummary", store: Path) -> None:
    from rpbench.analysis import render, save_plot, summary_table
    from rpbench.store.reading import snapshot

    table = snapshot(summary.layout)
    with warnings.catch_warnings(record=True) as caught:
        typer.echo(render(summary_table(table), "text", terminal_width()), nl=False)
        try:
            path = save_plot(table, "quality", store.parent / f"plots/{summary.layout.name}.png")
        except InputError as error:  # the results are stored, so the sweep has not failed
            _print_note(f"No plot: {error}")
        else:
            _print_note(f"Results are in {store}, and the plot is {path}")
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        _print_note(f"warning: {message}")


def _print_note(message: str) -> None:
    typer.echo(printable(message), err=True)


@contextmanager
def _graceful_shutdown(rerun: bool) -> Iterator[None]:
    """Handle SIGTERM and SIGHUP like Ctrl-C. Signals that are ignored, as by `nohup`, stay so."""
    ignore_until = 0.0

    def interrupt(*_: object) -> None:
        nonlocal ignore_until
        if time.monotonic() > ignore_until:  # a second Ctrl-C must not abort the shutdown
            ignore_until = time.monotonic() + _SHUTDOWN_SECONDS
            raise KeyboardInterrupt

    signals = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    previous = {n: handler for n in signals if (handler := signal.getsignal(n)) != signal.SIG_IGN}
    for number in previous:
        signal.signal(number, interrupt)
    try:
        yield
    except KeyboardInterrupt:
        rest = "the others keep their earlier results" if rerun else "the same command resumes"
        _print_note(f"Interrupted. Finished runs are kept, and {rest}.")
        raise
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
