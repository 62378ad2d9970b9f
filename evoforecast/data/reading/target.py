"""Choosing the target where the user has not named it. A doubt is a question, never a guess."""

import difflib
from collections import Counter

import numpy as np
import pandas as pd

from evoforecast._utils.errors import InputError
from evoforecast._utils.notes import say
from evoforecast._utils.wording import quoted
from evoforecast.data.reading.formats.header import CellKind, cell_kind
from evoforecast.data.reading.formats.table import Table, name_words, words
from evoforecast.data.reading.formats.text import as_text
from evoforecast.data.reading.times.columns import is_time_part

MOST_CANDIDATES = 200
SAMPLE_ROWS = 200
RIVAL_SIZE_RATIO = 10
"""A column within this factor of another's size may well measure the same kind of thing."""

_TARGET = {
    "load", "loads", "demand", "price", "prices", "value", "carga", "demanda", "preco", "consommation", "consumption",
    "consumo", "precio", "valor", "pld",
}  # fmt: skip
_QUALIFIERS = {
    "actual", "actuals", "observed", "measured", "metered", "total", "system", "grid", "national", "electricity",
    "electric", "energy", "power", "hourly", "daily", "mean", "average", "avg", "spot", "day", "ahead", "da", "in",
    "mw", "mwh", "kw", "kwh", "gw", "gwh", "wh", "m", "k", "g", "mwmed", "eur", "usd", "gbp", "brl", "r",
    "de", "val", "hora",
}  # fmt: skip
_ENERGY = _TARGET | {"generation", "production", "power", "wind", "solar", "thermal", "hydro", "mw", "mwh", "kw", "kwh"}
_WEATHER = {
    "temperature", "temp", "temperatura", "humidity", "umidade", "pressure", "rain", "precipitation", "radiation",
    "irradiance", "cloud", "speed", "direction", "dew", "holiday", "weekend",
}  # fmt: skip
_CODES = {"id", "zoneid", "index", "unnamed", "type", "code", "flag", "status", "quality", "cod", "codigo", "tipo"}
_FORECASTS = ("forecast", "forecasted", "predicted", "prediction", "prognose", "prevision", "previsao", "prevista")


def _sample(table: Table, name: str) -> pd.Series:
    return as_text(table.cells[name].iloc[:: max(len(table.cells) // SAMPLE_ROWS, 1)])


def is_numeric(table: Table, name: str) -> bool:
    """Tell whether a column mostly holds numbers."""
    kinds = Counter(map(cell_kind, _sample(table, name)))
    return kinds[CellKind.NUMBER] > kinds[CellKind.TEXT] + kinds[CellKind.TIME]


def _is_constant(table: Table, name: str) -> bool:
    column = table.cells[name]
    return len(column) > 2 and _sample(table, name).nunique() == 1 and column.nunique() == 1


def _is_forecast(name: str) -> bool:
    return any(difflib.get_close_matches(word, _FORECASTS, cutoff=0.9) for word in name_words(name))


def _size(table: Table, name: str) -> float:
    leading = _sample(table, name).str.extract(r"(\d+(?:\.\d+)?)")[0]
    return float(pd.to_numeric(leading, errors="coerce").median()) + 1e-9


def _is_rival(table: Table, name: str, favourite: str) -> bool:
    in_name = name_words(name)
    if in_name & _WEATHER:
        return False
    return bool(in_name & _ENERGY) or abs(np.log(_size(table, name) / _size(table, favourite))) < np.log(
        RIVAL_SIZE_RATIO
    )


def _obvious(table: Table, candidates: list[str]) -> str | None:
    """The one column that is named like a load or a price, if that is all its name says or it has no rival."""
    named = [name for name in candidates if name_words(name) & _TARGET]
    actual = [name for name in candidates if not _is_forecast(name)]
    if any(not name_words(name) & _WEATHER for name in actual):
        named = [name for name in named if name in actual]
        if not named and len(actual) < len(candidates):
            named = [name for name in actual if name_words(name) & {"actual", "actuals", "observed"}]
    if len(named) != 1:
        return None
    [favourite] = named
    if name_words(favourite) <= _TARGET | _QUALIFIERS:
        return favourite
    rivals = [name for name in actual if name != favourite and _is_rival(table, name, favourite)]
    return None if rivals else favourite


def series_columns(table: Table, free: list[str]) -> list[str]:
    """Return the `free` columns of a wide table that each hold a series."""
    names = [name for name in free if is_numeric(table, name) and not is_time_part(name) and name != "column 1"]
    if not names:
        raise InputError(f"{table.name} has no column of numbers beside the time. Check the file, or give --by.")
    say(f"Each of {len(names)} columns is read as a series. Name others with --target A,B, or give --by.")
    return names


def choose_target(table: Table, free: list[str]) -> str:
    """The target among the `free` columns, which have no other use."""
    numeric = [name for name in free[:MOST_CANDIDATES] if is_numeric(table, name)]
    for word in ("y", "target"):
        if len(named := [name for name in numeric if words(name) == [word]]) == 1:
            return named[0]
    candidates = [name for name in numeric if not name_words(name) & _CODES]
    candidates = [name for name in candidates if name != "column 1" and not is_time_part(name)] or candidates
    varying = [name for name in candidates if not _is_constant(table, name)]
    # A constant load beside a temperature is a doubt, and no reason to forecast the temperature.
    if any(not name_words(name) & _WEATHER for name in varying):
        candidates = varying
    if not candidates:
        raise InputError(f"{table.name} has no column of numbers beside the time. Check the file, or give --target.")
    if len(candidates) == 1:
        return candidates[0]
    labelled = [name for name in candidates if name_words(name) & {"y", "target"}]
    chosen = labelled[0] if len(labelled) == 1 else _obvious(table, candidates)
    if chosen is None or _is_constant(table, chosen):
        raise InputError(
            f"Which column of {table.name} is the target? Give --target one of {quoted(candidates, 40)}, "
            "or --wide if each is a series."
        )
    say(f"'{chosen}' is the target, by its name. Choose another with --target.")
    return chosen
