"""The public entry point of a search."""

import math
import time
from collections.abc import Callable, Mapping
from pathlib import Path

from evoforecast.execution import open_workers
from evoforecast.search.genetic import Genetic
from evoforecast.search.journal import Journal
from evoforecast.search.space import Dimension, Space
from evoforecast.search.study import Outcome, Searcher, SearchResult, Study


def minimize(
    objective: Callable[..., float | Outcome],
    space: Space | Mapping[str, Dimension],
    searcher: Searcher | None = None,
    *,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    journal: str | Path | None = None,
    time_limit: float | None = None,
    trial_timeout: float | None = None,
) -> SearchResult:
    """Search `space` for the settings with the lowest `objective(settings)`.

    The objective also gets `seed` and `budget` (its share of full training, under racing) if it has parameters
    of those names. With a `journal` file, the same call again repeats no finished trial.
    """
    deadline = time.monotonic() + (time_limit or math.inf)
    records = Journal(Path(journal) if journal else None)
    killable = bool(time_limit or trial_timeout)
    with open_workers(workers, scheduler, trial_timeout or math.inf, killable=killable) as pool:
        pool.share(objective)
        study = Study(objective, pool, records, seed, deadline=deadline)
        return study.run(searcher or Genetic(), space if isinstance(space, Space) else Space(space))
