"""A progress bar for one search."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(shown: bool | None) -> Iterator[Callable[[float], None]]:
    """Yields a function to call with the share done. With `shown` None, it shows where someone is watching."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    if shown is None:
        shown = console.is_terminal or console.is_jupyter
    with Progress(console=console, disable=not shown, redirect_stdout=False) as bar:
        task = bar.add_task("search", total=1)
        yield lambda share: bar.update(task, completed=share)
