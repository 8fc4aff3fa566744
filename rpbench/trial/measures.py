"""Keep the measures of a solver, method or family from replacing columns that rpbench fills."""

from collections.abc import Mapping

from rpbench.columns import Record, Value

Measures = Mapping[str, Value]

_RESERVED = """
    key instance instance_seed family n m k k_spec k_fraction density seed method method_options
    projector projector_options solver solver_options status objective projected_objective residual
    cone_violation duality_gap bound certified_quality rounded_objective baseline objective_unit
    bound_failure_probability
    time_sample time_project time_solve time_retrieve time_total peak_memory data_hash
    reference quality own_quality has_own_quality gain r r_projected c relative_time
    comparison_message reference_key reference_solver reference_status reference_message
    reference_time reference_cpu reference_version had_reference
    sources superseded time_limit memory_limit cpu rpbench_version library_versions host blas
    threads finished instance_key method_key projector_key solver_key title_parts problem_kind
    tolerance trace_json reference_trace_json time_to_match matched_speedup
    definition_json failure_traceback failure_output metrics_key metrics_message
"""
RESERVED_COLUMNS = frozenset(_RESERVED.split())
"""The columns that identify a run, and those that rpbench checks, times or derives. `message` and
`solver_used` are not among them: only a component can know them, so its measures may set them."""


def without_collisions(measures: Measures, known: Record) -> Record:
    """Rename a measure to `reported_NAME` if its name is reserved, or has another known value."""
    changed = {name for name in known.keys() & measures.keys() if known[name] != measures[name]}
    taken = RESERVED_COLUMNS | changed
    return {f"reported_{name}" if name in taken else name: x for name, x in measures.items()}
