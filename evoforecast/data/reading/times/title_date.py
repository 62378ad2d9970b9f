"""Tables whose rows have only a clock time, and whose date stands above the header."""

import numpy as np
import pandas as pd

from evoforecast._utils.errors import InputError
from evoforecast._utils.notes import caution
from evoforecast.data.reading.formats.numbers import looks_numeric
from evoforecast.data.reading.formats.table import Table
from evoforecast.data.reading.formats.text import as_text
from evoforecast.data.reading.times.columns import is_time_part
from evoforecast.data.reading.times.grammar import is_clock, is_date, parse_date, split_stamp
from evoforecast.data.reading.times.stamps import split_stamps
from evoforecast.data.series.frequency import DAY

DATE_OF_TITLE = "date of the title"


def add_date_of_title(table: Table, order: str | None) -> None:
    """Give each row the title's date, and the next one once the clock has passed midnight."""
    cells = table.cells
    stated = {cell.strip() for row in table.preamble for cell in row}
    dates = [text for text in stated if is_date(text) and not split_stamp(text)[1]]
    if len(dates) != 1:
        return
    first_row = as_text(cells.head(1)).iloc[0]
    clocks = [name for name, text in first_row.items() if is_clock(text)]
    if not clocks or any(is_date(text) and not looks_numeric(text) for text in first_row):
        return
    if any(is_time_part(name) for name in cells.columns if name not in clocks):
        return
    readings = {parse_date(dates[0], one) for one in ([order] if order else ["dmy", "mdy"])} - {None}
    if len(readings) != 1:
        raise InputError(f"'{dates[0]}', above the header of {table.name}, needs --date-order dmy or --date-order mdy.")
    _, seconds, _ = split_stamps(as_text(cells[clocks[0]]))
    later = np.nan_to_num(np.round(-np.diff(seconds, prepend=seconds[0]) / DAY)).cumsum().astype("timedelta64[D]")
    table.cells = cells.assign(
        **{DATE_OF_TITLE: as_text(pd.Series(np.datetime64(readings.pop()) + later, cells.index))}
    )
    caution(f"The rows have no date, so they are taken to begin on {dates[0]}, which stands above the header.")
