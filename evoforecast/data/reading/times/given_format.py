"""Times in a spelling that the user has described with `time_format`."""

import datetime
import re
from contextlib import suppress

import pandas as pd

from evoforecast._utils.errors import InputError
from evoforecast._utils.notes import say
from evoforecast.data.reading.conventions import Conventions
from evoforecast.data.reading.formats.table import Table, find_columns, folded
from evoforecast.data.reading.formats.text import as_text
from evoforecast.data.reading.options import Source
from evoforecast.data.reading.times.grammar import MONTHS
from evoforecast.data.reading.times.stamps import each_distinct

MOST_COLUMNS_TRIED, MOST_COLUMNS_JOINED, SAMPLE_ROWS = 60, 5, 60
_END_OF_DAY = re.compile(r"(?<![\d.])24(?=[:.h]?00\b|h?$)")


def _with_month_numbers(text: str) -> str:
    return re.sub(r"[^\W\d_]{3,}", lambda word: f"{MONTHS.get(folded(word[0]), word[0])}", text)


def _parsed(text: str, form: str) -> datetime.datetime | None:
    """What follows the format after a space or a dash is an interval's end, or a remark."""
    text = " ".join(text.split())
    if re.search("%[bB]", form):
        text, form = _with_month_numbers(text), re.sub("%[bB]", "%m", form)
    cuts = [len(text), *(found.start() for found in re.finditer(r" |[-\u2013/](?=\d)(?!\d\d:?\d\d$)", text))]
    for start, later in ((text, 0), (_END_OF_DAY.sub("00", text), 1)):
        for cut in cuts if re.search("%[HI]", form) else cuts[:1]:
            with suppress(ValueError, re.error):
                return datetime.datetime.strptime(start[:cut], form) + datetime.timedelta(days=later)
    return None


def _joined(cells: pd.DataFrame, names: list[str]) -> pd.Series:
    first, *others = (as_text(cells[name]) for name in names)
    return first.str.cat(others, sep=" ") if others else first


def _columns_that_fit(table: Table, given: list[str], form: str) -> list[str] | None:
    titles, sample = list(table.cells.columns[:MOST_COLUMNS_TRIED]), table.cells.head(SAMPLE_ROWS)
    neighbours = (titles[at : at + count] for count in range(1, MOST_COLUMNS_JOINED + 1) for at in range(len(titles)))
    for names in [given] if given else neighbours:
        if _joined(sample, names).map(lambda text: _parsed(text, form) is not None).mean() >= 0.5:
            return names
    return None


def apply_time_format(table: Table, options: Source, conventions: Conventions) -> Source:
    """Rewrite the table's times in ISO form, in one column. Returns the options that read it from there."""
    if not (form := options.time_format):
        return options
    given = find_columns(options.time, list(table.cells.columns))
    if (names := _columns_that_fit(table, given, form)) is None:
        if conventions.remembered:
            say(f"The times do not have the run's format '{form}', so they are read without it.")
            return options
        example = _joined(table.cells.head(1), given or list(table.cells.columns[:1])).iloc[0]
        raise InputError(
            f"The times of {table.name}, such as '{example}', do not have the format '{form}'. Correct --time-format, "
            "or name their columns with --time; the cells of several are joined by a space."
        )
    texts = _joined(table.cells, names)
    times = each_distinct(texts, lambda text: (time := _parsed(text, form)) and time.isoformat(" ", "seconds"), object)
    if (is_faulty := pd.isna(times) & texts.str.match(r"\W*\d").to_numpy()).any():
        row = int(is_faulty.argmax())
        raise InputError(
            f"'{texts.iloc[row]}' ({table.place(texts.index[row])}) does not have the format '{form}'. Correct it, "
            "or --time-format."
        )
    table.cells = table.cells.drop(columns=names[1:]).assign(**{names[0]: as_text(pd.Series(times, texts.index))})
    return options.model_copy(update={"time": (names[0],)})
