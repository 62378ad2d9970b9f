"""Files or a DataFrame to regular series."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from evoforecast._utils.errors import InputError
from evoforecast.data.reading.batch import Batch, Gridded
from evoforecast.data.reading.exclusion import refuse_periods_outside, without_periods
from evoforecast.data.reading.memory import SourceMemory
from evoforecast.data.reading.options import Reading
from evoforecast.data.reading.register import register_notes
from evoforecast.data.reading.times.zones import all_zones
from evoforecast.data.reading.way_out import way_out
from evoforecast.data.series import Series
from evoforecast.data.series.frequency import DAY, default_season, step_seconds
from evoforecast.data.series.holidays import holiday_notes
from evoforecast.data.series.periods import zone_name


@dataclass(frozen=True)
class Loaded:
    """A series as it was read.

    Attributes:
        series: Its values.
        name: What the data calls it, if a column names it.
        grouped: Whether it is one of a set: there are several, or `by` was given.
        notes: What was understood, assumed and dropped.
        memories: What `predict` needs of each source to read further rows alike.
        rivals: Others' forecasts, by column, laid out like the target.
    """

    series: Series
    name: str | None
    grouped: bool
    notes: list[str]
    memories: tuple[SourceMemory, ...]
    rivals: dict[str, np.ndarray] = field(default_factory=dict)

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
    try:
        batch = Batch.read(options, frame, shared_notes)
    except InputError as error:
        raise InputError(f"{error}{way_out(options) if frame is None else ''}") from None
    loaded = _load_each(batch, shared_notes, skipped)
    # Only the series that span a clock change can show the zone, but it holds for the whole file.
    zones = {zone_name(one.series.times.tz) for one in loaded if step_seconds(one.series.freq) < DAY}
    if len(zones) > 1 and not options.timezone:
        zone = next((name for name in all_zones() if name in zones and "/" in name), "UTC")
        shared_notes.append(f"Some of the series show the zone {zone}, so all are read in it.")
        loaded = _load_each(
            replace(batch, options=options.model_copy(update={"timezone": zone})), shared_notes, skipped
        )
    return loaded


def _load_each(batch: Batch, shared_notes: list[str], skipped: dict[str, str] | None) -> list[Loaded]:
    options = batch.options
    grouped = len(batch.series) > 1 or bool(options.by)
    loaded, whole = [], []
    for name, records in batch.series.items():
        notes = list(shared_notes)
        try:
            gridded = batch.gridded(records, notes)
            whole.append(_series_of(gridded, options))
            series = without_periods(whole[-1], options.exclude or ())
        except InputError as error:
            if grouped and skipped is not None:
                skipped[str(name)] = str(error)
                continue
            raise InputError(f"Series '{name}': {error}" if grouped else str(error)) from None
        notes += [] if options.cumulative else register_notes(series)
        rivals = {name: gridded.frame[name].reindex(series.times[: len(series)]).to_numpy() for name in gridded.rivals}
        loaded.append(Loaded(series, name, grouped, notes + _description(series), gridded.memories(series), rivals))
    if whole:
        refuse_periods_outside(options.exclude or (), whole)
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
        categories=gridded.categories,
        rivals=[name for name in gridded.rivals if name in gridded.known],
    )


def _description(series: Series) -> list[str]:
    count, times = len(series), series.times
    notes = list(holiday_notes(series.country, times[0].year, times[-1].year)) if series.country else []
    for name, values in (series.known | series.past).items():
        if name in series.indicators:
            continue
        if not np.fmax.reduce(values[:count]) > np.fmin.reduce(values[:count]):
            notes.append(f"'{name}' is constant or empty, so it cannot help the models.")
        elif missing := int(np.isnan(values[:count]).sum()):
            notes.append(f"'{name}' lacks {missing:,} values, which models read filled from earlier ones.")
    for name, vintages in series.vintages.items():
        notes.append(
            f"'{name}' has {len(vintages.values):,} values by issue time. Each origin reads the latest issued by then."
        )
    if excluded := int(series.is_excluded.sum()):
        notes.append(
            f"{excluded:,} steps are excluded. They count as missing, and are neither learned from nor scored."
        )
    missing = int(np.isnan(series.y).sum())
    span = f"in steps of {series.freq}, from {times[0]} to {times[count - 1]}"
    return [*notes, f"'{series.name}': {count - missing:,} values {span}; {missing:,} missing."]
