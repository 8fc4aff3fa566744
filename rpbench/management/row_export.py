"""All rows of an experiment, as a data frame or a file."""

from os import PathLike

import pandas as pd

from rpbench.analysis.files import writing
from rpbench.analysis.reading import Runs, Selection
from rpbench.analysis.tables.formats import spreadsheet_text
from rpbench.components import missing_package
from rpbench.errors import InputError
from rpbench.paths import user_path
from rpbench.store.layout import StorePath
from rpbench.store.reading import open_table

_FIRST = ("key", "instance", "family", "n", "m", "method", "projector", "k", "seed", "status")
_WHOLE = ("k", "seed")


def rows(
    store: StorePath,
    name: str | None = None,
    output: str | PathLike[str] | None = None,
    *,
    where: Selection | None = None,
) -> pd.DataFrame:
    """Return every row and column of an experiment, superseded rows included.

    Parameters
    ----------
    store : str or path-like
        The store, as for `rpbench.open`.
    name : str, optional
        The experiment's name, unless the store has only one.
    output : str or path-like, optional
        A .csv or .parquet file to write them to. Parquet needs the extra `parquet`. In CSV, an
        apostrophe precedes text that a spreadsheet would run as a formula.
    where : mapping, optional
        Only the rows that meet these conditions, as in ``{"status !=": "solved"}``.

    Returns
    -------
    pandas.DataFrame
        One row for each run.

    Examples
    --------
    >>> import rpbench
    >>> grid = {"instance": {"family": "maxcut", "n": 10}, "method": "trivial"}
    >>> _ = rpbench.run({"name": "demo", "grid": grid}, "demo.zarr", workers=1, progress=False)
    >>> rpbench.rows("demo.zarr", "demo", "demo.csv")["status"].tolist()
    ['solved']
    """
    path = None if output is None else user_path(output)
    suffix = path and path.suffix.lower()
    if path and suffix not in (".csv", ".parquet"):
        raise InputError(f"{path}: the file's name must end in .csv or .parquet")
    if suffix == ".parquet" and (missing := missing_package("pyarrow", "parquet")):
        raise InputError(f"cannot write {path}: {missing}")
    table = open_table(store, name)
    frame = table.to_dataframe().iloc[Runs.of(table, where, superseded=True).rows]
    frame = frame[[*_FIRST, *frame.columns.difference(_FIRST)]].reset_index(drop=True)
    frame = frame.astype(dict.fromkeys(_WHOLE, "Int64"))
    if path:
        with writing(path) as file:
            if suffix == ".parquet":
                frame.to_parquet(file, index=False)
            else:
                _for_spreadsheets(frame).to_csv(file, index=False, lineterminator="\n")
    return frame


def _for_spreadsheets(frame: pd.DataFrame) -> pd.DataFrame:
    texts = frame.select_dtypes(exclude=["number", "bool"])
    escapes = {name: {x: spreadsheet_text(x) for x in texts[name].unique()} for name in texts}
    return frame.assign(**{name: texts[name].map(escapes[name]) for name in texts})
