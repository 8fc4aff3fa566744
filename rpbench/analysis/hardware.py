"""Times from different machines are not comparable."""

import warnings

from rpbench.analysis.groups import Groups
from rpbench.analysis.labels import counted
from rpbench.analysis.runs import Runs


class MixedHardwareWarning(UserWarning):
    """Times that are averaged or compared come from different CPUs, BLAS or thread counts."""


def check_hardware(runs: Runs) -> list[str]:
    """Warn if the timed runs had different hardware, and return the warning as a note."""
    note = _mixture(runs.where((runs["cpu"] != "") & runs["status"].isin(["solved", "inaccurate"])))
    if note:
        warnings.warn(note, MixedHardwareWarning, stacklevel=3)
    return [note] if note else []


def _mixture(timed: Runs) -> str | None:
    setups = Groups.of(timed, ["cpu", "blas", "threads"]).keys
    if len(setups) > 1:
        setups["threads"] = [counted(int(n), "thread") for n in setups["threads"].fillna(0)]
        differing = setups.loc[:, setups.nunique() > 1]
        named = "; ".join(", ".join(setup) for setup in differing.head(4).to_numpy())
        return (
            f"Times come from {len(setups)} kinds of hardware and may not be comparable: {named}."
        )
    if others := set(timed.distinct("reference_cpu")) - set(setups["cpu"]):
        return f"Some references were timed on other hardware than the runs: {min(others)}."
    return None
