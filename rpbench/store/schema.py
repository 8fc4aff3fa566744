"""The columns of an experiment's table."""

from collections.abc import Mapping

from rpbench.store.layout import MANIFEST, REFERENCES

RESERVED = (REFERENCES, MANIFEST, "run")  # no column may have these names

# Every table has the required columns. Any other exists only if some row has a value in it.
REQUIRED_TEXTS = (
    *("key", "instance", "instance_key", "family", "method", "method_options", "projector"),
    *("projector_options", "k_spec", "solver", "solver_options", "solver_used", "status"),
    *("message", "reference_solver", "reference_status", "rpbench_version", "library_versions"),
    *("host", "cpu", "blas", "finished"),
)
REQUIRED_NUMBERS = (
    *("n", "m", "k", "k_fraction", "density", "seed", "objective", "projected_objective"),
    *("reference", "quality", "residual", "cone_violation", "time_sample", "time_project"),
    *("time_solve", "time_retrieve", "time_total", "relative_time", "peak_memory", "threads"),
    *("tolerance", "superseded"),
)
TEXT_COLUMNS = (
    *(*REQUIRED_TEXTS, "reference_message", "reference_cpu", "reference_version"),
    *("trace_json", "reference_trace_json", "failure_traceback", "failure_output"),
)

# The latest plan sets these columns, and a run's result never overwrites them.
PLANNED = (
    *("instance", "method", "projector", "solver", "method_key", "projector_key", "solver_key"),
    *("reference_key", "sources", "tolerance", "superseded"),
)


def encode_sources(hashes: Mapping[str, str]) -> str:
    """The column `sources`: a line for each file, with 12 digits of its hash and its name."""
    return "\n".join(f"{hashes[name][:12]} {name}" for name in sorted(hashes))


def decode_sources(text: str) -> dict[str, str]:
    """The shortened hash of each file, by name."""
    return {name: digest for digest, _, name in (line.partition(" ") for line in text.splitlines())}
