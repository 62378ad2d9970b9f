"""Giving tables back in the library, the column names and the id type that the data had."""

from contextlib import suppress
from typing import Any

import pandas as pd
import pyarrow as pa

from evoforecast._utils.libraries import library
from evoforecast._utils.settings import Json
from evoforecast.data.reading.formats.frames import as_frame
from evoforecast.fitted.model import FittedModel


def form_of(data: Any, model: FittedModel) -> Json:
    """Return the form of the data that the model has read last, as plain data. Files count as pandas' tables."""
    conventions, frame = model.part_of(model.names[0]).source.conventions[0], as_frame(data)
    columns = {"time": conventions.time_columns, "series": conventions.series_columns}
    names = {ours: theirs[0] for ours, theirs in columns.items() if len(theirs) == 1}
    ids = None if frame is None else frame.reset_index(allow_duplicates=True).get(names.get("series"))
    return {
        "library": type(data).__module__.partition(".")[0],
        "names": names,
        "is_category": ids is not None and ids.dtype == "category",
        "id_type": None if ids is None else str(ids.cat.categories.dtype if ids.dtype == "category" else ids.dtype),
    }


def in_form(table: pd.DataFrame, form: Json) -> Any:
    """Return a table in that form. Ids stay text beside a sum such as `total`, which has no id."""
    if "series" in table and form.get("id_type"):
        ids = table["series"]
        with suppress(TypeError, ValueError):
            is_number = pd.api.types.is_numeric_dtype(form["id_type"])
            ids = (pd.to_numeric(ids) if is_number else ids).astype(form["id_type"])
        table = table.assign(series=ids.astype("category") if form["is_category"] else ids)
    table = table.rename(columns={ours: own for ours, own in form.get("names", {}).items() if own not in table})
    if form.get("library") == "polars":
        return library("polars").from_pandas(table)
    return pa.Table.from_pandas(table, preserve_index=False) if form.get("library") == "pyarrow" else table
