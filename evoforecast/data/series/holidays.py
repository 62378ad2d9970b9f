"""A country's holidays, further days off, and what to say where they are known only in part.

A further day is text: a date, a day of every year such as `12-24`, or `CATEGORY:NAME` for one that the package
`holidays` lists outside the public ones.
"""

import datetime
import re
from calendar import isleap
from collections import Counter
from functools import cache, lru_cache
from typing import Any

import numpy as np

from evoforecast._utils.errors import InputError, unknown

WEEKLY_REST_DAYS = 40
"""A name that recurs this often in a year is a weekday, such as Sweden's Sundays, and no holiday."""
REGIONAL_SHARE = 0.8
"""With less than this share of its typical region's holidays, a country needs its region named."""
_CARNIVAL_AND_CORPUS_CHRISTI = (-48, -47, 60)
"""Days from Easter. They are optional by Brazilian law, but the country stops for them."""


WORKING_WEEKENDS = "working weekends"
"""Among the further days, this says that weekends which a country declares to be working days count as such."""


def _library_calendar(country: str, years: range, category: str = "public") -> Any:
    import holidays

    code, _, region = country.partition("-")
    # The names of further days are stored, so they must not follow the machine's language.
    options: dict[str, Any] = {} if category == "public" else {"categories": category, "language": "en_US"}
    try:
        national = holidays.country_holidays(code.upper(), years=years, **options)
    except NotImplementedError:
        raise InputError(f"No holidays are known for '{country}'. Use an ISO code such as BR, DE or BR-SP.") from None
    if not region:
        return national
    regions = {name.casefold(): name for name in (*national.subdivisions, *national.subdivisions_aliases)}
    try:
        return holidays.country_holidays(code.upper(), regions.get(region.casefold(), region.upper()), years, **options)
    except NotImplementedError:
        raise unknown(f"subdivision of {code.upper()}", region, national.subdivisions) from None


@cache
def holiday_dates(country: str, first_year: int, last_year: int) -> np.ndarray:
    """Holidays of `BR` or, with a subdivision, `BR-SP`."""
    from dateutil.easter import easter

    years = range(first_year, last_year + 1)
    calendar = _library_calendar(country, years)
    counts = Counter((date.year, name) for date, name in calendar.items())
    dates = np.array(
        [date for date, name in calendar.items() if counts[date.year, name] < WEEKLY_REST_DAYS], "datetime64[D]"
    )
    if calendar.country == "BR":
        easters = np.array([easter(year) for year in years], "datetime64[D]")
        dates = np.concatenate([dates, *(easters + np.timedelta64(days, "D") for days in _CARNIVAL_AND_CORPUS_CHRISTI)])
    return np.unique(dates)


@cache
def unofficial_days(country: str, first_year: int, last_year: int) -> dict[str, np.ndarray]:
    """Return the dates of each day that the country may keep though it is no public holiday, by `CATEGORY:NAME`."""
    found: dict[str, list[datetime.date]] = {}
    for category in sorted(set(_library_calendar(country, range(0)).supported_categories) - {"public"}):
        for date, name in _library_calendar(country, range(first_year, last_year + 1), category).items():
            found.setdefault(f"{category}:{name}", []).append(date)
    return {name: np.array(sorted(dates), "datetime64[D]") for name, dates in found.items()}


def working_weekends(country: str, first_year: int, last_year: int) -> np.ndarray:
    """Return the Saturdays and Sundays on which the country works, as China does around its festivals."""
    return np.array(sorted(_library_calendar(country, range(first_year, last_year + 1)).weekend_workdays), "M8[D]")


@lru_cache(maxsize=64)
def days_off(country: str | None, further: tuple[str, ...], first_year: int, last_year: int) -> np.ndarray:
    """Return the dates of the country's holidays, and of the further days."""
    dates = list(holiday_dates(country, first_year, last_year)) if country else []
    for day in further:
        if re.fullmatch(r"\d{4}-\d\d-\d\d", day):
            dates.append(np.datetime64(day))
        elif re.fullmatch(r"\d\d-\d\d", day):
            years = [year for year in range(first_year, last_year + 1) if day != "02-29" or isleap(year)]
            dates += [np.datetime64(f"{year:04}-{day}") for year in years]
        elif country and day != WORKING_WEEKENDS:
            dates += list(unofficial_days(country, first_year, last_year).get(day, ()))
    return np.unique(np.array(dates, "datetime64[D]"))


@cache
def holiday_notes(country: str, first_year: int, last_year: int) -> tuple[str, ...]:
    """What the holidays of these years lack."""
    calendar = _library_calendar(country, range(0))
    notes = []
    if first_year < calendar.start_year or last_year > calendar.end_year:
        notes.append(
            f"Holidays of {country} are known for {calendar.start_year}-{calendar.end_year} only; "
            "other years are taken to have none."
        )
    if "-" not in country and calendar.subdivisions:
        year = min(max(last_year, calendar.start_year), calendar.end_year)
        national = len(holiday_dates(country, year, year))
        regional = [len(holiday_dates(f"{country}-{region}", year, year)) for region in calendar.subdivisions]
        if national < REGIONAL_SHARE * np.median(regional):
            notes.append(
                f"Only {national} holidays a year hold for all of {country}; most of its regions have more. "
                f"Name one, as in --country {country}-{calendar.subdivisions[0]}."
            )
    return tuple(notes)
