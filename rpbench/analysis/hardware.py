"""Times from different machines are not comparable."""

import warnings

from rpbench.analysis.groups import Groups
from rpbench.analysis.labels import counted
from rpbench.analysis.runs import Runs


class MixedHardwareWarning(UserWarning):
    """Times that are averaged or compared come from different CPUs, BLAS or thread counts."""


def check_hardware(runs: Runs) -> list[str]:
    """Warn if the timed runs had different hardware, and return the warning as a note."""
    timed = runs.where((runs["cpu"] != "") & runs["status"].isin(["solved", "inaccurate"]))
    setups = Groups.of(timed, ["cpu", "blas", "threads"]).keys
    if len(setups) < 2:
        return []
    setups["threads"] = [counted(int(n), "thread") for n in setups["threads"].fillna(0)]
    differing = setups.loc[:, setups.nunique() > 1]
    named = "; ".join(", ".join(setup) for setup in differing.head(4).to_numpy())
    note = f"Times come from {len(setups)} kinds of hardware and may not be comparable: {named}."
    warnings.warn(note, MixedHardwareWarning, stacklevel=3)
    return [note]
