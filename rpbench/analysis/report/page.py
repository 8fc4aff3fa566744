"""Rendering of the report as one HTML file, with its data, style and scripts embedded."""

import base64
import hashlib
from collections.abc import Sequence
from importlib.resources import files
from os import PathLike
from pathlib import Path

import jinja2
from rich.console import Console
from rich.progress import track

from rpbench.analysis.files import writing
from rpbench.analysis.reading.groups import as_list
from rpbench.analysis.report.sections import section
from rpbench.errors import InputError
from rpbench.paths import user_path
from rpbench.store.layout import existing_store, experiment_names
from rpbench.store.reading import open_table
from rpbench.text import printable
from rpbench.version import __version__


def save_report(
    store: str | PathLike[str], path: str | PathLike[str], experiments: Sequence[str] = ()
) -> Path:
    """Write a report on a store, as one HTML page that works offline.

    For each experiment it has a summary in words, an interactive chart, sortable tables, failures
    by cause, the machines and versions that were used, and the experiment file.

    Parameters
    ----------
    store : str or path-like
        The store of results.
    path : str or path-like
        The file to write, ending in .html.
    experiments : sequence of str
        The names of the experiments to include. By default, all of them.

    Returns
    -------
    pathlib.Path
        The file that was written.

    Examples
    --------
    >>> import rpbench
    >>> from rpbench.analysis import save_report
    >>> grid = {"instance": {"family": "maxcut", "n": 20}, "method": "trivial"}
    >>> experiment = {"name": "demo", "grid": [grid]}
    >>> table = rpbench.run(experiment, "demo.zarr", workers=1, progress=False)
    >>> save_report("demo.zarr", "report.html").name
    'report.html'
    """
    path = user_path(path)
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: the report's file name must end in .html")
    if not (names := as_list(experiments) or experiment_names(store)):
        raise InputError(f"the store {store} has no experiments; run one first")
    console = Console(stderr=True)
    steps = track(names, "Experiments", console=console, disable=not console.is_terminal)
    sections = [section(name, open_table(store, name)) for name in steps]
    plotly = files("plotly").joinpath("package_data/plotly.min.js").read_text("utf-8")
    script = "\n;".join([plotly, _asset("sort.js"), _asset("charts.js")])
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters |= {"printable": printable}
    environment.policies["json.dumps_kwargs"] = {}  # keeps the order of the axes and measures
    page = environment.from_string(_asset("page.html")).render(
        store=existing_store(store).name,
        sections=sections,
        version=__version__,
        style=_asset("page.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    with writing(path) as file:
        file.write(page.encode())
    return path


def _asset(name: str) -> str:
    return files("rpbench.analysis.report").joinpath(name).read_text("utf-8")
