"""How a file is to be read."""

import datetime
import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, field_validator

from evoforecast._utils.errors import unknown
from evoforecast._utils.settings import Settings
from evoforecast.data.preparing.repairs import ALL_REPAIRS
from evoforecast.data.reading.own_holidays import own_holidays


def _as_tuple(value: Any) -> Any:
    return tuple(map(str, value)) if isinstance(value, list | tuple) else () if value is None else (str(value),)


def _as_text(value: Any) -> Any:
    return str(value) if isinstance(value, int | float | datetime.date) else value


def _checked_format(form: str) -> str:
    """Refuse a format that is malformed, or that leaves a larger part of the time open."""
    codes = set(re.findall(r"%(.)", form.replace("%%", "")))
    if strangers := sorted(codes - set("YyGmbBdjUWVuwaAHIpMSfzZ")):
        raise ValueError(f"%{strangers[0]} is no code of a time. Write it as for strptime: %d.%m.%Y %H:%M.")
    has_month, has_day = bool(codes & set("mbB")), bool(codes & set("djuw"))
    lacks = {
        "year": not codes & set("YyG"),
        "month": "d" in codes and not has_month,
        "day": bool(codes & set("HI")) and not has_day,
        "weekday, such as %u": bool(codes & set("UWV")) and not codes & set("uwaA"),
        "hour": "M" in codes and not codes & set("HI"),
    }
    if missing := [part for part, is_lacking in lacks.items() if is_lacking]:
        raise ValueError(f"'{form}' has no {missing[0]}. Add it; %m is the month, and %M the minute.")
    return form


Names = Annotated[tuple[str, ...], BeforeValidator(_as_tuple)]
Text = Annotated[str, BeforeValidator(_as_text)]
Listed = Annotated[
    Text, BeforeValidator(lambda value: ",".join(map(str, value)) if isinstance(value, list | tuple) else value)
]
Aggregate = Literal["mean", "sum", "min", "max", "last", "circular"]


class Source(Settings):
    """The settings of one set of files; see docs/data.md."""

    files: Names = ()
    time: Names = ()
    known: Names = ()
    past: Names = ()
    where: dict[str, Text | list[Text]] = Field(default_factory=dict)
    rename: dict[str, str] = Field(default_factory=dict)
    timezone: str | None = None
    stamps: Literal["start", "end"] | None = None
    aggregate: dict[str, Aggregate] | Aggregate = Field(default_factory=dict)
    min_coverage: float = Field(default=0.75, ge=0, le=1)
    sheet: Text | None = None
    header_row: int | None = Field(default=None, ge=0)
    encoding: str | None = None
    separator: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    time_format: Annotated[str, AfterValidator(_checked_format)] | None = None
    missing: Names = ()
    repeats: Literal["mean", "sum", "first", "last"] | None = None
    issued: str | None = None
    delay: Text | None = None


class Reading(Source):
    """The source of the target, and further `sources` of covariates."""

    target: Listed | None = None
    by: Listed | None = None
    wide: bool | None = None
    cumulative: bool | None = None
    freq: str | None = None
    season: int | None = Field(default=None, ge=1)
    country: str | None = None
    holidays: Annotated[Names, AfterValidator(own_holidays)] | None = None
    start: Text | None = None
    end: Text | None = None
    sources: tuple[Source, ...] = ()
    rival: Names | None = None
    exclude: Names | None = None
    repairs: Names | None = None

    @property
    def repairs_made(self) -> tuple[str, ...]:
        """The kinds of `Repair` that are turned on."""
        return ALL_REPAIRS if self.repairs is None else tuple(name for name in self.repairs if name != "none")

    @field_validator("repairs")
    @classmethod
    def _check_repairs(cls, lists: tuple[str, ...] | None) -> tuple[str, ...] | None:
        names = ALL_REPAIRS if lists is None else [name.strip() for text in lists for name in text.split(",")]
        for name in names:
            if name not in (*ALL_REPAIRS, "none"):
                raise unknown("repair", name, [*ALL_REPAIRS, "none"])
        chosen = tuple(name for name in ALL_REPAIRS if name in names)
        return None if chosen == ALL_REPAIRS else chosen or ("none",)

    @field_validator("cumulative", "rival", "exclude", "holidays")
    @classmethod
    def _unset_if_false(cls, value: Any) -> Any:
        return value or None
