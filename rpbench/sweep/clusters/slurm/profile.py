"""The settings of a profile with `kind = "slurm"`; `clusters/slurm.toml` explains each."""

import re
import sys
from pathlib import Path
from typing import Annotated

from pydantic import BeforeValidator, Field, StrictBool, model_validator

from rpbench.sweep.parsing import Bytes, Seconds, TomlTable, seconds

WORKER_BYTES = 250 * 10**6  # the part of a job's memory reserved for the Dask worker itself

Word = Annotated[str, Field(pattern=r"^[\w.,:@+-]+$")]
Count = Annotated[int, Field(ge=1, le=100_000, strict=True)]


def _walltime(value: object) -> float:
    if not isinstance(value, str) or re.fullmatch(r"[\d.]+|\d+:\d+", value.strip()):
        raise ValueError('its unit is unclear; write "02:00:00" or "2h"')
    return seconds(value)


class SlurmProfile(TomlTable):
    jobs: Count
    cores: Count
    memory: Annotated[Bytes, Field(ge=2 * WORKER_BYTES)] | None = None
    walltime: Annotated[float, BeforeValidator(_walltime)]
    threads: Count = 1
    partition: Word | None = None
    account: Word | None = None
    directives: tuple[Annotated[str, Field(pattern=r"^-[^\n\r]*$")], ...] = ()
    prologue: tuple[str, ...] = ()
    python: str = sys.executable
    interface: Word | None = None
    scheduler_interface: Word | None = None
    worker_interface: Word | None = None
    tls: StrictBool = False
    logs: Path | None = None
    connect_timeout: Seconds = 120.0

    @model_validator(mode="after")
    def _is_consistent(self) -> "SlurmProfile":
        if self.threads > self.cores:
            raise ValueError(f"threads = {self.threads} is above cores = {self.cores}; lower it")
        if not self.job_memory:
            raise ValueError("the key 'memory' is required, unless a directive sets --mem-per-cpu")
        if self.job_memory < 2 * WORKER_BYTES:
            raise ValueError("--mem-per-cpu times cores must be at least 500 MB")
        return self

    @property
    def slots_each(self) -> int:
        return self.cores // self.threads

    @property
    def clusters(self) -> str:
        """The value of --clusters, with commas between the names."""
        return self._directive(r"--clusters?[= ]|-M")

    @property
    def memory_per_cpu(self) -> int:
        amount = re.fullmatch(r"(\d+)([KMGT]?)B?", self._directive("--mem-per-cpu[= ]").upper())
        return int(int(amount[1]) * 1024 ** (1 + "KMGT".index(amount[2] or "M"))) if amount else 0

    @property
    def job_memory(self) -> int:
        return min(filter(None, (self.memory, self.memory_per_cpu * self.cores)), default=0)

    def _directive(self, option: str) -> str:
        """The value of an sbatch option. As for sbatch, the last one counts."""
        values = re.findall(rf"(?:^|\s)(?:{option})\s*[\"']?([^\s\"']+)", " ".join(self.directives))
        return str(values[-1]) if values else ""
