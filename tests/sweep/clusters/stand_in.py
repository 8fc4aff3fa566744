"""sbatch, squeue and scancel, for the refusals that need SLURM's accounting database.

The folder of the links to this script holds the state. A job is a process group, with its id.
"""

import os
import signal
import subprocess
import sys
from pathlib import Path

command, arguments = Path(sys.argv[1]), sys.argv[2:]
folder = command.parent
cluster = os.environ.get("STAND_IN_CLUSTER")


def fail(reason):
    if command.name == "sbatch" and "--test-only" not in arguments:
        with (folder / "refusals").open("a") as log:
            print(reason, file=log)
    sys.exit(f"{command.name}: error: {reason}")


def jobs():
    stats = {file.stem: Path("/proc", file.stem, "stat") for file in folder.glob("*.job")}
    return [job for job, stat in stats.items() if stat.exists() and ") Z" not in stat.read_text()]


if (folder / "refusal").exists() and "--test-only" not in arguments:
    fail((folder / "refusal").read_text())
is_own_cluster = cluster is None or f"--clusters={cluster}" in arguments
if command.name == "sbatch" and "--test-only" not in arguments:
    if jobs():
        fail("QOSMaxSubmitJobPerUserLimit\nBatch job submission failed: Job violates accounting")
    quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    script = Path(arguments[-1]).read_text()
    job = subprocess.Popen(["bash", "-c", script], start_new_session=True, **quiet).pid
    (folder / f"{job}.job").touch()
    print(f"Submitted batch job {job}" + (f" on cluster {cluster}" if cluster else ""))
elif command.name == "squeue" and is_own_cluster:
    print(*[f"CLUSTER: {cluster}"] * bool(cluster), *(f"{j} RUNNING" for j in jobs()), sep="\n")
elif command.name == "scancel" and is_own_cluster:
    for job in set(arguments) & set(jobs()):
        os.killpg(int(job), signal.SIGKILL)
        (folder / f"{job}.cancelled").touch()
