"""What the terminal shows. Results go to standard output; notes and progress to standard error."""

import datetime
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import TYPE_CHECKING

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskID, TaskProgressColumn, TextColumn, TimeRemainingColumn
from rich.table import Table
from rich.text import Text

if TYPE_CHECKING:
    import pandas as pd


def note(text: str) -> None:
    print(text, file=sys.stderr)


class Bars:
    """A bar for each stage, with the time remaining. In a log, a line for each stage, and for each tenth of a sweep."""

    def __init__(self, bars: Progress) -> None:
        self._bars, self._started = bars, time.monotonic()
        self._tasks: dict[str, TaskID] = {}
        self._tenths = 0

    def __call__(self, title: str, share: float) -> None:
        is_log = not self._bars.console.is_terminal
        if title not in self._tasks:
            self._tasks[title] = self._bars.add_task(title, total=1)
            if is_log:
                note(f"{title} ...")
        self._bars.update(self._tasks[title], completed=round(share, 6))
        if is_log and title == "cells" and int(10 * share) > self._tenths:
            self._tenths, seconds = int(10 * share), (time.monotonic() - self._started) * (1 - share) / share
            note(f"{share:.0%} of the cells are done; about {datetime.timedelta(seconds=round(seconds))} left.")

    def describe(self, title: str, text: str) -> None:
        """Show other words beside a stage's bar."""
        if title in self._tasks:
            self._bars.update(self._tasks[title], description=text)


@contextmanager
def progress_bars() -> Iterator[Bars]:
    """Show the progress of what is done within."""
    console = Console(stderr=True)
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn())
    bars = Progress(
        *columns, TimeRemainingColumn(elapsed_when_finished=True), console=console, speed_estimate_period=3600
    )
    with bars if console.is_terminal else nullcontext():
        try:
            yield Bars(bars)
        except KeyboardInterrupt:
            note("Interrupted. A run goes on from here if you repeat its command.")
            raise


def show_table(frame: "pd.DataFrame") -> None:
    from evoforecast._utils.html.formatting import cell, heading

    table = Table(box=None, header_style="bold")
    for name in frame.columns:
        table.add_column(heading(name), justify="right" if frame[name].dtype.kind in "if" else "left", overflow="fold")
    for row in frame.itertuples(index=False):
        table.add_row(*(Text(cell(value, name)) for name, value in zip(frame.columns, row, strict=True)))
    console = Console()
    (console if console.is_terminal else Console(width=200)).print(table)
