"""The days off that a user gives."""

import datetime
import re
from pathlib import Path

_DAY = re.compile(r"(\d{4}-)?(\d\d-\d\d)([ T]00:00(:00[.\d]*)?)?")
_FORMS = "Give dates such as 2024-05-02, days of every year such as 12-24, or a file with one of those on each line."


def _day(text: str) -> str:
    try:
        if found := _DAY.fullmatch(text):
            datetime.date.fromisoformat((found[1] or "2000-") + found[2])
            return (found[1] or "") + found[2]
    except ValueError:
        pass
    raise ValueError(f"'{text}' is neither a day nor a file. {_FORMS}")


def _days_in(path: Path) -> list[str]:
    """The first cell of each line. A header and comments have no digit at their start."""
    lines = path.read_text("utf-8-sig", "replace").splitlines()
    cells = [re.split(r"[,;\t ]", line.strip())[0].strip('"') for line in lines]
    if not (days := [_day(cell) for cell in cells if cell[:1].isdigit()]):
        raise ValueError(f"No line of {path} begins with a day. {_FORMS}")
    return days


def own_holidays(lists: tuple[str, ...]) -> tuple[str, ...]:
    """Return the days in comma-separated lists and in files, each once and in order."""
    days = []
    for text in (part.strip() for one in lists for part in one.split(",") if part.strip()):
        days += _days_in(Path(text)) if Path(text).is_file() else [_day(text)]
    return tuple(sorted(set(days)))
