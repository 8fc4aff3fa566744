"""Calling sbatch, squeue and scancel."""

import re
import subprocess
from collections.abc import Iterable
from itertools import groupby
from pathlib import Path
from typing import Literal, NamedTuple

_SECONDS = 90  # for one command; sbatch itself tries a silent controller for up to a minute
_OUTAGE = re.compile(
    r"unable to contact|timed out|timeout|temporarily|try again|connect(ion)? (fail|refused|reset)"
    r"|zero bytes|standby|transport endpoint|communication|authentication|munge|persistent"
    r"|unexpected message|inactive or drain|can't be reached|job ?id.*(exhausted|available)",
    re.IGNORECASE,
)
_COUNT_LIMIT = re.compile(r"(Max|Grp)Submit|MaxJob|GrpJob|too many .*jobs", re.IGNORECASE)
_POLICY = re.compile(r"job submit limit", re.IGNORECASE)  # in the text that every limit shares
_NAMED_LIMIT = re.compile(r"\b(QOS|Assoc)(Max|Min|Grp)\w+", re.IGNORECASE)
_SUBMITTED = re.compile(r"^(?:Submitted batch job )?(\d+)(?:(?:;| on cluster )(\S+))?\s*$", re.M)

Cause = Literal["outage", "limit", "policy", "permanent"]


class Job(NamedTuple):
    id: str
    cluster: str = ""  # if it is not the default one


class SlurmError(Exception):
    """A command has failed. The message is its own reason."""

    @property
    def cause(self) -> Cause:
        """A "limit" is on the number of jobs. A "policy" is a limit that SLURM does not name."""
        reason = str(self)
        if _COUNT_LIMIT.search(reason):
            return "limit"
        if _POLICY.search(reason):
            return "permanent" if _NAMED_LIMIT.search(reason) else "policy"
        return "outage" if _OUTAGE.search(reason) else "permanent"


def try_submission(script: str) -> None:
    _call(["sbatch", "--test-only"], script)


def submit(script: Path, clusters: str) -> Job:
    """`clusters` are those that the script names. sbatch says which of them it chose."""
    output = _call(["sbatch", str(script)])
    if not (found := _SUBMITTED.findall(output)):
        raise SlurmError(f"sbatch printed no job id, but {output.strip()!r}")
    number, cluster = found[-1]
    return Job(number, cluster or clusters)


def states(clusters: Iterable[str]) -> dict[Job, str]:
    """The state of each of the user's jobs."""
    return dict(pair for cluster in set(clusters) for pair in _listed(cluster, "%T"))


def submitted_from(folder: Path, clusters: str) -> list[Job]:
    """The user's jobs whose script is in a folder."""
    pairs = (pair for cluster in clusters.split(",") for pair in _listed(cluster, "%o"))
    return [job for job, script in pairs if Path(script).parent == folder]


def cancel(jobs: Iterable[Job]) -> None:
    for cluster, own in groupby(sorted(jobs, key=lambda job: job.cluster), lambda job: job.cluster):
        try:
            _call(["scancel", *_on(cluster), *(job.id for job in own)])
        except SlurmError as error:
            if error.cause == "outage":  # any other means that a job has ended already
                raise


def _listed(cluster: str, field: str) -> list[tuple[Job, str]]:
    options = ["--me", "--all", "--noheader", f"--format=%i {field}"]
    lines = (
        line.strip().partition(" ")
        for line in _call(["squeue", *_on(cluster), *options]).splitlines()
    )
    return [(Job(number, cluster), value) for number, _, value in lines if number[:1].isdigit()]


def _on(cluster: str) -> list[str]:
    return [f"--clusters={cluster}"] if cluster else []


def _call(command: list[str], text: str = "") -> str:
    try:  # in a session of its own, so that Ctrl-C cannot lose the id of a submitted job
        process = subprocess.run(
            command,
            input=text,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_SECONDS,
            start_new_session=True,
        )
    except subprocess.TimeoutExpired:
        raise SlurmError(f"{command[0]} timed out after {_SECONDS} s") from None
    except OSError as error:
        raise SlurmError(f"{command[0]}: {error.strerror}") from None
    if process.returncode:
        reason = " ".join(dict.fromkeys((process.stderr or process.stdout).strip().splitlines()))
        raise SlurmError(reason or f"{command[0]} exited with code {process.returncode}")
    return process.stdout
