"""Where a sweep runs.

- `base.py`: `Cluster`, the interface that the driver uses.
- `local.py`: this machine.
- `slurm/`: SLURM jobs.
- `attached.py`: a Dask cluster that the user has already started.
- `selection.py`: choosing one of these from the user's options.
"""

from rpbench.sweep.clusters.base import Cluster
from rpbench.sweep.clusters.selection import choose_cluster

__all__ = ["Cluster", "choose_cluster"]
