"""The functions that a worker calls in its child process: loading an instance and making a run."""

import math
import pickle
import re
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from rpbench.columns import Column, Record, Status, Value, column, describe
from rpbench.errors import InputError, NotApplicableError, UnavailableError
from rpbench.families import Instance
from rpbench.solvers import Deadline
from rpbench.solvers.budget import using_memory_limit
from rpbench.store.folders import StoreError, discard, publishing
from rpbench.store.objects import fingerprint, read_data_hash, read_object, write_object
from rpbench.store.schema import RESERVED
from rpbench.store.solutions import read_solution, save_solution
from rpbench.sweep.planning.keys import file_digest
from rpbench.sweep.provenance import provenance
from rpbench.sweep.user_code.hashing import Hasher
from rpbench.sweep.worker.child_main import notify, was_suspended
from rpbench.sweep.worker.child_process import KEPT_CHARACTERS
from rpbench.sweep.worker.messages import RunRequest, SweepContext
from rpbench.timing import waiting
from rpbench.trial.recording import Recorder
from rpbench.trial.run import Trial, run_applicable_trial

describe(had_reference=Column("whether the run's measures could use the reference's solution"))


@dataclass
class Reply:
    """The result of an operation. `fatal_error` is a reason to stop the whole sweep."""

    record: Record = field(default_factory=dict)  # the run's columns; empty after a successful load
    descriptions: dict[str, Column] = field(default_factory=dict)
    fatal_error: str | None = None
    needs_reruns: bool = False  # to fill the trace
    was_suspended: bool = False  # so that its times include the pause


class _State:
    """What the child process keeps from one operation to the next."""

    sweep: SweepContext
    instance: tuple[str, Instance] | None = None  # the key and the instance that was loaded last
    data_hash = ""  # of that instance's problem
    recorder: Recorder | None = None  # of the latest run, while it needs reruns


def initialise(sweep: SweepContext) -> Reply:
    """Load the user's code, and reply with the provenance columns."""
    _State.sweep = sweep
    try:
        sweep.code.load()
    except InputError as error:
        return Reply(fatal_error=f"on the worker {provenance()['host']}, {error}")
    return Reply(provenance())


def load_instance(request: RunRequest) -> Reply:
    """Bring the instance into memory, by reading it from the store or else by building it."""
    return _reply(_load, request)


def store_instance(request: RunRequest) -> Reply:
    """Write the instance to the store, where other processes can read it."""
    return _reply(_store, request)


def perform_run(request: RunRequest) -> Reply:
    """Make one run on the loaded instance, and reply with its columns and their descriptions."""
    _reset_peak_memory()
    was_suspended.clear()
    _State.recorder = Recorder(notify) if _State.sweep.trace and not request.is_repeat else None
    reply = _reply(_run_and_record, request)
    reply.was_suspended = was_suspended.is_set()
    reply.needs_reruns = _State.recorder is not None and _State.recorder.needs_reruns()
    if not reply.needs_reruns:
        _State.recorder = None
    reply.record.setdefault("peak_memory", _peak_memory())
    reply.descriptions = {name: column(name) for name in reply.record}
    return reply


def rerun_for_trace(request: RunRequest) -> Reply:
    """Fill the trace of the latest run. The reruns together have a time limit of their own."""
    recorder, _State.recorder = _State.recorder, None
    assert recorder is not None
    return _reply(lambda _: recorder.rerun(Deadline.after(_State.sweep.timeout)), request)


def _load(request: RunRequest) -> None:
    if _State.instance is None or _State.instance[0] != request.instance:
        _State.instance = None
        path = _State.sweep.layout.instance(request.instance)
        if path.exists():
            instance, _State.data_hash = read_object(path), read_data_hash(path)
        else:
            instance = _build(request)
            _State.data_hash = _data_hash(instance) if request.hashes_data else ""
        _State.instance = request.instance, instance


def _data_hash(instance: Instance) -> str:
    try:
        return fingerprint(instance.problem)[:20]
    except TypeError:  # the problem is of the user's own class, which a store cannot hold
        return Hasher().digest(instance.problem, "problem")[:20]


def _build(request: RunRequest) -> Instance:
    family = _trial(request).family
    instance = family.build()
    if (file := family.file()) is not None and file_digest(file) != request.file_hash:
        raise InputError(f"{file} changed during the sweep; run the same command again")
    return instance


def _store(request: RunRequest) -> None:
    _load(request)
    layout = _State.sweep.layout
    with publishing(layout, layout.instance(request.instance)) as draft:
        write_object(_instance(), draft, _State.data_hash)
    _State.instance = None  # so that lazy matrices are read from the store, not generated again


def _run_and_record(request: RunRequest) -> Record:
    sweep = _State.sweep
    if request.adds_metrics and request.has_saved_solution:
        return _metrics(request, read_solution(sweep.layout.solution(request.key, keep=True)))
    same_data = ("", _State.data_hash)  # a row without a hash is assumed to match
    path = request.reference if request.reference_data_hash in same_data else None
    reference = read_solution(path) if path and path.exists() else None
    if request.solution:  # delete any earlier solution, whose row is about to be replaced
        discard(sweep.layout, request.solution)
    trial = _trial(request)
    with using_memory_limit(min(filter(None, (sweep.memory, sweep.capacity)), default=None)):
        result = run_applicable_trial(trial, _instance(), sweep.timeout, reference, _State.recorder)
    record = {name: _storable(value) for name, value in result.record.items() if value is not None}
    for name in record:
        if not name.isidentifier() or name in RESERVED:
            raise InputError(f"{name!r} cannot name a column; use a name such as my_value")
    if trial.method.needs_reference() and result.solution is not None:
        record["had_reference"] = reference is not None
    record["peak_memory"] = _peak_memory()
    if _State.data_hash:
        record["data_hash"] = _State.data_hash
    if request.solution and result.solution is not None and request.row_data_hash in same_data:
        save_solution(sweep.layout, request.solution, result.solution)
    metrics = _metrics(request, result.solution) if request.metrics_key else {}
    return metrics if request.adds_metrics else metrics | record


@waiting("")  # so that it does not count towards the timeout
def _metrics(request: RunRequest, solution: Any) -> Record:
    """The value of each metric. One that fails has none, and costs the run nothing else."""
    functions = pickle.loads(_State.sweep.metrics) if solution is not None else {}
    values: Record = dict.fromkeys(functions, math.nan)
    faults = []
    for name, function in functions.items():
        try:
            value = function(_instance().problem, solution)
            if np.size(value) != 1 or isinstance(value, dict) or np.iscomplexobj(value):
                raise InputError("it must return one real number or one text")
            values[name] = math.nan if value is None else _storable(value)
        except Exception as error:
            faults.append(f"{name}: {_failure(error)[1]}")
    key = request.metrics_key if functions else ""
    return values | {"metrics_key": key, "metrics_message": _storable("; ".join(faults))}


def _trial(request: RunRequest) -> Trial:
    trial: Trial = pickle.loads(request.trial)
    if trial.draw is None or request.seed is None:
        return trial
    return replace(trial, draw=replace(trial.draw, seed=request.seed))


def _instance() -> Instance:
    assert _State.instance is not None
    return _State.instance[1]


def _reply(operation: Callable[[RunRequest], Record | None], request: RunRequest) -> Reply:
    """Call an operation, and turn any exception into a status and a message."""
    try:
        return Reply(operation(request) or {})
    except (StoreError, UnavailableError) as error:
        return Reply(fatal_error=str(error))
    except Exception as error:
        status, message = _failure(error)
        record = {"status": status, "message": _storable(message), "peak_memory": _peak_memory()}
        if status != "not_applicable":
            record["failure_traceback"] = _storable(traceback.format_exc()[-KEPT_CHARACTERS:])
        return Reply(record)


def _failure(error: Exception) -> tuple[Status, str]:
    if isinstance(error, NotApplicableError):
        return "not_applicable", str(error)
    if isinstance(error, MemoryError):
        return "out_of_memory", str(error) or "an allocation failed"
    if isinstance(error, InputError):
        return "error", str(error)
    frame = traceback.extract_tb(error.__traceback__)[-1]
    place = f"{Path(frame.filename).name}, line {frame.lineno}"
    return "error", f"{type(error).__name__}: {str(error)[:1000]} ({place})"


def _storable(value: Any) -> Value:
    """Convert a value to a Python number, or else to text that is valid UTF-8."""
    if isinstance(value, np.generic | np.ndarray) and value.size == 1:
        value = value.item()
    if isinstance(value, bool | int | float):
        return value
    return str(value).encode(errors="replace").decode()


def _reset_peak_memory() -> None:
    """Reset Linux's record of the peak resident memory; see proc(5) for the value 5."""
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_bytes(b"5")


def _peak_memory() -> int:
    """Return the peak resident memory since the reset, or the current one if this is not Linux."""
    with suppress(OSError):
        if found := re.search(rb"VmHWM:\s*(\d+)", Path("/proc/self/status").read_bytes()):
            return 1024 * int(found[1])
    return int(psutil.Process().memory_info().rss)
