"""The family of a problem that the user built in Python."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from rpbench.columns import Record, Value
from rpbench.errors import InputError
from rpbench.families.base import FAMILIES, Family, Instance, Rounding, Title
from rpbench.formats.cvxpy import from_cvxpy, is_cvxpy_problem
from rpbench.formats.graphs.objects import as_graph, is_graph
from rpbench.problems import Outcome, Problem


class Given(Family):
    """A problem built in Python. It is not registered, because no file can name it.

    In a sweep it holds no instance, because the workers read that from the store.
    """

    name = "given"

    _instance: Instance | None = None
    _base: Family | None = None  # the family that has made the problem from a graph
    _title: Title | None = None  # the function that has made it, and its arguments
    _arguments: Record | None = None

    @classmethod
    def holding(cls, value: Any, family: str | Mapping[str, Any] | None = None) -> "Given":
        """`value` is an rpbench or CVXPY problem, or a graph for `family`, by default MAXCUT."""
        given = cls()
        if is_graph(value):
            given._base = base = _graph_family(family or "maxcut")
            given._instance = base.from_graph(as_graph(value))  # type: ignore[attr-defined]
        elif not (isinstance(value, Problem) or is_cvxpy_problem(value)):
            raise InputError(
                f"a {type(value).__name__} is not a problem; give a file's path, a CVXPY problem, "
                "a NetworkX graph, an adjacency matrix, or a problem from Sdp.from_matrices"
            )
        elif family is not None:
            raise InputError(
                "a family reads a file or a graph, or generates one; leave it out here"
            )
        else:
            given._instance = Instance(value if isinstance(value, Problem) else from_cvxpy(value))
        return given

    def for_sweep(self, label: str, title: Title | None, arguments: Record) -> "Given":
        """A copy with a name, and without the instance."""
        copy = Given(label=label)
        copy._base, copy._title, copy._arguments = self._base, title, arguments
        return copy

    @property
    def family_name(self) -> str:
        return self._base.name if self._base else self._title.stem if self._title else self.name

    def build(self) -> Instance:
        if self._instance is None:
            raise InputError(f"the prepared instance {self.title()} is gone; run the sweep again")
        return self._instance

    def title_parts(self) -> Title:
        return self._title or super().title_parts()

    def arguments(self) -> Record:
        return (self._base.arguments() if self._base else {}) | (self._arguments or {})

    def round(self, instance: Instance, solution: Any, rng: np.random.Generator) -> Rounding | None:
        return self._base.round(instance, solution, rng) if self._base else None

    def measures(self, instance: Instance, outcome: Outcome) -> Mapping[str, Value]:
        return self._base.measures(instance, outcome) if self._base else {}


def _graph_family(spec: str | Mapping[str, Any]) -> Family:
    """The graph takes the place of the family's file."""
    table = {"name": spec} if isinstance(spec, str) else dict(spec)
    takers = [name for name, kind in FAMILIES.items() if hasattr(kind, "from_graph")]
    if table.get("name") not in takers:
        raise InputError(
            f"family {table.get('name')!r} takes no graph; choose from {', '.join(takers)}"
        )
    return FAMILIES.create(table | {"path": Path("graph")})
