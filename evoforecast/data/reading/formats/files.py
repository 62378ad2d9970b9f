"""From paths to tables: patterns, archives and formats."""

import glob
import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path

from evoforecast._utils.errors import InputError
from evoforecast._utils.limits import Limit
from evoforecast._utils.memory import require_memory
from evoforecast.data.reading.downloads import how_to_get
from evoforecast.data.reading.formats.delimited import read_delimited
from evoforecast.data.reading.formats.encodings import as_utf8, detect_encoding
from evoforecast.data.reading.formats.frames import read_parquet
from evoforecast.data.reading.formats.html_tables import is_markup, read_html_table
from evoforecast.data.reading.formats.json_records import is_json, read_json_records
from evoforecast.data.reading.formats.spreadsheets import read_old_workbook, read_spreadsheet
from evoforecast.data.reading.formats.table import Table
from evoforecast.data.reading.options import Source

MEMORY_PER_BYTE = 3
_BARE_WORKBOOK = (b"\x09\x00\x04\x00", b"\x09\x02\x06\x00", b"\x09\x04\x06\x00", b"\x09\x08")
"""How Excel's oldest formats begin, which have no container around them."""
_DATA_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xls", ".ods", ".parquet", ".gz", ".json", ".jsonl")


def expand(patterns: Sequence[str]) -> list[Path]:
    """The files that the paths or patterns name, each once."""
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


def _check_size(name: str, size: int, limit: Limit) -> None:
    limit.check(size, name)
    require_memory(MEMORY_PER_BYTE * size, f"Reading {name}", limit.advice)


def tables_in(path: Path, options: Source) -> Iterator[Table]:
    """The file's table or, for an archive, each member's. The format is told by content, not by name."""
    try:
        _check_size(str(path), path.stat().st_size, Limit.FILE_BYTES)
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
            _check_size(name, size, Limit.UNPACKED_BYTES)
            if {"[Content_Types].xml", "content.xml"} & set(archive.namelist()):
                yield read_spreadsheet(name, content, options)
                return
            for member in _data_members(name, archive):
                yield from _tables(f"{name}/{member}", archive.read(member), options, depth + 1)
    elif content.startswith(b"\xd0\xcf\x11\xe0"):
        yield read_spreadsheet(name, content, options)
    elif content.startswith(_BARE_WORKBOOK):
        yield read_old_workbook(name, content, options)
    elif content.startswith(b"PAR1"):
        yield read_parquet(name, content)
    else:
        yield _read_text(name, content, options)


def _read_text(name: str, content: bytes, options: Source) -> Table:
    encoding = options.encoding or detect_encoding(content)
    content = as_utf8(name, content, encoding)
    opening = content[:200].decode(errors="ignore")
    if is_json(opening):
        return read_json_records(name, content.decode())
    if is_markup(opening):
        return read_html_table(name, content.decode(), options)
    return read_delimited(name, content, encoding, options)


def _data_members(name: str, archive: zipfile.ZipFile) -> list[str]:
    members = sorted(
        member
        for member in archive.namelist()
        if member.lower().endswith(_DATA_SUFFIXES) and not Path(member).name.startswith(".")
    )
    if not members:
        raise InputError(f"{name} holds no data files. It needs one of {', '.join(_DATA_SUFFIXES)}.")
    # Beside other data files, a .txt is a read-me and a .json is metadata.
    for extras in ((".txt", ".json"), (".json",)):
        if data := [member for member in members if not member.lower().endswith(extras)]:
            return data
    return members


def _gunzip(name: str, content: bytes) -> bytes:
    # Measured before anything is kept, since gzip states its size only modulo 4 GiB.
    size = 0
    with gzip.open(io.BytesIO(content)) as stream:
        while chunk := stream.read(2**24):
            size += len(chunk)
            _check_size(name, size, Limit.UNPACKED_BYTES)
    return gzip.decompress(content)
