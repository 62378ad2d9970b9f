"""Files or a DataFrame to regular series."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from evoforecast.errors import InputError
from evoforecast.reading.batch import Batch, Gridded
from evoforecast.reading.memory import SourceMemory
from evoforecast.reading.options import Reading
from evoforecast.series import Series
from evoforecast.series.frequency import default_season
from evoforecast.series.holidays import holiday_notes


@dataclass(frozen=True)
class Loaded:
    """A series as it was read.

    Attributes:
        series: Its values.
        name: What the data calls it, if a column names it.
        grouped: Whether it is one of a set: there are several, or `by` was given.
        notes: What was understood, assumed and dropped.
        memories: What `predict` needs of each source to read further rows alike.
    """

    series: Series
    name: str | None
    grouped: bool
    notes: list[str]
    memories: tuple[SourceMemory, ...]

    @property
    def group(self) -> str | None:
        """The series' name, if it is one of a set."""
        return self.name if self.grouped else None


def read_series(
    options: Reading, frame: pd.DataFrame | None = None, skipped: dict[str, str] | None = None
) -> list[Loaded]:
    """One series, or one for each value of the `by` column. All are checked before any is returned.

    Given `skipped`, one of several that cannot be read is put there with the reason, and the others go on.
    """
    shared_notes: list[str] = []
    batch = Batch.read(options, frame, shared_notes)
    grouped = len(batch.series) > 1 or bool(options.by)
    loaded = []
    for name, records in batch.series.items():
        notes = list(shared_notes)
        try:
            gridded = batch.gridded(records, notes)
            series = _series_of(gridded, options)
        except InputError as error:
            if grouped and skipped is not None:
                skipped[str(name)] = str(error)
                continue
            raise InputError(f"Series '{name}': {error}" if grouped else str(error)) from None
        loaded.append(Loaded(series, name, grouped, notes + _description(series), gridded.memories(series)))
    return loaded


def _series_of(gridded: Gridded, options: Reading) -> Series:
    frame, name = gridded.frame, gridded.frame.columns[0]
    observed = np.flatnonzero(frame[name].notna())
    if not len(observed):
        raise InputError(f"The column '{name}' has no values. Choose another with --target.")
    first, count = observed[0], observed[-1] + 1 - observed[0]
    frame = frame.iloc[first:] if gridded.known else frame.iloc[first : first + count]
    times = pd.DatetimeIndex(frame.index).as_unit("us")
    return Series(
        times,
        frame[name].to_numpy(np.float64, copy=True)[:count],
        gridded.freq,
        options.season or default_season(gridded.freq),
        {column: frame[column].to_numpy(np.float64, copy=True) for column in gridded.known},
        {column: frame[column].to_numpy(np.float64, copy=True)[:count] for column in gridded.past},
        name,
        options.country,
        vintages=gridded.vintages(times),
        delays=gridded.delays,
    )


def _description(series: Series) -> list[str]:
    count, times = len(series), series.times
    notes = list(holiday_notes(series.country, times[0].year, times[-1].year)) if series.country else []
    for name, values in (series.known | series.past).items():
        if not np.fmax.reduce(values[:count]) > np.fmin.reduce(values[:count]):
            notes.append(f"'{name}' is constant or empty, so it cannot help the models.")
        elif missing := int(np.isnan(values[:count]).sum()):
            notes.append(f"'{name}' lacks {missing:,} values, which models read filled from earlier ones.")
    for name, vintages in series.vintages.items():
        notes.append(
            f"'{name}' has {len(vintages.values):,} values by issue time. Each origin reads the latest issued by then."
        )
    missing = int(np.isnan(series.y).sum())
    span = f"in steps of {series.freq}, from {times[0]} to {times[count - 1]}"
    return [*notes, f"'{series.name}': {count - missing:,} values {span}; {missing:,} missing."]
