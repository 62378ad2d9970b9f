"""How a set of files writes things, as far as the files themselves have shown it."""

from dataclasses import dataclass


@dataclass
class Conventions:
    """What one file proves serves the others of its set, and later the few new rows that `predict` reads.

    Attributes:
        decimal: The decimal mark.
        date_order: `dmy` or `mdy`.
        target: The column that is forecast.
        is_wide: Whether there is a column for each series instead.
        period_seconds: The length of the periods that a column numbers through the day.
        counted_from_one: Whether the first of those is 1.
        numbered_through_changes: Whether their numbers run straight through a clock change.
        ending_words: Words in a time column's name which say that its times end their periods.
        ending_columns: The time columns, if their values have shown that they end their periods.
        midnight_closes_day: Whether 00:00 is written under the date of the day that it ends.
        text_columns: The covariates that hold categories.
        dropped: The covariates that were offered and not kept. New rows need not have them.
        time_columns: The columns that held the time.
        series_columns: Those that named the series.
        remembered: Whether all this comes from an earlier run, and so outranks what a few rows suggest.
    """

    decimal: str | None = None
    date_order: str | None = None
    target: str | None = None
    is_wide: bool = False
    period_seconds: int | None = None
    counted_from_one: bool = False
    numbered_through_changes: bool = False
    ending_words: tuple[str, ...] = ("ending", "end", "intervalendtime", "fim", "ende")
    ending_columns: tuple[str, ...] = ()
    midnight_closes_day: bool = False
    text_columns: tuple[str, ...] = ()
    dropped: tuple[str, ...] = ()
    time_columns: tuple[str, ...] = ()
    series_columns: tuple[str, ...] = ()
    remembered: bool = False
