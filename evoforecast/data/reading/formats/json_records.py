"""JSON as web services give it: a list of records or an object of columns, wherever it is nested."""

import json
import re
from collections.abc import Iterator
from typing import Any

import pandas as pd

from evoforecast._utils.errors import InputError
from evoforecast._utils.limits import Limit
from evoforecast.data.reading.formats.frames import table_of_frame
from evoforecast.data.reading.formats.table import Table

_OPENING = re.compile(r'\s*(\{\s*"|\[\s*[\[{\]])')


def is_json(text: str) -> bool:
    """Whether the text opens as JSON does."""
    return bool(_OPENING.match(text))


def _tables(node: Any, path: str) -> Iterator[tuple[str, pd.DataFrame]]:
    if isinstance(node, dict):
        columns = {key: values for key, values in node.items() if _is_column(values)}
        if len(columns) > 1 and len({len(values) for values in columns.values()}) == 1:
            yield path, pd.DataFrame(columns)
        for key, child in node.items():
            yield from _tables(child, f"{path}.{key}".lstrip("."))
    elif isinstance(node, list) and node and all(isinstance(record, dict) for record in node):
        yield path, pd.json_normalize(node)
        if any(isinstance(value, list | dict) for value in node[0].values()):
            for number, record in enumerate(node):
                yield from _tables(record, f"{path}[{number}]")


def _is_column(values: Any) -> bool:
    return isinstance(values, list) and bool(values) and not isinstance(values[0], list | dict)


def _parse(name: str, text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        try:
            return [json.loads(line) for line in text.splitlines() if line.strip()]
        except (ValueError, RecursionError):
            raise InputError(f"{name} is broken JSON ({error}). Download it again.") from None


def read_json_records(name: str, text: str) -> Table:
    """The one large table in a JSON or JSON Lines file."""
    document = _parse(name, text)
    found = sorted(_tables(document, ""), key=lambda pair: -len(pair[1]))
    if not found:
        raise InputError(f"{name} is JSON in a layout that is not supported. Save it as a list of records, or as CSV.")
    path, frame = found[0]
    if len(found) > 1 and 2 * len(found[1][1]) > len(frame):
        raise InputError(
            f"{name} holds several tables, such as '{path}' and '{found[1][0]}', which is not supported. "
            "Save one of them as a list of records, or as CSV."
        )
    Limit.ROWS.check(len(frame), name)
    table = table_of_frame(name, frame)
    table.notes.append(f"JSON records from '{path}'." if path else "JSON records.")
    if isinstance(document, dict):
        table.preamble = [[key, str(value)] for key, value in document.items() if not isinstance(value, list | dict)]
    return table
