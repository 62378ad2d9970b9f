"""The time zone that a file states, in its time column's name or above its header."""

import datetime
import re
import zoneinfo
from collections.abc import Iterable, Iterator
from functools import cache

import pandas as pd

from evoforecast._utils.errors import unknown
from evoforecast.data.reading.formats.table import folded, name_words
from evoforecast.data.reading.times.grammar import parse_zone

COMMON_ZONES = (
    "America/Sao_Paulo", "Europe/Berlin", "Europe/London", "Europe/Athens", "America/New_York", "America/Chicago",
    "America/Denver", "America/Los_Angeles", "Australia/Sydney", "Pacific/Auckland", "America/Santiago",
)  # fmt: skip
_ABBREVIATIONS = {
    "utc": "UTC", "gmt": "UTC", "cet": "Europe/Berlin", "cest": "Europe/Berlin", "mez": "Europe/Berlin",
    "eet": "Europe/Athens", "wet": "Europe/Lisbon", "bst": "Europe/London", "ept": "America/New_York",
    "cpt": "America/Chicago", "mpt": "America/Denver", "ppt": "America/Los_Angeles", "aest": "Australia/Brisbane",
    "jst": "Asia/Tokyo",
}  # fmt: skip
_OFFSET = re.compile(r"(?:UTC|GMT)\s*([+\-\u2212]\s*\d\d?(?::?\d\d)?)", re.I)
_ZONE_KEYS = ("timezone", "tz", "zeitzone", "fusohorario", "fuso", "zonahoraria", "fuseauhoraire")
_CLOCK = re.compile(r"(?<![+\-\d])\d\d?:\d\d")


@cache
def all_zones() -> tuple[str, ...]:
    """Every zone's name, the common ones first."""
    return tuple(dict.fromkeys([*COMMON_ZONES, *sorted(zoneinfo.available_timezones())]))


def check_zone(zone: str) -> None:
    """Refuse a name that is no zone."""
    try:
        pd.Timestamp("2020-01-01", tz=zone)
    except (KeyError, ValueError, OSError):
        raise unknown("time zone", zone, all_zones()) from None


def fixed_zone(seconds: float) -> str:
    """The name of the zone that is always so far ahead of UTC."""
    return str(datetime.timezone(datetime.timedelta(seconds=seconds)))


def zone_in(text: str) -> str | None:
    """The zone that a text names: as `Europe/Oslo`, as `UTC+1`, or by an abbreviation, be it glued to a word."""
    for name in re.findall(r"[A-Z][a-z]+(?:/[\w+-]+)+", text):
        if name in all_zones():
            return name
    if offset := _OFFSET.search(text):
        return fixed_zone(parse_zone(offset[1].replace("\u2212", "-").replace(" ", "")))
    # The short ones are words too, as in "wet bulb", so they count in capitals only.
    found = [word for word in name_words(text) if word in _ABBREVIATIONS]
    found = [word for word in found if word in ("utc", "gmt", "cet", "cest") or word.upper() in text]
    if not found and folded(text).endswith(("utc", "gmt")):
        return "UTC"
    zones = sorted({_ABBREVIATIONS[word] for word in found}, key=lambda zone: zone == "UTC")
    return zones[0] if zones else None


def _labelled_values(rows: list[list[str]]) -> Iterator[tuple[str, str]]:
    """Each cell as a key, with the cell to its right and the cell below it as its possible values."""
    for row, below in zip(rows, [*rows[1:], []], strict=True):
        for place, cell in enumerate(row):
            for value in (*row[place + 1 : place + 2], *below[place : place + 1]):
                yield folded(cell), value.strip()


def _zone_above_header(rows: list[list[str]]) -> str | None:
    if not rows:
        return None
    pairs = list(_labelled_values(rows))
    for key, value in pairs:
        # Such a file keeps one offset throughout, whatever zone it names beside it.
        if key == "utcoffsetseconds" and re.fullmatch(r"-?\d{1,5}", value) and abs(int(value)) < 86_400:
            return fixed_zone(int(value))
    texts = [value for key, value in pairs if key in _ZONE_KEYS]
    # A zone beside a clock time tells when the file was made, and nothing of its rows.
    lines = (" ".join(row) for row in rows)
    texts += [line for line in lines if not _CLOCK.search(line)]
    return next(filter(None, map(zone_in, texts)), None)


def stated_zone(time_columns: Iterable[str], preamble: list[list[str]]) -> str | None:
    """The zone that the file's times are written in, if it says."""
    return next(filter(None, map(zone_in, time_columns)), None) or _zone_above_header(preamble)
