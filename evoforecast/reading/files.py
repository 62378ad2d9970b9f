"""From paths to tables: patterns, archives and formats."""

import glob
import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from evoforecast.errors import InputError
from evoforecast.reading import limits
from evoforecast.reading.delimited import read_delimited
from evoforecast.reading.downloads import how_to_get
from evoforecast.reading.options import Source
from evoforecast.reading.spreadsheets import read_spreadsheet
from evoforecast.reading.table import Table, unique_names

_DATA_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xls", ".ods", ".parquet", ".gz")


def expand(patterns: Sequence[str]) -> list[Path]:
    paths: list[Path] = []
    for pattern in patterns:
        path = Path(pattern).expanduser()
        found = [path] if path.exists() else sorted(map(Path, glob.glob(str(path))))
        if not found:
            raise InputError(f"There is no file {pattern}. {how_to_get(path) or 'Check the path.'}")
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name its files, as in {path / '*.csv'}.")
        paths += found
    return list(dict.fromkeys(paths))


def tables_in(path: Path, options: Source) -> Iterator[Table]:
    try:
        limits.check(f"The size of {path} in bytes", path.stat().st_size, limits.FILE_BYTES)
        yield from _tables(path.name, path.read_bytes(), options, depth=0)
    except (OSError, EOFError, zipfile.BadZipFile, zlib.error, RuntimeError) as error:
        raise InputError(f"{path} cannot be read ({error}). Check it, or download it again.") from None


def _tables(name: str, content: bytes, options: Source, depth: int) -> Iterator[Table]:
    if depth > 2:
        raise InputError(f"{name} is an archive within archives. Unpack it first.")
    if content.startswith(b"\x1f\x8b"):
        yield from _tables(name, _gunzip(name, content), options, depth + 1)
    elif content.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            size = sum(member.file_size for member in archive.infolist())
            limits.check(f"The unpacked size of {name} in bytes", size, limits.UNPACKED_BYTES)
            if {"[Content_Types].xml", "content.xml"} & set(archive.namelist()):
                yield read_spreadsheet(name, content, options)
                return
            for member in _data_members(name, archive):
                yield from _tables(f"{name}/{member}", archive.read(member), options, depth + 1)
    elif content.startswith(b"\xd0\xcf\x11\xe0"):
        yield read_spreadsheet(name, content, options)
    elif content.startswith(b"PAR1"):
        yield _read_parquet(name, content)
    else:
        yield read_delimited(name, content, options)


def _data_members(name: str, archive: zipfile.ZipFile) -> list[str]:
    members = sorted(
        member
        for member in archive.namelist()
        if member.lower().endswith(_DATA_SUFFIXES) and not Path(member).name.startswith(".")
    )
    if not members:
        raise InputError(f"{name} holds no data files. It needs one of {', '.join(_DATA_SUFFIXES)}.")
    # Beside other data files, a .txt is a read-me.
    return [member for member in members if not member.lower().endswith(".txt")] or members


def _gunzip(name: str, content: bytes) -> bytes:
    # Measured before anything is kept, since gzip states its size only modulo 4 GiB.
    size = 0
    with gzip.open(io.BytesIO(content)) as stream:
        while chunk := stream.read(2**24):
            size += len(chunk)
            limits.check(f"The unpacked size of {name} in bytes", size, limits.UNPACKED_BYTES)
    return gzip.decompress(content)


def _read_parquet(name: str, content: bytes) -> Table:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(io.BytesIO(content))
        limits.check(f"The number of rows in {name}", file.metadata.num_rows, limits.ROWS)
        return table_of_frame(name, file.read().to_pandas())
    except pa.ArrowException as error:
        raise InputError(f"{name} is not a sound Parquet file ({error}). Export it again.") from None


def table_of_frame(name: str, frame: pd.DataFrame) -> Table:
    """An index that has names, or is not plain numbers, becomes columns."""
    labelled = any(frame.index.names) or not pd.api.types.is_numeric_dtype(frame.index.dtype)
    frame = frame.reset_index(drop=not labelled, allow_duplicates=True)
    columns = {}
    for title, (_, column) in zip(unique_names(frame.columns), frame.items(), strict=True):
        column = column.dt.to_timestamp() if isinstance(column.dtype, pd.PeriodDtype) else column
        typed = pd.api.types.is_numeric_dtype(column.dtype) or pd.api.types.is_datetime64_any_dtype(column.dtype)
        columns[title] = column if typed else column.astype("str").fillna("")
    return Table(name, pd.DataFrame(columns).set_axis(frame.index + 1), ",")
