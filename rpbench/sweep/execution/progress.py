"""Showing progress: a bar in a terminal or a notebook, and occasional lines in a log file."""

import html
import sys
import time
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import timedelta
from typing import Any

from rich.console import Console
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from rpbench.sweep.execution.batches import estimated_seconds
from rpbench.sweep.planning.plan import Plan
from rpbench.sweep.worker.messages import RunRequest
from rpbench.text import rough_duration

_LOG_INTERVALS = (2.0, 300.0)
"""The range of seconds between log lines. The interval grows, so a long sweep's log is short."""


class Progress:
    """Counts finished runs as `rpbench plan` does, and by status. Its subclasses show them."""

    def __init__(self, plan: Plan, requests: Sequence[RunRequest]) -> None:
        self.total = len(requests)
        self.counts: Counter[str] = Counter()
        self.note = ""
        self._name, self._planned = plan.experiment.name, (plan.runs, plan.references)
        self._left = [sum(request.key in kind for request in requests) for kind in self._planned]
        self._work_done, self._work = 0.0, sum(map(estimated_seconds, requests))
        self._start = self._first_worker = self._last_result = time.monotonic()

    def advance(self, finished: Iterable[tuple[RunRequest, str]] = (), note: str = "") -> None:
        for request, status in finished:
            self.counts[status] += 1
            self._work_done += estimated_seconds(request)
            self._last_result = time.monotonic()
            for place, kind in enumerate(self._planned):
                self._left[place] -= request.key in kind
        self.note = note
        self._show()

    def begin_work(self) -> None:
        """The wait for the first worker says nothing about the time that is left."""
        self._first_worker = time.monotonic()

    def close(self) -> None:
        self.note = ""

    def _show(self) -> None:
        pass

    def _elapsed(self) -> float:
        return time.monotonic() - self._start

    def _line(self) -> str:
        kinds = zip(("runs", "references"), map(len, self._planned), self._left, strict=True)
        done = ", ".join(f"{total - left}/{total} {kind}" for kind, total, left in kinds if total)
        parts = [f"{self._name}: {done}", str(timedelta(seconds=int(self._elapsed())))]
        if 0 < self.counts.total() < self.total:
            parts.append(f"about {rough_duration(self._seconds_left())} left")
        parts.append(", ".join(f"{count} {status}" for status, count in self.counts.most_common()))
        return "  ".join(filter(None, [*parts, self.note]))

    def _seconds_left(self) -> float:
        """At the pace so far. Runs are weighted by size, since the largest go first."""
        pace = (self._last_result - self._first_worker) / self._work_done
        return (self._work - self._work_done) * pace


class _TerminalProgress(Progress):
    def __init__(self, plan: Plan, requests: Sequence[RunRequest], console: Console) -> None:
        super().__init__(plan, requests)
        self._live = Live(console=console, get_renderable=self._row, redirect_stdout=False)
        self._live.start()

    def close(self) -> None:
        super().close()
        self._live.stop()

    def _row(self) -> Table:
        row = Table.grid(padding=(0, 1))
        row.add_row(ProgressBar(self.total, self.counts.total(), width=20), Text(self._line()))
        return row


class _LogProgress(Progress):
    _next_update = 0.0

    def close(self) -> None:
        super().close()
        self._print()

    def _show(self) -> None:
        if self._elapsed() >= self._next_update and self.counts.total() < self.total:
            shortest, longest = _LOG_INTERVALS
            self._next_update = self._elapsed() + min(longest, max(shortest, self._elapsed() / 4))
            self._print()

    def _print(self) -> None:
        try:
            print(self._line(), file=sys.stderr, flush=True)
        except OSError:  # a closed pipe must not stop the sweep
            self._next_update = float("inf")


class _NotebookProgress(Progress):
    _next_update = 0.0

    def __init__(self, plan: Plan, requests: Sequence[RunRequest], display: Any) -> None:
        super().__init__(plan, requests)
        self._output = display(self._mime_bundle(), raw=True, display_id=True)

    def close(self) -> None:
        super().close()
        self._output.update(self._mime_bundle(), raw=True)

    def _show(self) -> None:
        if self._elapsed() >= self._next_update:
            self._next_update = self._elapsed() + 0.2  # faster would flood the browser
            self._output.update(self._mime_bundle(), raw=True)

    def _mime_bundle(self) -> dict[str, str]:
        bar = f'<progress max="{self.total}" value="{self.counts.total()}"></progress>'
        return {"text/plain": self._line(), "text/html": f"{bar} {html.escape(self._line())}"}


def progress_display(plan: Plan, requests: Sequence[RunRequest]) -> Progress:
    """Return the display that suits the output: a notebook, a terminal or a log."""
    ipython = sys.modules.get("IPython")
    if ipython and hasattr(ipython.get_ipython(), "kernel"):
        return _NotebookProgress(plan, requests, sys.modules["IPython.display"].display)
    console = Console(stderr=True)
    return (
        _TerminalProgress(plan, requests, console)
        if console.is_terminal
        else _LogProgress(plan, requests)
    )
