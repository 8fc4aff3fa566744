"""Keeping as many jobs in the queue as the sweep needs and SLURM allows.

dask-jobqueue's own scaling resubmits a refused job at once, and cannot close after a refusal. It
also misses a job whose worker never connects. So the jobs are submitted here.
"""

import math
import re
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from rpbench.errors import InputError
from rpbench.sweep.clusters.base import SILENT_SECONDS, Notices
from rpbench.sweep.clusters.slurm import commands
from rpbench.sweep.clusters.slurm.commands import Job, SlurmError
from rpbench.sweep.clusters.slurm.profile import SlurmProfile

if TYPE_CHECKING:
    from distributed import Client

_TICK_SECONDS = 0.5
_IDLE_SECONDS = 10.0  # after which a job that is not needed ends
_PATIENCE_SECONDS = 3600.0  # with refusals, and without any job
_CANCEL_SECONDS = 60.0  # of trying to cancel the waiting jobs at the end
_MAX_FAILED_STARTS = 3  # one job may fail on a bad node; so many in a row suggest a wrong profile
_LOG_LINES = 15  # of a failed job's log: enough for the end of a traceback


@dataclass
class Backoff:
    """A wait that grows with each use."""

    first: float
    factor: float
    longest: float
    _seconds: float = 0.0
    _end: float = 0.0

    def wait(self) -> None:
        self._seconds = min(self.longest, max(self.first, self.factor * self._seconds))
        self._end = time.monotonic() + self._seconds

    def reset(self) -> None:
        self._seconds = self._end = 0.0

    def is_over(self) -> bool:
        return time.monotonic() >= self._end


class JobManager:
    """Submits and cancels jobs in a thread of its own, since SLURM may take a minute to answer."""

    def __init__(
        self,
        profile: SlurmProfile,
        client: "Client",
        script_of: Callable[[str], str],
        scripts: Path,
        logs: Path,
    ) -> None:
        """`script_of` gives the job script for a worker's name. They are saved in `scripts`."""
        self._profile, self._client, self._script_of = profile, client, script_of
        self._scripts, self._logs = scripts, logs
        self._names = (f"worker-{number}" for number in count())
        self._waiting: dict[str, Job] = {}  # by the name of the worker
        self._working: dict[str, Job] = {}
        self._ending: set[Job] = set()
        self._running_since: dict[Job, float] = {}
        self._idle_since: dict[str, float] = {}
        self._wanted, self._allowed = 1, math.inf
        self._after_refusal, self._above_limit = Backoff(2, 2, 120), Backoff(10, 3, 900)
        self._between_queries, self._between_cancels = Backoff(1, 1.1, 30), Backoff(1, 2, 60)
        self._last_job = self._last_worker = time.monotonic()
        self._has_submitted = self._has_connected = self._may_have_lost_ids = False
        self._failed_starts, self._refusal = 0, ""
        self._notices, self._error = Notices(), list[Exception]()
        self._stopped = threading.Event()

    @contextmanager
    def running(self) -> Iterator[None]:
        thread = threading.Thread(target=self._manage, daemon=True)
        thread.start()
        try:
            yield
        finally:
            self._stopped.set()
            thread.join()
            self._cancel_all()
            self._notices.show()

    def poll(self, tasks: int) -> str:
        self._wanted = max(1, min(self._profile.jobs, math.ceil(tasks / self._profile.slots_each)))
        self._notices.show()
        if self._error:
            raise self._error[0]
        note = f"{len(self._working)} jobs working, {len(self._waiting)} waiting"
        return f"{note}; {self._refusal}" if self._refusal else note

    def _manage(self) -> None:
        try:
            while not self._stopped.is_set():
                self._follow_workers()
                self._follow_waiting_jobs()
                self._release_surplus()
                self._cancel_ending()
                while self._may_submit() and not self._stopped.is_set():
                    self._submit()
                self._stopped.wait(_TICK_SECONDS)
        except Exception as error:  # the driver's thread raises it
            self._error.append(error)

    @property
    def _count(self) -> int:
        return len(self._waiting) + len(self._working)

    def _follow_workers(self) -> None:
        workers = self._client.scheduler_info(n_workers=-1)["workers"].values()
        present, now = {worker["name"] for worker in workers}, time.monotonic()
        for name in present & self._waiting.keys():
            self._working[name] = self._waiting.pop(name)
            self._has_connected, self._failed_starts = True, 0
        for name in self._working.keys() - present:
            self._ending.add(self._working.pop(name))
        self._last_job = now if self._count else self._last_job
        self._last_worker = now if present else self._last_worker
        if self._waiting and now - self._last_worker > SILENT_SECONDS:
            self._notices.add("the jobs are still waiting in SLURM's queue; `squeue --me` says why")

    def _follow_waiting_jobs(self) -> None:
        if not (self._waiting and self._between_queries.is_over()):
            return
        self._between_queries.wait()
        try:
            states = commands.states(job.cluster for job in self._waiting.values())
        except SlurmError:
            return
        self._follow_workers()  # one may have connected while squeue was slow to answer
        for name, job in list(self._waiting.items()):
            if failure := self._start_failure(job, states.get(job)):
                self._ending.add(self._waiting.pop(name))
                self._failed_starts += 1
                is_unreachable = job in states and not self._has_connected
                if not self._working and (
                    is_unreachable or self._failed_starts >= _MAX_FAILED_STARTS
                ):
                    raise InputError(self._diagnosis(name, job, failure))
                if self._failed_starts >= _MAX_FAILED_STARTS:
                    self._after_refusal.wait()

    def _start_failure(self, job: Job, state: str | None) -> str | None:
        """Return how a job has failed to start, or None if its worker may still connect."""
        if state is None:
            return "ended before its worker connected"
        if state == "RUNNING":
            waited = time.monotonic() - self._running_since.setdefault(job, time.monotonic())
            if waited > self._profile.connect_timeout:
                return f"ran for {waited:.0f} s, and its worker did not connect"
        return None

    def _release_surplus(self) -> None:
        """End the jobs that are not needed: first the waiting ones, and then the idle ones."""
        while self._count > self._wanted and self._waiting:
            self._ending.add(self._waiting.popitem()[1])
        now = time.monotonic()
        tasks = self._client.processing() if self._count > self._wanted else {}
        self._idle_since = {w: self._idle_since.get(w, now) for w in tasks if not tasks[w]}
        idle = [worker for worker, since in self._idle_since.items() if now - since > _IDLE_SECONDS]
        if surplus := idle[: self._count - self._wanted]:
            self._client.retire_workers(surplus)

    def _cancel_ending(self) -> None:
        if self._ending and self._between_cancels.is_over():
            try:
                commands.cancel(self._ending)
            except SlurmError:
                self._between_cancels.wait()
            else:
                self._ending.clear()
                self._between_cancels.reset()

    def _may_submit(self) -> bool:
        if self._count >= self._wanted:
            self._refusal = ""
            return False
        is_allowed = self._count < self._allowed or self._above_limit.is_over()
        return is_allowed and self._after_refusal.is_over()

    def _submit(self) -> None:
        script = self._scripts / f"{(name := next(self._names))}.sh"
        script.write_text(self._script_of(name))
        try:
            self._waiting[name] = commands.submit(script, self._profile.clusters)
        except SlurmError as error:
            self._back_off(error)
            return
        self._has_submitted, self._refusal = True, ""
        self._between_queries.reset()
        if self._failed_starts < _MAX_FAILED_STARTS:
            self._after_refusal.reset()
        if self._count > self._allowed:
            self._allowed = math.inf

    def _back_off(self, error: SlurmError) -> None:
        cause = error.cause
        if cause == "policy" and not (self._has_submitted or self._user_has_jobs()):
            cause = "permanent"  # no limit on the number of jobs can be the reason
        has_lasted = time.monotonic() - self._last_job > _PATIENCE_SECONDS
        if not self._count and (cause == "permanent" or has_lasted):
            raise InputError(
                f"SLURM refuses the job: {error}. Finished runs are kept, and the same command "
                f"resumes\n\n{self._script_of('WORKER')}"
            )
        if cause == "outage" or not self._count:
            self._after_refusal.wait()
        else:
            self._allowed = self._count
            self._above_limit.wait()
        self._may_have_lost_ids |= cause == "outage"  # the job may be queued all the same
        self._refusal = "SLURM does not answer" if cause == "outage" else "SLURM allows no more"
        self._notices.add(f"SLURM refused a job, so rpbench will try again later: {error}")

    def _user_has_jobs(self) -> bool:
        with suppress(SlurmError):
            return bool(commands.states(self._profile.clusters.split(",")))
        return True

    def _cancel_all(self) -> None:
        """A worker ends its job when the scheduler closes, so only other jobs are worth a wait."""
        jobs = {*self._waiting.values(), *self._working.values(), *self._ending}
        end = time.monotonic() + _CANCEL_SECONDS * bool(self._waiting or self._ending)
        while True:
            try:
                if self._may_have_lost_ids:
                    jobs.update(commands.submitted_from(self._scripts, self._profile.clusters))
                commands.cancel(jobs)
                return
            except SlurmError as error:
                if error.cause != "outage" and self._may_have_lost_ids:
                    self._may_have_lost_ids = False
                elif time.monotonic() > end:
                    numbers = " ".join(sorted(job.id for job in jobs))
                    if jobs:
                        self._notices.add(f"jobs may be left ({error}); run: scancel {numbers}")
                    return
                time.sleep(2 * _TICK_SECONDS)

    def _diagnosis(self, name: str, job: Job, failure: str) -> str:
        log = next(self._logs.glob(f"*-{job.id}.log"), None)
        text = log.read_text(errors="replace") if log else ""
        if missing := re.search(r"^ValueError: (.* not a valid network interface.*)", text, re.M):
            return f"no worker connects: on its node, {missing[1]}; set worker_interface"
        if log is None:
            excerpt = f"It left no log in {self._logs}, so the nodes may not see that folder."
        else:
            excerpt = "\n".join([f"The end of {log}:", *text.splitlines()[-_LOG_LINES:]])
        return (
            f"no worker connects: SLURM job {job.id} {failure}. Check that the nodes can run the "
            "job script's Python and reach the address in it; the profile's python, prologue and "
            f"interface set these.\n\n{excerpt}\n\nThe job script:\n{self._script_of(name)}"
        )
