"""Expanding an experiment into its runs, each with a key."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rpbench.columns import Record
from rpbench.components import Component
from rpbench.errors import InputError
from rpbench.methods import Method
from rpbench.methods.full import Full
from rpbench.problems import Shape
from rpbench.projectors.base import DEFAULT_DENSITY
from rpbench.solvers import SOLVERS, Solver
from rpbench.solvers.budget import using_memory_limit
from rpbench.store.frames import from_records, with_columns
from rpbench.store.schema import encode_sources
from rpbench.sweep.experiment.axes import Axes, check_run_count, tolerances
from rpbench.sweep.experiment.config import Experiment
from rpbench.sweep.experiment.instances import InstanceReader, InstanceSource, disambiguate
from rpbench.sweep.parsing import within
from rpbench.sweep.planning import keys
from rpbench.sweep.planning.definition import definition
from rpbench.sweep.user_code.dependencies import Dependencies, function_dependencies, values_name
from rpbench.trial.run import Trial

_NAMES = ("instance", "method", "projector", "solver")


@dataclass(frozen=True, eq=False)
class GridPoint:
    """One combination of instance, method, solver, projector, k, density and tolerance.

    The runs of all seeds share it.
    """

    source: InstanceSource
    trial: Trial
    columns: Record
    files: Mapping[str, str]  # the hash of each input file and piece of user code, by name
    memory: int
    objection: str | None
    setting: str


class PlannedRun(NamedTuple):
    key: str
    point: GridPoint
    seed: int | None

    @classmethod
    def at(cls, point: GridPoint, seed: int | None = None) -> "PlannedRun":
        return cls(keys.run_key(point.source.key, point.setting, seed), point, seed)


@dataclass(frozen=True)
class Plan:
    experiment: Experiment
    runs: dict[str, PlannedRun] = field(default_factory=dict)
    references: dict[str, PlannedRun] = field(default_factory=dict)  # may share keys with `runs`
    files: dict[str, str] = field(default_factory=dict)  # hashes of input and plug-in files
    shapes: dict[str, Any] = field(default_factory=dict)  # of instances from files, as JSON
    dependencies: list[Dependencies] = field(default_factory=list)
    # The names of the user code that each component depends on, by its kind and displayed name.
    code: dict[tuple[str, str], frozenset[str]] = field(default_factory=dict)
    metrics_key: str = ""


def make_plan(experiment: Experiment, known_shapes: Mapping[str, Any]) -> Plan:
    """Expand the grids, and raise `InputError` for any setting that could not run."""
    with within(experiment.origin), using_memory_limit(experiment.config.memory):
        return _Planner(experiment, known_shapes).plan()


def pending_rows(runs: Sequence[PlannedRun]) -> pd.DataFrame:
    """Rows for runs that have not started, with the columns that are known in advance."""
    points = {point: row for row, point in enumerate(dict.fromkeys(run.point for run in runs))}
    rows = np.array([points[run.point] for run in runs], dtype=np.intp)
    columns = {
        "key": np.array([run.key for run in runs], dtype=object),
        "seed": np.array([run.seed for run in runs], dtype=float),
        "status": np.full(len(runs), "pending", dtype=object),
        "superseded": np.zeros(len(runs)),
    }
    return with_columns(from_records([point.columns for point in points]).take(rows), columns)


class _Planner:
    def __init__(self, experiment: Experiment, known_shapes: Mapping[str, Any]) -> None:
        self._plan = Plan(experiment)
        self._known_shapes = known_shapes
        self._hasher = keys.ComponentHasher()
        self._texts: dict[int, tuple[str, Component]] = {}  # holding it prevents reuse of its id
        self._shapes: dict[str, Shape] = {}
        self._estimates: dict[Any, tuple[int, str | None]] = {}
        self._labels: dict[tuple[str, str], tuple[str, bool]] = {}
        self._reference_keys: dict[tuple[str, float], str] = {}  # by instance and tolerance
        self._full = Full()
        self._reference: Solver | None = None
        if (reference := experiment.config.reference) not in ("none", None):
            with within("reference"):
                self._reference = SOLVERS.create(reference)
                self._text(self._reference, "reference")

    def plan(self) -> Plan:
        experiment = self._plan.experiment
        reader = InstanceReader(experiment.folder, self._hasher)
        default_tolerances = tolerances(experiment.config.tolerance)
        axes, sources = [], []
        for number, grid in enumerate(experiment.grids, 1):
            with within(f"grid {number}"):
                axes.append(Axes.of(grid, default_tolerances))
                sources.append(reader.read(grid.instance, _runs_on_each(axes[-1])))
        for number, pair in enumerate(zip(axes, disambiguate(sources), strict=True), 1):
            with within(f"grid {number}"):
                self._add_grid(*pair)
        self._hasher.record_planning_effects()
        self._plan.dependencies.append(used := function_dependencies(experiment.metrics))
        key = keys.key_of(json.dumps(sorted(used.digests.values())))[:12]
        self._plan.dependencies.extend(self._hasher.dependencies())
        return replace(self._plan, metrics_key=key if experiment.metrics else "")

    def _add_grid(self, axes: Axes, sources: Sequence[InstanceSource]) -> None:
        check_run_count(len(self._plan.runs) + len(sources) * _runs_on_each(axes))
        settings = list(_settings(axes))
        for source in sources:
            self._check_component("instance", source.family, source.family.title(), source.key)
            for tolerance, (setting, seeds) in product(axes.tolerances, settings):
                point = self._point(source, tolerance, *setting)
                if self._reference is not None and point.objection is None:
                    point.columns["reference_key"] = self._reference_key(point, self._reference)
                for seed in seeds:
                    self._add(PlannedRun.at(point, seed))

    def _add(self, run: PlannedRun) -> None:
        first = self._plan.runs.setdefault(run.key, run)
        for axis in _NAMES if first is not run else ():
            names = first.point.columns.get(axis), run.point.columns.get(axis)
            if names[0] != names[1]:
                raise InputError(f"{axis}s {names[0]!r} and {names[1]!r} are the same; keep one")

    def _reference_key(self, point: GridPoint, solver: Solver) -> str:
        source, tolerance = point.source, point.trial.tolerance
        if (source.key, tolerance) not in self._reference_keys:
            run = PlannedRun.at(self._point(source, tolerance, self._full, solver))
            self._plan.references[run.key] = run
            self._reference_keys[source.key, tolerance] = run.key
        return self._reference_keys[source.key, tolerance]

    def _point(
        self, source: InstanceSource, tolerance: float, method: Method, solver: Solver, *draw: Any
    ) -> GridPoint:
        """`draw` is the projector, the size and the density."""
        shape = self._shape(source)
        trial = Trial.at(source.family, shape, method, solver, *(draw or (None, None)))
        trial = replace(trial, tolerance=tolerance)
        used = keys.components_of(trial)
        identities = {kind: self._text(component, kind) for kind, component in used.items()}
        setting = keys.setting_of(trial, identities)

        files = dict(source.files)
        for component in used.values():
            files |= self._hasher.code(component)
        self._plan.files.update(files)
        columns = trial.columns() | {"instance_key": source.key, "sources": encode_sources(files)}
        columns["title_parts"] = json.dumps(source.family.title_parts())
        columns["definition_json"] = definition(self._plan.experiment, source, used)
        for kind, component in (used | {"family": source.family}).items():
            if code := self._hasher.code(component):
                self._plan.code[kind, str(columns[kind])] = frozenset(code)
                self._plan.files.setdefault(values_name(type(component)), "")
        columns |= {f"{kind}_key": _short_key(text) for kind, text in identities.items()}
        if (shape, setting) not in self._estimates:
            objection = trial.objection()
            self._estimates[shape, setting] = 0 if objection else trial.memory(), objection
        memory, objection = self._estimates[shape, setting]
        return GridPoint(source, trial, columns, files, memory, objection, setting)

    def _text(self, component: Component, kind: str) -> str:
        if id(component) not in self._texts:
            text = self._hasher.text(component)
            self._check_component(kind, component, component.label or component.name, text)
            self._texts[id(component)] = text, component
        return self._texts[id(component)][0]

    def _check_component(self, kind: str, component: Component, shown: str, identity: str) -> None:
        """Refuse a component that is not installed, or whose label also names another one."""
        if missing := component.missing():
            raise InputError(f"{kind} {shown!r} cannot run: {missing}")
        is_label = component.label is not None
        other, was_label = self._labels.setdefault((kind, shown), (identity, is_label))
        if other != identity and (is_label or was_label):
            raise InputError(f"the label {shown!r} names two different {kind}s; change one of them")

    def _shape(self, source: InstanceSource) -> Shape:
        if source.key not in self._shapes:
            if known := self._known_shapes.get(source.key):
                blocks, traits = tuple(known["blocks"]), frozenset(known["traits"])
                shape = Shape(**known | {"blocks": blocks, "traits": traits})
            else:
                shape = (source.instance.problem if source.instance else source.family).shape()
            self._shapes[source.key] = shape
            if source.file_name and not shape.sparse_schur_entries:  # which no store has a key for
                self._plan.shapes[source.key] = _as_json(shape)
        return self._shapes[source.key]


@cache
def _short_key(text: str) -> str:
    return keys.key_of(text)[:12]


def _runs_on_each(axes: Axes) -> int:
    count = 0
    for _, seeds in _settings(axes):
        check_run_count(count := count + len(seeds) * len(axes.tolerances))
    return count


def _settings(axes: Axes) -> Iterator[tuple[tuple[Any, ...], Sequence[int | None]]]:
    """Yield each setting of the grid with its seeds. Axes that a method ignores do not vary."""
    for method in axes.methods:

        def along(axis: str, values: Sequence[Any], method: Method = method) -> Sequence[Any]:
            return values if axis in method.axes and "k" in method.axes else values[:1]

        solvers = axes.solvers if "solver" in method.axes else axes.solvers[:1]
        sizes = along("k", axes.sizes or [None])
        seeds = axes.seeds if keys.uses_seed(method) else [None]
        for solver, projector, size in product(solvers, along("projector", axes.projectors), sizes):
            varies = {"k", "projector", "density"} <= method.axes and not projector.fixed_density
            for density in axes.densities if varies else [DEFAULT_DENSITY]:
                yield (method, solver, projector, size, density), seeds


def _as_json(shape: Shape) -> dict[str, Any]:
    plain = {n: v.item() if isinstance(v, np.generic) else v for n, v in vars(shape).items()}
    del plain["sparse_schur_entries"]
    return plain | {"blocks": list(map(int, shape.blocks)), "traits": sorted(shape.traits)}
