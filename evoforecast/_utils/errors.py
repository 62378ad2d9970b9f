"""How the package speaks up: its one error for bad input, its warnings and its log."""

import difflib
import logging
import warnings
from collections.abc import Callable, Iterable

from evoforecast._utils.flags import for_reader

Progress = Callable[[str, float], None]
"""Called with a stage's title and the share of it that is done."""

logger = logging.getLogger("evoforecast")
logger.addHandler(logging.NullHandler())


class InputError(ValueError):
    """Bad data or settings. The message names the cause and the fix.

    Example:
        >>> try:
        ...     evoforecast.read("absent.csv")
        ... except evoforecast.InputError as error:
        ...     print(error)
        There is no file absent.csv. Check the path.
    """

    # Tracebacks and pickles name it where users import it.
    __module__ = "evoforecast"

    def __init__(self, message: object = "", *further: object) -> None:
        super().__init__(for_reader(message) if isinstance(message, str) else message, *further)


def warn(text: str) -> None:
    """Raise a Python warning, and log it."""
    logger.warning(text)
    warnings.warn(for_reader(text), stacklevel=3)


def ignore(*_: object) -> None:
    """The callback for those who want no notes or progress."""


def unknown(kind: str, name: str, choices: Iterable[str]) -> InputError:
    """The error for a name that is not among `choices`, with the nearest one suggested."""
    names = [str(choice) for choice in choices]
    nearest = difflib.get_close_matches(name, names, n=1, cutoff=0.5)
    hint = f" Did you mean '{nearest[0]}'?" if nearest else ""
    listed = ", ".join(f"'{choice}'" for choice in names[:40]) + (", ..." if len(names) > 40 else "")
    return InputError(f"Unknown {kind} '{name}'.{hint} Choose from: {listed or 'none'}.")
