"""From wall-clock times to instants, so that clock changes lose and shift nothing."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from evoforecast._utils.errors import InputError
from evoforecast._utils.notes import caution, say
from evoforecast.data.reading.times.zones import COMMON_ZONES, all_zones, fixed_zone

_DAY = np.timedelta64(1, "D")
_NO_TIME = np.timedelta64(0, "s")


class Stamped(NamedTuple):
    """Rows as the file has them.

    Attributes:
        wall: What the clock shows in each row.
        offset: Seconds ahead of UTC; NaN where none is stated.
        values: The numbers, the target first.
        zone: The zone that the file says it is written in.
    """

    wall: np.ndarray
    offset: np.ndarray
    values: pd.DataFrame
    zone: str | None

    @property
    def present(self) -> np.ndarray:
        """Rows that have any value."""
        return self.values.notna().any(axis=1).to_numpy()

    @property
    def filled(self) -> np.ndarray:
        """Rows whose first value is neither missing nor zero."""
        return (self.values.iloc[:, 0].fillna(0) != 0).to_numpy()


def _is_repeated_hour(wall: np.ndarray, zone: str) -> np.ndarray:
    return np.asarray(pd.DatetimeIndex(wall).tz_localize(zone, "NaT", "shift_forward").isna())


def _is_skipped_hour(wall: np.ndarray, zone: str) -> np.ndarray:
    return np.asarray(pd.DatetimeIndex(wall).tz_localize(zone, np.ones(len(wall), bool), "NaT").isna())


def are_clock_changes(wall: np.ndarray, zone: str | None) -> bool:
    """Tell whether all the times lie in hours that the clocks repeat, in `zone` or else in a common one."""
    return any(_is_repeated_hour(wall, candidate).all() for candidate in ([zone] if zone else COMMON_ZONES))


def _runs_backwards(wall: np.ndarray) -> bool:
    return len(wall) > 1 and bool((np.diff(wall) < _NO_TIME).mean() > 0.5)


def _repeats(wall: np.ndarray) -> np.ndarray:
    """Rows whose time an earlier row had; in a file that runs backwards, a later one."""
    return np.asarray(pd.Index(wall).duplicated("last" if _runs_backwards(wall) else "first"))


def _second_showings(wall: np.ndarray, zone: str) -> np.ndarray:
    """Rows that come after the clocks went back, even where the file begins within the repeated hour."""
    second = _repeats(wall).copy()
    repeated = _is_repeated_hour(wall, zone)
    if repeated[0] and not repeated.all() and not _runs_backwards(wall):
        opening = int(repeated.argmin())
        jumps = np.flatnonzero(np.diff(wall[:opening]) < _NO_TIME)
        if len(jumps) or not second[:opening].any():
            second[jumps[0] + 1 if len(jumps) else 0 : opening] = True
    return second


def _with_misfiled_hour(wall: np.ndarray, zone: str) -> np.ndarray:
    """An extra hour filed under the day before or after a clock change, which lacks it, belongs to that change."""
    wall = wall.copy()
    again = np.flatnonzero(_repeats(wall))
    if not 0 < len(again) < len(wall) / 1000:
        return wall
    for shift in (_DAY, -_DAY):
        for row in again[_is_repeated_hour(wall[again] + shift, zone)]:
            if (wall == wall[row] + shift).sum() == 1 and (wall == wall[row]).sum() == 2:
                wall[row] += shift
    return wall


def misfits(rows: Stamped, zone: str) -> int:
    """How many rows the zone's clock changes do not explain: other repeated times, and values in skipped hours."""
    moved = _with_misfiled_hour(rows.wall[rows.present], zone)
    repeated_elsewhere = ~_is_repeated_hour(moved[_repeats(moved)], zone)
    return int(repeated_elsewhere.sum() + _is_skipped_hour(rows.wall[rows.filled], zone).sum())


def zone_of_repeats(rows: Stamped) -> str | None:
    """A common zone whose clock changes explain every repeated time, if there are any."""
    wall = rows.wall[rows.present]
    if not 0 < _repeats(wall).sum() < len(wall) / 20:
        return None
    return next((zone for zone in COMMON_ZONES if not misfits(rows, zone)), None)


def _instants(wall: np.ndarray, offset: np.ndarray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(wall - offset.astype("m8[s]"), tz="UTC")


def _zone_of_offsets(wall: np.ndarray, offset: np.ndarray) -> str | None:
    if np.ptp(offset) == 0:
        return fixed_zone(offset[0])
    changes = np.flatnonzero(np.diff(offset))[:500]
    probes = np.r_[changes, changes + 1, 0 : len(offset) : max(len(offset) // 200, 1)]
    instants = _instants(wall[probes], offset[probes])
    for zone in all_zones():
        if np.array_equal(instants.tz_convert(zone).tz_localize(None), wall[probes]):
            return zone
    return None


def _written_zone(rows: Stamped, zone: str | None) -> str | None:
    """The zone of the times that state no offset."""
    labelled = np.isfinite(rows.offset)
    if rows.zone or zone:
        return rows.zone or zone
    if not labelled.any():
        found, evidence = zone_of_repeats(rows), "Repeated hours"
    elif np.ptp(rows.offset[labelled]) and (found := _zone_of_offsets(rows.wall[labelled], rows.offset[labelled])):
        evidence = "The offsets that some times state"
    else:
        raise InputError(
            f"Some times state a UTC offset, but {pd.Timestamp(rows.wall[~labelled][0])} has none. "
            "Name the zone of those with --timezone."
        )
    if found:
        say(f"{evidence} match the clock changes of {found}, which is assumed. Change that with --timezone.")
    return found


def _localised(rows: Stamped, zone: str) -> pd.DataFrame:
    wall = rows.wall
    unlabelled = np.isnan(rows.offset)
    skipped = _is_skipped_hour(wall, zone) & unlabelled
    if (refused := skipped & rows.filled).any():
        raise InputError(
            f"{pd.Timestamp(wall[refused][0])} has a value, but the clocks of {zone} skip that hour. If times end "
            "their interval, give --stamps end. If the file ignores clock changes, leave --timezone out or give a "
            "fixed one such as Etc/GMT+3."
        )
    if skipped.any():
        caution(f"Dropped {skipped.sum()} empty or zero rows in hours that the clocks skip.")
    # An empty first showing of a repeated hour tells that the next one is the second.
    first_showing = _is_repeated_hour(wall, zone) & ~_repeats(wall)
    kept = ~skipped & (rows.present | first_showing | ~pd.Index(wall).duplicated(False))
    moved = _with_misfiled_hour(wall[kept], zone)
    for time in wall[kept][moved != wall[kept]]:
        caution(f"The second value for {pd.Timestamp(time)} was moved a day, to the clock change.")
    times = pd.DatetimeIndex(moved).tz_localize(zone, ~_second_showings(moved, zone), "NaT")
    if not unlabelled.all():
        stated = _instants(moved, np.nan_to_num(rows.offset[kept])).tz_convert(zone)
        times = times.where(unlabelled[kept], stated)
    return rows.values[kept].set_axis(times)


def on_the_clock(rows: Stamped, zone: str | None, has_clock: bool) -> pd.DataFrame:
    """The values by time, in the local `zone` if one is given or evident. Dates without a clock have no zone."""
    if not has_clock:
        return rows.values.set_axis(pd.DatetimeIndex(rows.wall))
    if np.isfinite(rows.offset).all():
        local = zone or rows.zone or _zone_of_offsets(rows.wall, rows.offset) or "UTC"
        advice = "" if zone else " Change that with --timezone."
        say(f"Times state their UTC offset; the calendar follows {local}.{advice}")
        return rows.values.set_axis(_instants(rows.wall, rows.offset).tz_convert(local))
    written = _written_zone(rows, zone)
    if written is None:
        return rows.values.set_axis(pd.DatetimeIndex(rows.wall))
    if rows.zone:
        say(f"The file says that its times are in {written}; the calendar follows {zone or written}.")
    return _localised(rows, written).tz_convert(zone or written)
