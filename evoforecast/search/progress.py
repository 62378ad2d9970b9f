"""A progress bar for one search."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from evoforecast._utils.wording import number
from evoforecast.search.trials import Callback, Trial


class BestSoFar:
    """A callback that passes each search's name to `show`, with its best score whenever that has fallen."""

    def __init__(self, show: Callable[[str, str], object]) -> None:
        self._show = show
        self._best: dict[str, tuple[float, float]] = {}

    def __call__(self, trial: Trial) -> None:
        if trial.score is not None and (-trial.budget, trial.score) < self._best.get(trial.search, (math.inf, 0)):
            self._best[trial.search] = -trial.budget, trial.score
            self._show(trial.search, f"{trial.search}, best {number(trial.score)}")


@contextmanager
def progress_bar(shown: bool | None) -> Iterator[tuple[Callable[[float], None], Callback]]:
    """Yields functions to call with the share done, and with each trial. By default it shows where someone watches."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    if shown is None:
        shown = console.is_terminal or console.is_jupyter
    with Progress(console=console, disable=not shown, redirect_stdout=False) as bar:
        task = bar.add_task("search", total=1)
        yield (
            lambda share: bar.update(task, completed=share),
            BestSoFar(lambda _, text: bar.update(task, description=text)),
        )
