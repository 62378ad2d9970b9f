"""From records in file order to sorted rows, each labelled as its period is."""

import numpy as np
import pandas as pd

from evoforecast._utils.errors import InputError
from evoforecast._utils.notes import caution, say
from evoforecast.data.reading.alignment.changing_steps import on_finest_step
from evoforecast.data.reading.alignment.grid import COARSER, FINER, Rows
from evoforecast.data.reading.alignment.repeats import without_repeats
from evoforecast.data.reading.alignment.steps import infer_frequency
from evoforecast.data.reading.options import Reading, Source
from evoforecast.data.reading.records import Records
from evoforecast.data.reading.times.clocks import on_the_clock
from evoforecast.data.reading.times.period_ends import on_the_clock_from_ends
from evoforecast.data.reading.times.signs_of_ends import runs_to_midnight
from evoforecast.data.series.frequency import DAY, step_seconds
from evoforecast.data.series.periods import labels_last_day, moment, months_per_step

HOUR = 3600
ROWS_THAT_SHOW_A_STEP = 10


def _step_of(times: pd.DatetimeIndex, usual: str | None, modelled: str | None) -> str:
    """The step between `times`. A few new rows keep the `usual` one, unless they have been resampled already."""
    if usual is None:
        return infer_frequency(times)
    if len(times) < 2:
        return usual
    inferred = infer_frequency(times)
    ratio = step_seconds(inferred) / step_seconds(usual)
    resampled = modelled is not None and step_seconds(inferred) > 0.9 * step_seconds(modelled) > step_seconds(usual)
    differs = ratio < FINER or (ratio > COARSER and (resampled or len(times) >= ROWS_THAT_SHOW_A_STEP))
    return inferred if differs else usual


def _ending_step(records: Records, options: Source, usual: str | None) -> str | None:
    """The length of the periods, if the times mark their ends."""
    if records.are_starts:
        if options.stamps == "end":
            say("--stamps end changes nothing: intervals and numbered periods say where they start.")
        return None
    if options.stamps == "start" or not (options.stamps or records.says_ends):
        return None
    step = _step_of(pd.DatetimeIndex(np.unique(records.stamped.wall)), usual, None)
    # An "end date" of a day or a month lies within it.
    within = months_per_step(step) or DAY <= step_seconds(step) < COARSER * DAY
    return step if options.stamps or not within else None


def _cut(frame: pd.DataFrame, options: Reading) -> pd.DataFrame:
    if options.start:
        frame = frame[frame.index >= moment(options.start, "start", frame.index)]
    if options.end:
        frame = frame[frame.index <= moment(options.end, "end", frame.index, end_of_period=True)]
    if frame.empty:
        raise InputError("No rows lie between --start and --end. Widen them.")
    return frame


def _follows_wall_clock(times: pd.DatetimeIndex, freq: str) -> bool:
    """Whether steps of several hours keep their local hours across a clock change."""
    step = int(step_seconds(freq))
    if times.tz is None or not HOUR < step < DAY:
        return False
    on_wall, in_time = (np.ptp(stamps.as_unit("s").asi8 % step) for stamps in (times.tz_localize(None), times))
    return on_wall == 0 < in_time


def timed_rows(
    records: Records,
    options: Source,
    zone: str | None,
    usual: str | None = None,
    modelled: str | None = None,
) -> Rows:
    """Turn records into rows in time order, with their step.

    `zone` is the local one. For new rows of a run, `usual` was its rows' step and `modelled` is its grid's.
    """
    stamped = records.stamped
    # A register is read at an instant, which neither starts nor ends a period.
    is_register = isinstance(options, Reading) and options.cumulative
    if step := None if is_register else _ending_step(records, options, usual):
        frame = on_the_clock_from_ends(stamped, step, zone)
    else:
        has_clock = bool((stamped.wall != stamped.wall.astype("datetime64[D]")).any())
        lone_midnight = (
            usual is not None and step_seconds(usual) < DAY and np.ptp(stamped.wall) == np.timedelta64(0, "s")
        )
        frame = on_the_clock(stamped, zone, has_clock or lone_midnight)
    if isinstance(options, Reading):
        frame = _cut(frame, options)
    frame = without_repeats(frame, options, records.hint)
    present = frame.dropna(how="all")
    if present.empty:
        raise InputError(f"The column '{frame.columns[0]}' has no values. Check the file, or choose another column.")
    freq = _step_of(present.index if len(present) > 1 else frame.index, usual, modelled)
    if _follows_wall_clock(present.index, freq):
        say(f"Steps of {freq} keep their local hours at a clock change, so times are taken without a zone.")
        present = present.tz_localize(None)
    if options.stamps == "start" and labels_last_day(freq):
        say("--stamps start changes nothing: a month's last day stands for the period that it ends.")
    dated = bool(months_per_step(freq)) or DAY <= step_seconds(freq) < COARSER * DAY
    rows = Rows(present, freq, dated or bool(options.stamps or is_register) or records.are_starts or records.says_ends)
    if (
        not rows.stamps_known
        and usual is None
        and step_seconds(freq) < DAY
        and runs_to_midnight(frame.index, step_seconds(freq))
    ):
        caution(
            f"The times run from {frame.index[0]:%H:%M} to a last 00:00, as if each ended its period. They are "
            "taken as starts; if they are ends, give --stamps end."
        )
    return rows if is_register or (step and step != freq) else on_finest_step(rows, bool(step), options)
