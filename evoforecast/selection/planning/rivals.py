"""Someone else's forecasts of the target: checking them, and laying them out beside the models'."""

from dataclasses import replace

import numpy as np

from evoforecast._utils.errors import InputError
from evoforecast.data.history import History
from evoforecast.data.reading import Loaded
from evoforecast.ensemble.reconciler import RECONCILED
from evoforecast.models.contract.forecaster import Task
from evoforecast.selection.span import Span
from evoforecast.selection.splits import Split


def rival_forecasts(loaded: Loaded, span: Span) -> dict[str, np.ndarray]:
    """Return each rival's forecasts like `span.actual`. One with issue times gives what it had issued by the origin."""
    series, coverage, found = loaded.series, span.coverage, {}
    for name, values in loaded.rivals.items():
        found[name] = coverage.actuals(replace(series, y=values))
        if name in series.vintages:
            origins = np.broadcast_to(coverage.origins[:, None], coverage.positions.shape)
            found[name] = np.where(
                np.isnan(found[name]), np.nan, series.vintages[name].latest(coverage.positions, origins)
            )
    return found


def check_rivals(loaded: Loaded, model_names: list[str], history: History, split: Split, has_test_span: bool) -> None:
    """Raise an `InputError` for a rival that could not be scored, or not be told from a model."""
    title, origins = ("test", split.test_origins) if has_test_span else ("validation", split.validation_origins)
    span = Span(history, Task(split.horizon, gap=split.gap), origins)
    for name, forecasts in rival_forecasts(loaded, span).items():
        if name in (*model_names, RECONCILED):
            raise InputError(f"The rival '{name}' has the name of a model. Give the column another with rename.")
        if np.isnan(forecasts - span.actual).all():
            raise InputError(
                f"The rival '{name}' has no value in the {title} span, from {history.truth.times[origins[0] + 1]}. "
                "Fill it in, move the span, or leave the rival out."
            )
