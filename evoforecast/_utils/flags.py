"""Messages are written with the command line's flags. A Python caller reads keywords instead."""

import re
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from evoforecast._utils.wording import with_singulars

KEYWORDS = {"data": "data_folder", "plugin": "plugins"}
"""The keywords that are not spelt as their flags are."""
_SWITCHES = {"cumulative", "explain", "pooled", "total", "trusted", "wide"}
_QUOTED = r"(?<!\w)'[^']*'(?!\w)"
_COMMAND = r"evoforecast fetch .*"
_WORDS = r"(?:start|end|sum|dmy|mdy|tab|ga-mlp|A,B|[A-Z]{2}-\w+)\b"
_VALUE = rf"\d+\b|[.,](?=\s|$)|{_WORDS}"
_MENTION = re.compile(rf"{_QUOTED}|{_COMMAND}|(?<![\w/-])--(?P<flag>[a-z]+(?:-[a-z]+)*)(?: (?P<value>{_VALUE}))?")
_in_shell: ContextVar[bool] = ContextVar("in_shell", default=False)


@contextmanager
def in_shell() -> Iterator[None]:
    """Leave the flags in the messages that are made within."""
    token = _in_shell.set(True)
    try:
        yield
    finally:
        _in_shell.reset(token)


def setting(flag: str, value: str) -> str:
    """Return how the reader would give a flag a value that comes from their data."""
    if _in_shell.get():
        return f"--{flag} {shlex.quote(value)}"
    return _keyword(flag, value)


def _keyword(flag: str, value: str | None) -> str:
    keyword = KEYWORDS.get(flag, flag.replace("-", "_"))
    if value is None:
        return f"{keyword}=True" if flag in _SWITCHES else f"`{keyword}`"
    if flag == "where":
        column, _, wanted = value.partition("=")
        return f"where={ {column: wanted}!r}"
    return f"{keyword}={value if value.isdigit() else repr(value)}"


def for_reader(text: str) -> str:
    """Return a message in its reader's terms. Quoted text is the user's own, and stays as it is."""
    text = with_singulars(str(text))
    if _in_shell.get():
        return text
    return _MENTION.sub(lambda found: _keyword(found["flag"], found["value"]) if found["flag"] else found[0], text)
