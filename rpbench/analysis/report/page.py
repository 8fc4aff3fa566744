"""Rendering of the report as one HTML file, with its figures, style and script embedded."""

import base64
import hashlib
import io
from collections.abc import Sequence
from importlib.resources import files
from os import PathLike
from pathlib import Path

import jinja2
from matplotlib.figure import Figure

from rpbench.analysis.files import writing
from rpbench.analysis.plots.kinds import write_figure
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

    For each experiment it has plots, sortable tables, failures by cause, the machines and versions
    that were used, and the experiment file.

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
    tables = {
        name: open_table(store, name) for name in as_list(experiments) or experiment_names(store)
    }
    if not tables:
        raise InputError(f"the store {store} has no experiments; run one first")
    script = _asset("sort.js")
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters |= {"printable": printable, "embedded": _embedded}
    page = environment.from_string(_asset("page.html")).render(
        store=existing_store(store).name,
        sections=[section(name, table) for name, table in tables.items()],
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


def _embedded(figure: Figure) -> str:
    image = io.BytesIO()
    write_figure(figure, image, "svg")
    return f"data:image/svg+xml;base64,{base64.b64encode(image.getvalue()).decode()}"
