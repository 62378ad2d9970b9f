"""How the forecasts in a ledger have done."""

from pathlib import Path

import pandas as pd

from evoforecast._utils.errors import ignore
from evoforecast._utils.notes import Notify
from evoforecast._utils.writing import refuse_existing
from evoforecast.api.arguments import Columns, Time
from evoforecast.report.ledger import write_score_page
from evoforecast.runs.ledger.scores import LiveScores


def score(
    ledger: str | Path,
    *,
    by: Columns = (),
    start: Time | None = None,
    end: Time | None = None,
    page: str | Path | None = None,
    notify: Notify = ignore,
) -> pd.DataFrame:
    """Score the forecasts in a ledger against the latest actual values. The ledger is not changed.

    Args:
        ledger: The file that `predict` was given.
        by: Any of `day`, `week`, `month`, `year`, `lead`, `hour` and `series`, for a row in each group.
        start: Leave out the forecasts of earlier times.
        end: Leave out those of later times. A date or a month counts whole.
        page: An HTML file to write, with plots. It must not exist yet.
        notify: Called with each sentence of the verdict.

    Returns:
        A row for the model and for each rival: `model`, `count`, `mae`, `pinball` and `coverage_80`, and then what
        the backtest had promised. Its `attrs["refit_due"]` says whether a refit is due.

    Raises:
        InputError: If the file is no ledger, or is damaged or of a newer format.

    Example:
        >>> model = evoforecast.run("load.csv", horizon=24, models=["linear"], end="2021-02-20")
        >>> for day in ("2021-02-21", "2021-02-22"):
        ...     _ = evoforecast.predict(model, "load.csv", end=day, ledger="ledger.sqlite")
        >>> evoforecast.score("ledger.sqlite")[["model", "count"]].values.tolist()
        [['linear', 24]]
    """
    refuse_existing(Path(page) if page else None)
    scores = LiveScores.read(Path(ledger), *(None if time is None else str(time) for time in (start, end)))
    texts = [by] if isinstance(by, str) else by
    table = scores.table(list(dict.fromkeys(name.strip() for text in texts for name in text.split(","))))
    table.attrs["refit_due"] = scores.reason_to_refit() is not None
    if page:
        Path(page).parent.mkdir(parents=True, exist_ok=True)
        write_score_page(Path(page), scores)
    for sentence in scores.verdict():
        notify(sentence)
    return table
