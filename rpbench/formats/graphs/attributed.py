"""GraphML and GML, whose edges have named attributes. NetworkX parses both."""

import re
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from xml.parsers import expat

import numpy as np

from rpbench.errors import InputError
from rpbench.formats.graphs.graph import Graph
from rpbench.formats.graphs.headings import WEIGHTS
from rpbench.formats.graphs.multigraph import simple_graph, vertex_names
from rpbench.formats.lines import error_at, is_number
from rpbench.formats.text import quoted

GRAPHML_SIGNATURE = r"\A\s*(?=<)(?s:.*?)<(?:\w+:)?graphml[\s>]"
GML_SIGNATURE = r'^(?:(?:Creator|Version)\b.*[ \t])?[ \t]*graph\s*\[\s*(?:#|\w+\s+[-+\d"[]|\w+\[)'

# Matches a GraphML key that applies to all elements, whose default NetworkX would drop.
_KEY_FOR_ALL = re.compile(r"""<key(?:(\s[^<>]*?)\bfor=["']all["']|(?![^<>]*\bfor\s*=)(\s))""")
# Matches a number such as 1e-05, which NetworkX would read as 1, or a string or comment to skip.
_GML_EXPONENT = re.compile(r'"[^"]*"|#.*|(?<![\w.])(\d+)([eE][-+]?\d+)')


def parse_graphml(path: str | Path, text: str) -> Graph:
    import networkx as nx

    text = text.lstrip()
    elements = _count_elements(path, text)
    if elements["graph"] != 1:
        raise InputError(f"{path} has {elements['graph']} GraphML graphs; give one, not nested")
    with _parsing(path, "GraphML"), warnings.catch_warnings(action="ignore"):  # of ports and types
        network = nx.parse_graphml(_KEY_FOR_ALL.sub(r'<key for="edge"\1\2', text))
    if (len(network), network.number_of_edges()) != (elements["node"], elements["edge"]):
        raise InputError(
            f"{path} declares {elements['node']} nodes and {elements['edge']} edges, but their ids "
            f"give {len(network)} and {network.number_of_edges()}; give each an id of its own, "
            "and declare both ends of every edge"
        )
    return undirected(path, network, list(network), network.graph.get("edge_default", {}))


def parse_gml(path: str | Path, text: str) -> Graph:
    import networkx as nx

    if start := re.search(GML_SIGNATURE, text, re.MULTILINE):  # blank out any title
        text = "\n" * text.count("\n", 0, start.start()) + text[start.start() :]
    text = _GML_EXPONENT.sub(lambda word: f"{word[1]}.{word[2]}" if word[1] else word[0], text)
    with _parsing(path, "GML"):
        network = nx.parse_gml(text, label=None)
    labels = [str(label) for _, label in network.nodes(data="label", default="")]
    return undirected(path, network, vertex_names(labels, list(network)), {})


@contextmanager
def _parsing(path: str | Path, format_name: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # on a malformed file, NetworkX raises errors of many types
        raise InputError(f"{path} is not valid {format_name}: {str(error)[:200]}") from None


def _count_elements(path: str | Path, text: str) -> Counter[str]:
    """Count the XML elements by name, to detect any that NetworkX would silently skip."""
    parser = expat.ParserCreate()
    counts: Counter[str] = Counter()

    def refuse_entity(*_: object) -> None:  # nested entities can expand to gigabytes
        line = parser.CurrentLineNumber
        raise error_at(path, line, "XML entities are refused; write out their text")

    parser.EntityDeclHandler = refuse_entity
    parser.StartElementHandler = lambda name, _: counts.update([name.rpartition(":")[2]])
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        raise InputError(f"{path} is not valid GraphML: {error}") from None
    return counts


def undirected(
    path: str | Path, network: Any, names: Sequence[int | str], defaults: Mapping[str, Any]
) -> Graph:
    index = {node: at for at, node in enumerate(network)}
    edges = [(index[u], index[v], {**defaults, **data}) for u, v, data in network.edges(data=True)]
    attribute = _weight_attribute(path, [data for _, _, data in edges])
    weights = [str(data.get(attribute, 1)).strip() for _, _, data in edges]
    if (bad := next((weight for weight in weights if not is_number(weight)), None)) is not None:
        raise InputError(f"{path}: an edge's {attribute} is {quoted(bad)}, not a finite number")
    i, j = np.array([edge[:2] for edge in edges], dtype=np.intp).reshape(-1, 2).T
    return simple_graph(path, names, i, j, np.array(weights, dtype=float), network.is_directed())


def _weight_attribute(path: str | Path, edges: Sequence[Mapping[str, Any]]) -> str | None:
    """Choose the attribute "weight", or else the only one named like "value" or "cost"."""
    attributes = sorted({name for data in edges for name in data})
    candidates = [name for name in attributes if name.lower() == "weight"]
    candidates = candidates or [name for name in attributes if name.lower() in WEIGHTS]
    if len(candidates) > 1:
        raise InputError(
            f"{path}: the weights could be {' or '.join(map(quoted, candidates))}; "
            "name one of them 'weight', and no other"
        )
    if candidates:
        return candidates[0]
    numeric = {name for data in edges for name in data if type(data[name]) in (int, float)}
    if unused := numeric - {"id", "key", "label"}:
        warnings.warn(
            f"{path}: every edge gets the weight 1; if {quoted(min(unused))} holds the weights, "
            "name it 'weight'",
            stacklevel=2,
        )
    return None
