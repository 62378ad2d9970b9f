"""The one way in: a series' records onto its grid, joined to the further sources and merged with its earlier rows."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from evoforecast._utils.errors import InputError
from evoforecast._utils.notes import caution, collecting, say
from evoforecast._utils.wording import quoted
from evoforecast.data.observed import Observed
from evoforecast.data.preparing.exclusion import with_periods
from evoforecast.data.preparing.repairs import Repair
from evoforecast.data.reading.alignment.aggregation import ways_of
from evoforecast.data.reading.alignment.grid import Rows, grid_through, periods_of_rows, regularise
from evoforecast.data.reading.alignment.joining import align
from evoforecast.data.reading.batch import Batch, FurtherSource
from evoforecast.data.reading.categories import covariates_of
from evoforecast.data.reading.formats.table import split_names
from evoforecast.data.reading.issues import delay_seconds, vintages_of
from evoforecast.data.reading.merging import (
    merged_frame,
    merged_rows,
    on_clock_of,
    with_earlier_issues,
    without_part_steps,
)
from evoforecast.data.reading.options import Reading
from evoforecast.data.reading.records import Records
from evoforecast.data.reading.register import LARGEST_GAP, consumption
from evoforecast.data.reading.timing import timed_rows
from evoforecast.data.series import Series
from evoforecast.data.series.frequency import default_season, parse_frequency, step_seconds, steps_per_day
from evoforecast.data.series.periods import periods_of
from evoforecast.data.series.vintages import Vintages

STEPS_AROUND = 3
"""New rows are gridded with the earlier ones of so many steps before them, since they may share a step."""


class Gridded(NamedTuple):
    """A series with its new rows; the time of their last target value, if any; others' forecasts; and their steps."""

    observed: Observed
    last_value: pd.Timestamp | None
    rivals: pd.DataFrame
    steps: pd.DataFrame


def _in_zone(rows: Rows, zone: object) -> Rows:
    return rows._replace(frame=rows.frame.tz_convert(zone)) if zone and rows.frame.index.tz else rows


def _timed_like(earlier: Observed, records: Records, options: Reading) -> Rows:
    zone, freq = earlier.series.times.tz, earlier.series.freq
    rows = timed_rows(records, options, options.timezone, earlier.row_freq or freq, freq)
    if zone and rows.frame.index.tz is None:
        raise InputError("The model's data has a time zone, but the new data has none. Give --timezone.")
    if rows.frame.index.tz and not (zone or earlier.rows.index.tz) and steps_per_day(freq) > 1:
        raise InputError("The new data has a time zone, but the model's data had none. Run again on the new data.")
    return _in_zone(rows, zone)


def _around(rows: Rows, times: pd.DatetimeIndex, freq: str) -> Rows:
    """The rows from a few steps before the first of the `times` on."""
    margin = pd.Timedelta(seconds=STEPS_AROUND * max(step_seconds(freq), step_seconds(rows.freq)))
    return rows._replace(frame=rows.frame[rows.frame.index >= on_clock_of(times[:1], rows.frame.index)[0] - margin])


def _target_frame(rows: Rows, kept: Rows, freq: str, options: Reading, earlier: Series | None) -> pd.DataFrame:
    """The steps that the new `rows` touch, and any later ones, from all the rows that are `kept`."""
    anchor = None if earlier is None else earlier.times[-1]
    window = _around(kept, rows.frame.index, freq)
    frame = regularise(window, freq, options, anchor, lenient=bool(options.freq or options.cumulative))
    first = on_clock_of(periods_of_rows(rows).starts[:1], frame.index)[0]
    reach_back = pd.Timedelta(seconds=LARGEST_GAP * step_seconds(rows.freq) * bool(options.cumulative))
    frame = frame[periods_of(frame.index, freq).ends > first - reach_back] if kept is not rows else frame
    if options.cumulative:
        use = consumption(kept, frame.index, freq, Repair.JUMPS in options.repairs_made)
        frame = frame.assign(**{frame.columns[0]: use})
    return frame


def _without_use(series: Series, readings: Rows, since: pd.Timestamp, options: Reading) -> Series:
    """What a register's readings had given is worked out anew with the new ones, and may now be unknown."""
    with collecting():
        use = consumption(readings, series.times[: len(series)], series.freq, Repair.JUMPS in options.repairs_made)
    return replace(series, y=np.where(np.isfinite(use) & (series.times[: len(series)] >= since), np.nan, series.y))


def _summed_like_target(source: FurtherSource, options: Reading, target: pd.DataFrame) -> FurtherSource:
    """A rival forecasts the target, so it is summed up as that is, unless its source says otherwise."""
    columns, way = list(source.rows.frame.columns), ways_of(list(target.columns), options)[target.columns[0]]
    rivals = [name for name in split_names(options.rival or (), columns) if name in columns]
    if not rivals or way == "mean" or isinstance(source.options.aggregate, str):
        return source
    ways = dict.fromkeys(rivals, way) | source.options.aggregate
    return source._replace(options=source.options.model_copy(update={"aggregate": ways}))


def _joined(frame: pd.DataFrame, rows: Rows, freq: str, source: FurtherSource, earlier: Series | None) -> pd.DataFrame:
    if clash := set(source.rows.frame.columns) & set(frame.columns):
        raise InputError(f"Two sources have the column '{clash.pop()}'. Give one another name with rename.")
    if unsure := [f"'{one.frame.columns[0]}'" for one in (rows, source.rows) if not one.stamps_known]:
        say(
            f"For the join, the times of {' and '.join(unsure)} are taken to start their period. If they end it, "
            'give --stamps end, or stamps = "end" in the source.'
        )
    given, grid = source.rows, frame.index
    if earlier is not None:
        # The source may revise times before the target's new rows.
        first = max(on_clock_of(given.frame.index[:1], grid)[0], earlier.times[0])
        grid = grid_through(grid[0], freq, first, grid[0]).union(grid) if first < grid[0] else grid
        source = source._replace(rows=without_part_steps(given, source.earlier, earlier))
        given = _around(source.all_rows, grid, freq)
        given = given if len(given.frame) else source.rows
    past = covariates_of(source.records.past, given.frame)
    aligned = align(_in_zone(given, rows.frame.index.tz), past, grid, freq, source.options)
    return pd.concat([frame.reindex(aligned.index), aligned], axis=1)


def _form_of(batch: Batch, records: Records, target: str, freq: str) -> Series:
    """A series without steps, which has each covariate under its column's name."""
    options, nothing = batch.options, np.empty(0)
    sources = [(options, records), *((source.options, source.records) for source in batch.further)]
    seconds = {name: delay_seconds(source, freq) for source, one in sources for name in one.past}
    delays = {name: math.ceil(late / step_seconds(freq)) for name, late in seconds.items() if late}
    known, past = (dict.fromkeys(batch.columns(records, kind), nothing) for kind in ("known", "past"))
    season = options.season or default_season(freq)
    return Series(pd.DatetimeIndex([]), nothing, freq, season, known, past, target, options.country, delays=delays)


def _series_of(frame: pd.DataFrame, form: Series, vintages: dict[str, Vintages]) -> Series:
    columns = {name: column.to_numpy(np.float64, copy=True) for name, column in frame.items()}
    known, past = (form.columns_of(covariates) for covariates in (form.known, form.past))
    delays = {form.indicators.get(name, name): steps for name, steps in form.delays.items()}
    return replace(
        form,
        times=pd.DatetimeIndex(frame.index).as_unit("us"),
        y=columns[form.name],
        known={name: columns[name] for name in covariates_of(known, columns)},
        past={name: columns[name] for name in covariates_of(past, columns)},
        vintages=vintages,
        delays={name: steps for column, steps in delays.items() for name in covariates_of([column], columns)},
        categories={column: covariates_of([column], columns) for column in (*known, *past) if column not in columns},
    )


def _matched(wanted: list[str], given: list[str], kind: str) -> dict[str, str]:
    """The model's name for a column that has another. A lone stranger can stand only for the lone absent one."""
    absent = [name for name in wanted if name not in given]
    strangers = [name for name in given if name not in wanted]
    if not absent:
        if strangers:
            caution(f"The model has no {kind} covariate {quoted(strangers)}, so it is not used.")
        return {}
    if len(absent) == len(strangers) == 1:
        caution(f"The column '{strangers[0]}' is read as the model's {kind} covariate '{absent[0]}'.")
        return {strangers[0]: absent[0]}
    if kind == "known" and not strangers:
        return {}
    raise InputError(
        f"The model needs the {kind} covariates {quoted(wanted)}, but got {quoted(given)}. "
        "Give the same, or name them with rename."
    )


def _model_names(batch: Batch, records: Records, series: Series) -> dict[str, str]:
    names = {records.stamped.values.columns[0]: series.name}
    for kind in ("known", "past"):
        names |= _matched(series.columns_of(getattr(series, kind)), batch.columns(records, kind), kind)
    return names


def grid_series(batch: Batch, records: Records, earlier: Observed | None = None) -> Gridded:
    """Put one series' records on a grid of their own, or on that of its `earlier` rows and over them."""
    options, text_columns = batch.options, batch.conventions.text_columns
    if earlier is None:
        rows = timed_rows(records.with_indicators(), options, options.timezone)
        freq = parse_frequency(options.freq) if options.freq else rows.main_freq or rows.freq
        form, stored, names, before = _form_of(batch, records, rows.frame.columns[0], freq), None, {}, None
    else:
        form = stored = earlier.series
        freq, names = stored.freq, _model_names(batch, records, stored)
        rows = _timed_like(earlier, records.with_indicators(), options)
        # Until they are on the grid, the rows go by the new table's names, as the settings do.
        before = Rows(
            earlier.rows.rename(columns={own: new for new, own in names.items()}), str(earlier.row_freq), True
        )
        rows = rows if options.cumulative else without_part_steps(rows, before, stored)
    kept = merged_rows(before, rows, text_columns)
    frame = _target_frame(rows, kept, freq, options, stored)
    if stored is not None and before and options.cumulative and kept is not rows:
        stored = _without_use(stored, before, frame.index[0], options)
    is_shown = not options.cumulative and kept.freq == freq and kept.frame.index.isin(frame.index).all()
    last_value = frame.iloc[:, 0].last_valid_index() if kept is rows else _last_value(frame, rows, freq, options)
    further = [_summed_like_target(source, options, frame) for source in batch.further]
    for source in further:
        frame = _joined(frame, rows, freq, source, stored)
    rivals = [name for name in (*records.rivals, *split_names(options.rival or (), list(frame))) if name in frame]
    frame = frame.rename(columns=names)
    whole = frame if stored is None else merged_frame(stored, frame)
    if whole[form.name].isna().all():
        raise InputError(f"The column '{form.name}' has no values. Give its history, or choose another with --target.")
    series = _series_of(whole, form, _vintages(further, options, whole.index, freq, names))
    if stored is None:
        series = replace(series, rivals=[name for name in dict.fromkeys(rivals) if name in series.known])
    else:
        series = with_earlier_issues(series, stored, frame)
    if stored is not None and options.holidays and not stored.has_holidays:
        caution("The model has learned from no holidays, so it heeds these only after an update.")
    only_scored = [name for name in rivals if name not in (*series.known, *series.past)]
    kept_rows = kept.frame.drop(columns=only_scored, errors="ignore").rename(columns=names)
    observed = Observed(
        with_periods(series, options.exclude or ()).with_holidays(options.holidays or ()),
        kept_rows[:0] if is_shown else kept_rows,
        kept.freq,
    )
    return Gridded(observed, last_value, frame.filter(list(dict.fromkeys(rivals))), frame)


def with_steps(earlier: Observed, steps: pd.DataFrame, rows: pd.DataFrame, issued: pd.DataFrame) -> Observed:
    """Lay what has been gridded before over a series: steps, the rows behind them, and covariates' issues.

    `issued` has a covariate's `name`, a `time`, the steps `before` it at which the value came, and the `value`.
    """
    stored = earlier.series
    with collecting():
        whole = merged_frame(stored, steps.reindex(columns=list(dict.fromkeys([stored.name, *steps]))))
        positions = issued.assign(at=whole.index.get_indexer(issued["time"]))
        vintages = {
            str(name): Vintages.of(
                *(column.to_numpy() for column in (one["at"], one["at"] - one["before"], one["value"]))
            )
            for name, one in positions.groupby("name")
        }
        series = with_earlier_issues(_series_of(whole, stored, vintages), stored, steps)
    kept = Rows(earlier.rows, str(earlier.row_freq), True)
    kept = merged_rows(kept, kept._replace(frame=rows), stored.categories) if len(rows) else kept
    return Observed(series, kept.frame, earlier.row_freq)


def _last_value(frame: pd.DataFrame, rows: Rows, freq: str, options: Reading) -> pd.Timestamp | None:
    """The last step with a value that the new rows have a part in. A register's last reading begins none."""
    if (last := rows.frame.iloc[:, 0].last_valid_index()) is None:
        return None
    starts, [end] = periods_of(frame.index, freq).starts, on_clock_of(pd.DatetimeIndex([last]), frame.index)
    return frame.iloc[:, 0][starts < end if options.cumulative else starts <= end].last_valid_index()


def _vintages(
    further: list[FurtherSource], options: Reading, grid: pd.DatetimeIndex, freq: str, names: dict[str, str]
) -> dict[str, Vintages]:
    found: dict[str, Vintages] = {}
    for source in (source for source in further if source.records.issued):
        zone = source.options.timezone or options.timezone
        found |= vintages_of(source.records, source.options, source.rows.freq, zone, grid, freq)
    return {names.get(name, name): issues for name, issues in found.items()}
