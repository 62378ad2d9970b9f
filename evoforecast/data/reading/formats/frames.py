"""Tables that are typed already: DataFrames of any library, and Parquet files."""

import io
from typing import Any

import pandas as pd
import pyarrow as pa

from evoforecast._utils.errors import InputError
from evoforecast._utils.limits import Limit
from evoforecast.data.reading.formats.table import Table, unique_names
from evoforecast.data.reading.formats.text import as_text


def as_frame(data: Any) -> pd.DataFrame | None:
    """A pandas DataFrame from a table of pandas, Arrow or polars. None for anything else."""
    if hasattr(data, "to_pandas"):
        data = data.to_pandas()
    if isinstance(data, pd.Series):
        return data.to_frame(data.name or "y")
    return data if isinstance(data, pd.DataFrame) else None


def _plain(column: pd.Series) -> pd.Series:
    """The column as NumPy numbers or times, or else as text."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = pd.Series(column.array.astype(object), column.index).infer_objects()
    if isinstance(column.dtype, pd.ArrowDtype):
        column = pa.array(column).to_pandas(date_as_object=False, ignore_metadata=True).set_axis(column.index)
    if isinstance(column.dtype, pd.PeriodDtype):
        return column.dt.to_timestamp()
    typed = pd.api.types.is_numeric_dtype(column.dtype) or pd.api.types.is_datetime64_any_dtype(column.dtype)
    return column if typed else as_text(column)


def table_of_frame(name: str, frame: pd.DataFrame) -> Table:
    """An index that has names, or is not plain numbers, becomes columns."""
    labelled = any(frame.index.names) or not pd.api.types.is_numeric_dtype(frame.index.dtype)
    frame = frame.reset_index(drop=not labelled, allow_duplicates=True)
    titles = unique_names(frame.columns)
    columns = {title: _plain(column) for title, (_, column) in zip(titles, frame.items(), strict=True)}
    categorical = [title for title, dtype in zip(titles, frame.dtypes, strict=True) if dtype == "category"]
    return Table(name, pd.DataFrame(columns).set_axis(frame.index + 1), ",", categorical=categorical)


def read_parquet(name: str, content: bytes) -> Table:
    """The table in a Parquet file."""
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(io.BytesIO(content))
        Limit.ROWS.check(file.metadata.num_rows, name)
        return table_of_frame(name, file.read().to_pandas())
    except pa.ArrowException as error:
        raise InputError(f"{name} is not a sound Parquet file ({error}). Export it again.") from None
