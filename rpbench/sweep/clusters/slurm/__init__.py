"""A SLURM cluster. Each job is one Dask worker, with a thread for each run.

- `profile.py`: the settings, and the job options that follow from them.
- `cluster.py`: the scheduler, and the job script, which dask-jobqueue writes.
- `jobs.py`: keeping as many jobs in the queue as the sweep needs and SLURM allows.
- `commands.py`: calling sbatch, squeue and scancel, and telling their refusals apart.
"""

from rpbench.sweep.clusters.slurm.cluster import Slurm
from rpbench.sweep.clusters.slurm.profile import SlurmProfile

__all__ = ["Slurm", "SlurmProfile"]
