"""What the terminal shows. Results go to standard output; notes and progress to standard error."""

import sys
from collections.abc import Callable, Iterator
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


@contextmanager
def progress_bars() -> Iterator[Callable[[str, float], None]]:
    """A bar for each stage, with the time remaining. In a log, one line for each stage."""
    console, tasks = Console(stderr=True), dict[str, TaskID]()
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn())
    bars = Progress(*columns, TimeRemainingColumn(elapsed_when_finished=True), console=console)
    with bars if console.is_terminal else nullcontext():

        def update(title: str, share: float) -> None:
            if title not in tasks:
                tasks[title] = bars.add_task(title, total=1)
                if not console.is_terminal:
                    note(f"{title} ...")
            bars.update(tasks[title], completed=round(share, 6))

        try:
            yield update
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
