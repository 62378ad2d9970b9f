"""The grammar of one date and of one clock time."""

import datetime
import re
from contextlib import suppress
from functools import lru_cache

from evoforecast.data.reading.formats.table import words

_MONTH_NAMES = (
    "january janeiro enero januar janvier", "february fevereiro febrero februar fevrier",
    "march marco marzo marz mars mrz",
    "april abril avril", "may maio mayo mai", "june junho junio juni juin", "july julho julio juli juillet",
    "august agosto aout", "september setembro septiembre septembre", "october outubro octubre oktober octobre",
    "november novembro noviembre novembre", "december dezembro diciembre dezember decembre",
)  # fmt: skip
MONTHS = {
    form: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for form in (name, name[:3], name[:4])
    if form != "jui"
}
_FILLERS = re.compile(
    r"de|of|st|nd|rd|th|o|as|at|feira|(mon|tue|wed|thu|fri|sat|sun|seg|ter|qua|qui|sex|sab|dom)[a-z]*"
)
ZONE_HOURS = {
    "Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "BRT": -3,
    "BRST": -2, "EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7,
}  # fmt: skip

_DASH = "\u2013"
_MERIDIEM = r"\s*[AaPp]\.?\s?[Mm]\.?"
_CLOCK = rf"(?:\d{{1,2}}[:h]\d\d(?::\d\d(?:[.,]\d+)?)?(?:{_MERIDIEM})?|\d{{1,2}}(?:h|{_MERIDIEM})|\d{{4}}\s*UTC)"
_ZONE = r"(?:\s*\(?[A-Z]{1,4}\)?)?(?:\s?[+-]\d\d?(?::?\d\d)?)?"
_INTERVAL_END = rf"\s*(?:[-{_DASH}/]|to|a|até)\s*\d.*"
STAMP = rf"^(?P<date>.*?)(?:(?:^|[T\s,_-]+)(?P<clock>{_CLOCK})(?P<zone>{_ZONE})(?:{_INTERVAL_END}|\s*h)?)?$"
"""A date, a clock time or both. Of an interval, the start is kept."""
_STAMP = re.compile(STAMP)
_WHOLE_DATE = r"(?:\d{4}[./-]\d\d?[./-]\d\d?|\d\d?[./-] ?\d\d?[./-] ?(?:\d{4}|\d\d))"
_BEFORE_CLOCK = r"(?i:kl|klo|um|ore|om|godz|hour|hr)"
RESPELLINGS = (
    ("[\u00a0\u202f\u2009]", " "),
    (r"(\dT\d\d)(\d\d)(?:00)?(Z|[+-][\d:]+|)$", r"\1:\2\3"),
    (r"(\dT\d\d)(Z|[+-][\d:]+|)$", r"\1:00\2"),
    (r"^((?:19|20)\d{6})[: _](\d\d)(\d\d)(?:00)?$", r"\1 \2:\3"),
    (rf"(\d),? {_BEFORE_CLOCK}\.? ?(\d\d?) ?[-{_DASH}] ?(\d\d?)$", r"\1 \2:00 - \3:00"),
    (rf"(\d),? {_BEFORE_CLOCK}\.? ?(\d\d?[:.]\d\d)", r"\1 \2"),
    (r"(\d) ?(?:Uhr|uur)$", r"\1"),
    (rf"^({_WHOLE_DATE},?[ T]+\d\d?)\.(\d\d)\.(\d\d)", r"\1:\2:\3"),
    (rf"^({_WHOLE_DATE},?[ T]+\d\d?)\.(\d\d)\b", r"\1:\2"),
)
"""These turn other spellings into those of `STAMP`: T0930, 20240131:0930, kl. 09-10 and 09.30 after a date."""
_HOUR_LABEL = re.compile(rf"(?:[A-Za-z]{{1,4}}\s*)?(\d{{1,3}})(?:\s*[-{_DASH}]\s*\d\d?)?")
_INTERVAL = re.compile(r"\s(?:[-\u2013]|to|a|até)\s|(?<=\d{4}-\d\d-\d\d)/")


@lru_cache(maxsize=4096)
def _date_parts(text: str) -> tuple[tuple[str, ...], int | None] | None:
    """A date's numbers, and its month if that is named."""
    tokens = re.findall(r"\d+|[a-z]+", " ".join(words(_INTERVAL.split(text)[0])))
    months = [MONTHS[token] for token in tokens if token in MONTHS]
    if any(not (token.isdigit() or token in MONTHS or _FILLERS.fullmatch(token)) for token in tokens):
        return None
    return tuple(token for token in tokens if token.isdigit()), months[-1] if months else None


def _year(text: str) -> int:
    if len(text) not in (2, 4):
        raise ValueError(text)
    return int(text) + (0 if len(text) == 4 else 1900 if int(text) > 68 else 2000)


@lru_cache(maxsize=4096)
def unpadded_dates(text: str, order: str) -> list[datetime.date]:
    """Every date that digits such as 1112011 can stand for: the year comes last, and nothing parts the rest."""
    if not re.fullmatch(r"\d{2,4}(19|20)\d\d", text):
        return []
    dates, rest = [], text[:-4]
    for cut in range(max(len(rest) - 2, 1), min(len(rest), 3)):
        first, second = rest[:cut], rest[cut:]
        month, day = (first, second) if order == "mdy" else (second, first)
        # 1012011 could pad its second part, but then would have no reason to leave the first bare.
        if len(rest) == 4 or not second.startswith("0"):
            with suppress(ValueError):
                dates.append(datetime.date(int(text[-4:]), int(month), int(day)))
    return dates


def parse_date(text: str, order: str) -> datetime.date | None:
    """Parse the text of a date.

    `order` decides only what the text leaves open.
    """
    try:
        if period := re.fullmatch(r"(\d{4})[- ]?([WQ])(\d\d?)", text):
            if period[2] == "W":
                return datetime.date.fromisocalendar(int(period[1]), int(period[3]), 1)
            return datetime.date(int(period[1]), 3 * int(period[3]) - 2, 1)
        numbers, month = _date_parts(text) or ((), None)
        if len(numbers) == 1 and len(numbers[0]) == 8 and not month:
            return datetime.date.fromisoformat(numbers[0])
        year_first = bool(numbers) and (len(numbers[0]) == 4 or order == "ymd")
        year, *rest = numbers if year_first else (*numbers[-1:], *numbers[:-1])
        parts = [int(part) for part in rest]
        if month and len(parts) < 2:
            return datetime.date(_year(year), month, *parts or [1])
        if not month and len(parts) == 1 and len(year) == 4:
            return datetime.date(int(year), parts[0], 1)
        if not month and len(parts) == 2:
            return datetime.date(_year(year), *(parts if year_first or order == "mdy" else parts[::-1]))
    except (ValueError, OverflowError):
        pass
    return None


def parse_clock(text: str) -> float:
    """Seconds after midnight; 24:00 is the end of the day. NaN if it is no time of day."""
    digits = re.findall(r"\d+", re.sub(r"^(\d\d)(\d\d)", r"\1:\2", text))
    hours, minutes, seconds = (int(part) for part in [*digits, "0", "0", "0"][:3])
    if meridiem := re.search(r"([ap])\.?\s?m", text.lower()):
        hours = hours % 12 + 12 * (meridiem[1] == "p")
    total = 3600 * hours + 60 * minutes + seconds + round(float("0." + "".join(digits[3:4])))
    return total if total <= 86_400 and minutes < 60 and seconds < 60 else float("nan")


def parse_zone(text: str) -> float:
    """Seconds ahead of UTC, or NaN if the text does not say."""
    if offset := re.search(r"([+-])(\d\d?):?(\d\d)?$", text):
        return (3600 * int(offset[2]) + 60 * int(offset[3] or 0)) * (-1 if offset[1] == "-" else 1)
    return 3600 * ZONE_HOURS.get(text.strip(" ()"), float("nan"))


def hour_label(text: str) -> str | None:
    """The number in a label such as HE01, or the start of a range such as 00 - 01."""
    match = _HOUR_LABEL.fullmatch(text.strip())
    return match[1] if match else None


def split_stamp(text: str) -> tuple[str, str]:
    """The texts of the date and of the clock time; either may be empty."""
    for pattern, replacement in RESPELLINGS:
        text = re.sub(pattern, replacement, text)
    match = _STAMP.match(text.strip(" '\"="))
    return (match["date"], match["clock"] or "") if match else ("", "")


def is_date(text: str) -> bool:
    """Whether the text is a date, with or without a clock time."""
    date = split_stamp(text)[0]
    return any(parse_date(date, order) or unpadded_dates(date, order) for order in ("dmy", "mdy"))


def is_clock(text: str) -> bool:
    """Whether the text is a clock time alone."""
    date, clock = split_stamp(text)
    return bool(clock) and not date


def looks_like_time(text: str) -> bool:
    """Whether the text is a date, a clock time or both."""
    return is_date(text) or is_clock(text)
