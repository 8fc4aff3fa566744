"""The Dask scheduler of a SLURM cluster, and the job script that dask-jobqueue writes."""

import logging
import math
import re
import shlex
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from socket import AF_INET
from typing import TYPE_CHECKING, Any

import dask.config
import psutil

from rpbench.components import missing_package
from rpbench.errors import InputError
from rpbench.paths import user_path
from rpbench.store.layout import Layout
from rpbench.sweep.clusters.base import DASK_SETTINGS, Cluster
from rpbench.sweep.clusters.slurm.commands import SlurmError, try_submission
from rpbench.sweep.clusters.slurm.jobs import JobManager
from rpbench.sweep.clusters.slurm.profile import WORKER_BYTES, SlurmProfile
from rpbench.sweep.worker.child_process import hard_limit

if TYPE_CHECKING:
    from distributed import Client

_START_UP_SECONDS = 20.0  # the part of a job's walltime reserved for starting Python and Dask


class Slurm(Cluster):
    def __init__(self, profile: SlurmProfile) -> None:
        self._profile = profile
        self.threads = profile.threads
        self.worker_memory: int = profile.job_memory - WORKER_BYTES
        self._jobs: JobManager | None = None

    def slots(self) -> int:
        return self._profile.jobs * self._profile.slots_each

    def capacity(self) -> int:
        return self.worker_memory

    def time_limit(self, timeout: float | None) -> float:
        """Keep the timeout below the walltime, or a long run would be restarted for ever."""
        walltime = self._profile.walltime
        if timeout is None:
            return max(walltime / 2, 0.9 * (walltime - _START_UP_SECONDS))
        if hard_limit(timeout) + _START_UP_SECONDS > walltime:
            raise InputError(
                f"the profile's walltime of {walltime:g} s is too short for the experiment's "
                f"timeout of {timeout:g} s; raise the walltime to at least "
                f"{math.ceil(hard_limit(timeout) + _START_UP_SECONDS)} s, or lower the timeout"
            )
        return timeout

    def check(self, layout: Layout) -> None:
        if self._profile.tls and (missing := missing_package("cryptography", "tls")):
            raise InputError(f"tls = true cannot be used: {missing}")
        if not shutil.which("sbatch"):
            raise InputError("sbatch is not on the PATH; run this on a login node of the cluster")
        interface = self._profile.scheduler_interface or self._profile.interface
        known = [
            n for n, own in psutil.net_if_addrs().items() if AF_INET in (a.family for a in own)
        ]
        if interface and interface not in known:
            raise InputError(
                f"this machine has no network interface {interface!r} with an IPv4 address; set "
                f"scheduler_interface in the profile to one of {', '.join(sorted(known))}"
            )
        script = self.job_script(layout)
        try:
            try_submission(script)
        except SlurmError as error:
            if error.cause == "permanent":
                raise InputError(f"SLURM refuses the job: {error}\n\n{script}") from None

    def job_script(self, layout: Layout) -> str:
        from dask_jobqueue.slurm import SLURMJob

        scheme = "tls" if self._profile.tls else "tcp"
        job = SLURMJob(f"{scheme}://SCHEDULER", name="WORKER", **self._job_options(layout))
        return str(job.job_script())

    def poll(self, tasks: int) -> str:
        return self._jobs.poll(tasks) if self._jobs else ""

    @contextmanager
    def start(self, layout: Layout) -> Iterator["Client"]:
        from dask_jobqueue.slurm import SLURMCluster, SLURMJob
        from distributed import Client

        profile, logs = self._profile, self._logs(layout)
        try:
            logs.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"cannot make {logs}: {error.strerror}; set logs in the profile"
            ) from None
        with (
            dask.config.set(DASK_SETTINGS),
            SLURMCluster(
                scheduler_options={
                    "dashboard": False,
                    "dashboard_address": "127.0.0.1:0",
                    "interface": profile.scheduler_interface or profile.interface,
                },
                security=profile.tls or None,
                shared_temp_directory="~",  # for the TLS keys, which only their owner can read
                silence_logs=logging.CRITICAL,
                **self._job_options(layout),
            ) as cluster,
            Client(cluster, set_as_default=False) as client,
            tempfile.TemporaryDirectory(prefix="rpbench-jobs-") as scripts,
        ):

            def script_of(name: str) -> str:
                job = SLURMJob(cluster.scheduler_address, name, **cluster.new_spec["options"])
                return str(job.job_script())

            self._jobs = JobManager(profile, client, script_of, Path(scripts), logs)
            with self._jobs.running():
                yield client

    def _job_options(self, layout: Layout) -> dict[str, Any]:
        """Translate the profile into arguments of dask-jobqueue."""
        profile = self._profile
        name = "rpbench-" + re.sub(r"[^\w.-]", "_", layout.name, flags=re.ASCII)
        days, rest = divmod(math.ceil(profile.walltime), 86400)
        output = str(self._logs(layout)).replace("%", "%%")
        return {
            "job_name": name,
            "processes": 1,
            "cores": profile.slots_each,
            "job_cpu": profile.cores,
            "memory": str(profile.job_memory),
            "job_directives_skip": ["--mem="] if profile.memory_per_cpu else [],
            "walltime": f"{days}-{time.strftime('%H:%M:%S', time.gmtime(rest))}",
            "queue": profile.partition,
            "account": profile.account,
            "interface": profile.worker_interface or profile.interface,
            "python": f"exec {shlex.quote(profile.python)}",
            "nanny": False,
            "death_timeout": math.ceil(profile.connect_timeout),
            "worker_extra_args": ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
            "job_script_prologue": list(profile.prologue),
            "job_extra_directives": [f'--output="{output}/{name}-%j.log"', *profile.directives],
        }

    def _logs(self, layout: Layout) -> Path:
        logs = user_path(self._profile.logs or layout.store.parent / "slurm-logs").absolute()
        if not str(logs).isprintable() or {'"', "\\"} & set(str(logs)):
            raise InputError(
                f"SLURM cannot log to {str(logs)!r}; set `logs` in the profile to a path without "
                "quotes, backslashes or control characters"
            )
        return logs
