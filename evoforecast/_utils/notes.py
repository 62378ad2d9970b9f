"""Notes on what was guessed, filled, skipped or doubted. Like a warning, a note finds its own way to the caller."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from enum import StrEnum
from typing import Self

from evoforecast._utils.errors import logger
from evoforecast._utils.flags import for_reader

MOST_LISTED = 10


class Category(StrEnum):
    """What kind of thing a note tells."""

    INFO = "info"
    CAUTION = "caution"
    CHECK = "check"
    FAILURE = "failure"
    ADVICE = "advice"


class Note(str):
    """A sentence for the user, which is text and also has a category.

    Attributes:
        category: `info` for what was understood or done; `caution` where values were dropped, merged, moved or
            filled; `check` for what looks wrong in the latest rows; `failure` where a model or a series gave no
            result; `advice` on whether to search again.

    Example:
        >>> notes = []
        >>> _ = evoforecast.read("load.csv", notify=notes.append)
        >>> [note for note in notes if note.category == "caution"]
        []
    """

    __module__ = "evoforecast"
    category: Category

    def __new__(cls, text: str, category: str = Category.INFO) -> Self:
        note = super().__new__(cls, for_reader(text))
        note.category = Category(category)
        return note

    def __reduce__(self) -> tuple[type, tuple[str, str]]:
        return Note, (str(self), self.category.value)

    def after(self, prefix: str) -> "Note":
        """Return a note of the same category, with `prefix` before its text."""
        return Note(prefix + self, self.category)

    def about(self, series: str | None) -> "Note":
        """Return the note with the name of its series before it, if that has one."""
        return self if series is None else self.after(f"Series '{series}': ")


Notify = Callable[[Note], object]
"""Called with each note."""
_collector: ContextVar[list[Note] | None] = ContextVar("collector", default=None)


def pass_on(notes: Iterable[Note]) -> None:
    """Hand notes to the innermost `collecting`."""
    if (collected := _collector.get()) is not None:
        collected.extend(notes)


def say(text: str, category: Category = Category.INFO) -> None:
    """Make a note."""
    pass_on([Note(text, category)])


def caution(text: str) -> None:
    """Note that values were dropped, merged, moved or filled."""
    say(text, Category.CAUTION)


def say_failure(text: str) -> None:
    """Note that a model or a series gave no result."""
    say(text, Category.FAILURE)


@contextmanager
def collecting() -> Iterator[list[Note]]:
    """Gather the notes that are made within. They go no further, unless they are passed on."""
    notes: list[Note] = []
    token = _collector.set(notes)
    try:
        yield notes
    finally:
        _collector.reset(token)


@contextmanager
def about(series: str | None) -> Iterator[None]:
    """Name the series in each note that is made within."""
    with collecting() as notes:
        yield
    pass_on(note.about(series) for note in notes)


@contextmanager
def telling(notify: Notify) -> Iterator[list[Note]]:
    """Gather notes, and at the end log each distinct one and call `notify` with it."""
    with collecting() as notes:
        yield notes
    for note in distinct(notes):
        logger.info(note)
        notify(note)


def distinct(notes: Iterable[Note]) -> list[Note]:
    """Return each note once."""
    return list(dict.fromkeys(notes))


def cautions(notes: Iterable[Note]) -> list[Note]:
    """Return those of that category."""
    return [note for note in notes if note.category == Category.CAUTION]


def at_most(notes: Sequence[Note], most: int = MOST_LISTED) -> list[Note]:
    """Return the first notes, and a count of the others."""
    if len(notes) <= most:
        return list(notes)
    return [*notes[:most], Note(f"There are {len(notes) - most:,} more such notes.", notes[most].category)]
