"""From wall-clock times to instants, so that clock changes lose and shift nothing."""

import datetime
import zoneinfo

import numpy as np
import pandas as pd

from evoforecast.errors import InputError, unknown
from evoforecast.reading.records import Records

COMMON_ZONES = (
    "America/Sao_Paulo", "Europe/Berlin", "Europe/London", "Europe/Athens", "America/New_York", "America/Chicago",
    "America/Denver", "America/Los_Angeles", "Australia/Sydney", "Pacific/Auckland", "America/Santiago",
)  # fmt: skip
_HOUR = np.timedelta64(1, "h")


def check_zone(zone: str) -> None:
    try:
        pd.Timestamp("2020-01-01", tz=zone)
    except (KeyError, ValueError, OSError):
        raise unknown(
            "time zone", zone, sorted(zoneinfo.available_timezones(), key=lambda z: z not in COMMON_ZONES)
        ) from None


def _is_repeated_hour(wall: np.ndarray, zone: str) -> np.ndarray:
    return np.asarray(pd.DatetimeIndex(wall).tz_localize(zone, "NaT", "shift_forward").isna())


def _is_skipped_hour(wall: np.ndarray, zone: str) -> np.ndarray:
    return np.asarray(pd.DatetimeIndex(wall).tz_localize(zone, np.ones(len(wall), bool), "NaT").isna())


def _second_showings(wall: np.ndarray) -> np.ndarray:
    """Rows whose time an earlier row had; in a file that runs backwards, a later one."""
    backwards = (np.diff(wall) < np.timedelta64(0)).mean() > 0.5 if len(wall) > 1 else False
    return np.asarray(pd.Index(wall).duplicated("last" if backwards else "first"))


def _with_misfiled_hour(wall: np.ndarray, zone: str) -> np.ndarray:
    """An extra hour filed under the day before or after a clock change, which lacks it, belongs to that change."""
    wall, again = wall.copy(), np.flatnonzero(_second_showings(wall))
    for shift in (24 * _HOUR, -24 * _HOUR) if 0 < len(again) < len(wall) / 1000 else ():
        for row in again[_is_repeated_hour(wall[again] + shift, zone)]:
            if (wall == wall[row] + shift).sum() == 1 and (wall == wall[row]).sum() == 2:
                wall[row] += shift
    return wall


def _zone_of_repeats(wall: np.ndarray, filled: np.ndarray) -> str | None:
    """A zone whose clock changes explain every repeated time, and whose skipped hours are all empty."""
    if not 0 < _second_showings(wall).sum() < len(wall) / 20:
        return None
    for zone in COMMON_ZONES:
        moved = _with_misfiled_hour(wall, zone)
        if (
            _is_repeated_hour(moved[_second_showings(moved)], zone).all()
            and not _is_skipped_hour(wall[filled], zone).any()
        ):
            return zone
    return None


def _zone_of_offsets(instants: pd.DatetimeIndex, offset: np.ndarray) -> str | None:
    if np.ptp(offset) == 0:
        return str(datetime.timezone(datetime.timedelta(seconds=offset[0])))
    changes = np.flatnonzero(np.diff(offset))[:500]
    probes = np.r_[changes, changes + 1, 0 : len(offset) : max(len(offset) // 200, 1)]
    for zone in (*COMMON_ZONES, *sorted(zoneinfo.available_timezones())):
        ahead = instants[probes].tz_convert(zone).tz_localize(None) - instants[probes].tz_localize(None)
        if np.array_equal(ahead.total_seconds(), offset[probes]):
            return zone
    return None


def on_the_clock(records: Records, zone: str | None, notes: list[str]) -> pd.DataFrame:
    """The values by time, in the local zone if one is given or evident. Dates without a clock have no zone."""
    wall, offset, values = records.stamps["wall"].to_numpy(), records.stamps["offset"].to_numpy(), records.values
    if (wall == wall.astype("datetime64[D]")).all():
        return values.set_axis(pd.DatetimeIndex(wall))
    if np.isfinite(offset).all():
        instants = pd.DatetimeIndex(wall - offset.astype("m8[s]"), tz="UTC")
        local = zone or records.zone or _zone_of_offsets(instants, offset) or "UTC"
        notes.append(
            f"Times state their UTC offset; the calendar follows {local}."
            + " Change that with --timezone." * (not zone)
        )
        return values.set_axis(instants.tz_convert(local))
    if np.isfinite(offset).any():
        raise InputError(
            f"Some times state a UTC offset, but {pd.Timestamp(wall[np.isnan(offset)][0])} has none. Make them alike."
        )
    present, filled = values.notna().any(axis=1).to_numpy(), (values.iloc[:, 0].fillna(0) != 0).to_numpy()
    stated = records.zone or zone
    if not stated and (stated := _zone_of_repeats(wall[present], filled[present])):
        notes.append(
            f"Repeated hours match the clock changes of {stated}, which is assumed. Change that with --timezone."
        )
    if not stated:
        return values.set_axis(pd.DatetimeIndex(wall))
    skipped = _is_skipped_hour(wall, stated)
    if (skipped & filled).any():
        raise InputError(
            f"{pd.Timestamp(wall[skipped & filled][0])} has a value, but the clocks of {stated} skip that hour. "
            "If the file ignores clock changes, leave --timezone out or give a fixed one such as Etc/GMT+3."
        )
    if skipped.any():
        notes.append(f"Dropped {skipped.sum()} empty or zero rows in hours that the clocks skip.")
    # An empty first showing of a repeated hour tells that the next one is the second.
    first_showing = _is_repeated_hour(wall, stated) & ~_second_showings(wall)
    kept = ~skipped & (present | first_showing | ~pd.Index(wall).duplicated(False))
    moved = _with_misfiled_hour(wall[kept], stated)
    notes += [
        f"The second value for {pd.Timestamp(time)} was moved a day, to the clock change."
        for time in wall[kept][moved != wall[kept]]
    ]
    times = pd.DatetimeIndex(moved).tz_localize(stated, ~_second_showings(moved))
    return values[kept].set_axis(times.tz_convert(zone or stated))
