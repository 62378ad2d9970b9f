"""Files or a DataFrame to regular series."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from evoforecast._utils.errors import InputError
from evoforecast._utils.notes import Note, at_most, collecting, pass_on, say
from evoforecast.data.history import History
from evoforecast.data.preparing.categories import RARE, Categories
from evoforecast.data.preparing.exclusion import refuse_periods_outside
from evoforecast.data.reading.batch import Batch, DataSource
from evoforecast.data.reading.gridding import grid_series
from evoforecast.data.reading.options import Reading
from evoforecast.data.reading.register import note_register
from evoforecast.data.reading.times.zones import all_zones
from evoforecast.data.reading.way_out import way_out
from evoforecast.data.series import Series
from evoforecast.data.series.frequency import DAY, step_seconds
from evoforecast.data.series.holidays import holiday_notes
from evoforecast.data.series.periods import zone_name

SHORTEST_MONTH = 28 * DAY


@dataclass(frozen=True)
class Loaded:
    """A series as it was read, or all the series of a pooled run.

    Attributes:
        history: Its values.
        name: What the data calls it, if a column names it.
        grouped: Whether it is one of a set: there are several, or `by` was given.
        notes: What was understood, assumed and dropped.
        source: What `predict` needs to read further rows alike.
        rivals: Others' forecasts, by column, laid out like the target.
    """

    history: History
    name: str | None
    grouped: bool
    notes: list[Note]
    source: DataSource
    rivals: dict[str, np.ndarray] = field(default_factory=dict)

    @property
    def series(self) -> Series:
        """The values, less any that are excluded."""
        return self.history.series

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
    try:
        with collecting() as shared_notes:
            batch = Batch.read(options, frame)
    except InputError as error:
        raise InputError(f"{error}{way_out(options) if frame is None else ''}") from None
    loaded = _load_each(batch, batch.source(), shared_notes, skipped)
    # Only the series that span a clock change can show the zone, but it holds for the whole file.
    zones = {zone_name(one.series.times.tz) for one in loaded if step_seconds(one.series.freq) < DAY}
    if len(zones) > 1 and not options.timezone:
        zone = next((name for name in all_zones() if name in zones and "/" in name), "UTC")
        shared_notes.append(Note(f"Some of the series show the zone {zone}, so all are read in it."))
        in_zone = replace(batch, options=options.model_copy(update={"timezone": zone}))
        loaded = _load_each(in_zone, batch.source(), shared_notes, skipped)
    return loaded


def _load_each(
    batch: Batch, source: DataSource, shared_notes: list[Note], skipped: dict[str, str] | None
) -> list[Loaded]:
    options, gridded, notes = batch.options, {}, {}
    grouped = len(batch.series) > 1 or bool(options.by)
    for name, records in batch.series.items():
        try:
            with collecting() as notes[name]:
                gridded[name] = grid_series(batch, records)
        except InputError as error:
            if not grouped or skipped is None:
                raise InputError(f"Series '{name}': {error}" if grouped else str(error)) from None
            skipped[str(name)] = str(error)
    if not gridded:
        return []
    whole = History.of({name: one.observed for name, one in gridded.items()})
    refuse_periods_outside(options.exclude or (), [one.series for one in whole.observed.values()])
    loaded = []
    for name, (observed, _, rivals, _) in gridded.items():
        alone = History.of({name if grouped else None: observed}, options.repairs_made)
        history = replace(alone, categories=whole.categories)
        with collecting() as described:
            _describe(history.series, whole.categories, options)
        times = history.series.times[: len(history.series)]
        laid_out = {column: values.reindex(times).to_numpy() for column, values in rivals.items()}
        said = [*shared_notes, *notes[name], *described]
        loaded.append(Loaded(history, name, grouped, said, replace(source, series_name=name), laid_out))
    return loaded


def _describe(series: Series, categories: Categories, options: Reading) -> None:
    count, times = len(series), series.times
    if not options.cumulative:
        note_register(series)
    for text in holiday_notes(series.country, times[0].year, times[-1].year) if series.country else ():
        say(text)
    if series.has_holidays and step_seconds(series.freq) >= SHORTEST_MONTH:
        say("At steps of a month or more, holidays count only through the time of year.")
    for column, shares in categories.shares.items():
        rare = categories.rare[column]
        labels = sorted(shares.keys() - {RARE}, key=lambda label: (-shares[label], label))
        examples = ", ".join(f"'{label}'" for label in labels[:3])
        merged = f"; the {len(rare)} rarest count as one" if rare else ""
        say(f"'{column}' is read as {len(labels) + len(rare)} categories, such as {examples}{merged}.")
        if len(labels) == 1:
            say(f"'{column}' is constant or empty, so it cannot help the models.")
    numeric = {
        name: values[:count] for name, values in (series.known | series.past).items() if name not in series.indicators
    }
    constant = [name for name, values in numeric.items() if not np.fmax.reduce(values) > np.fmin.reduce(values)]
    gaps = {name: int(np.isnan(values).sum()) for name, values in numeric.items() if name not in constant}
    texts = [f"'{name}' is constant or empty, so it cannot help the models." for name in constant]
    texts += [
        f"'{name}' lacks {lacks:,} values, which models read filled from earlier ones."
        for name, lacks in gaps.items()
        if lacks
    ]
    pass_on(at_most([Note(text) for text in texts]))
    for name, vintages in series.vintages.items():
        say(f"'{name}' has {len(vintages.values):,} values by issue time. Each origin reads the latest issued by then.")
    if excluded := int(series.is_excluded.sum()):
        say(f"{excluded:,} steps are excluded. They count as missing, and are neither learned from nor scored.")
    missing = int(np.isnan(series.y).sum())
    span = f"in steps of {series.freq}, from {times[0]} to {series.last_time}"
    say(f"'{series.name}': {count - missing:,} values {span}; {missing:,} missing.")
