"""Finding a flag under which a file that was refused can be read."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from evoforecast._utils.errors import InputError
from evoforecast._utils.flags import setting
from evoforecast._utils.notes import collecting
from evoforecast.data.reading.batch import Batch
from evoforecast.data.reading.formats.files import expand, tables_in
from evoforecast.data.reading.formats.numbers import looks_numeric
from evoforecast.data.reading.gridding import grid_series
from evoforecast.data.reading.options import Reading

MOST_BYTES = 3_000_000
MOST_HEADER_ROWS = 12
MOST_TIME_COLUMNS = 4
_ENCODINGS = ("cp1252", "cp1250", "cp1251", "cp932", "gb18030")
_SEPARATORS = (",", ";", "tab", "|")


def _changes(options: Reading) -> Iterator[tuple[str, Any]]:
    path, *_ = expand(options.files)
    if options.separator is None:
        yield from (("separator", separator) for separator in _SEPARATORS)
    if options.encoding is None:
        yield from (("encoding", encoding) for encoding in _ENCODINGS)
    if options.header_row is None:
        yield from (("header_row", row) for row in range(1, MOST_HEADER_ROWS + 1))
    if not options.time:
        yield from (("time", (name,)) for name in next(tables_in(path, options)).cells.columns[:MOST_TIME_COLUMNS])


def _reads_well(options: Reading) -> bool:
    """A flag that skips a faulty line, and takes a row of values for the header, is no way out."""
    try:
        batch = Batch.read(options, None)
        records = next(iter(batch.series.values()))
        grid_series(batch, records)
    except InputError:
        return False
    return not any(looks_numeric(name.removesuffix("e0")) for name in records.stamped.values.columns)


def way_out(options: Reading) -> str:
    """Return a sentence that names one flag with which the files read, or nothing. Only small files are tried."""
    with suppress(InputError, OSError), collecting():
        if not options.files or sum(path.stat().st_size for path in expand(options.files)) > MOST_BYTES:
            return ""
        for key, value in _changes(options):
            if _reads_well(options.model_copy(update={key: value})):
                text = value[0] if isinstance(value, tuple) else str(value)
                return f" With {setting(key.replace('_', '-'), text)}, it can be read."
    return ""
