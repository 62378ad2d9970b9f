"""Checking each series' latest rows against a fitted model, before it observes them."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from evoforecast.data.checks import Expectation, check_series, merged
from evoforecast.data.series import Series
from evoforecast.data.series.hierarchy import summed
from evoforecast.fitted.model import FittedModel, Name, NewSeries
from evoforecast.fitted.new_data import NewData, stored_series


def _expectation(model: FittedModel, name: Name, series: Series, for_training: bool) -> Expectation:
    part = model.part_of(name)
    history, task = part.history, part.task
    row = model.panel.rows.get(str(name)) if model.panel else 0
    low, high = (float(np.median(side) if row is None else side[row]) for side in history.bounds)
    last_known = history.series.times[0 if row is None else history.series.last_observed[row]]
    known_rows = 0 if row is None else int(series.times[: len(series)].searchsorted(last_known, "right"))
    covers_whole_days = task.gap and series.day > 1 and task.horizon % series.day == task.stride % series.day == 0
    day_share = float(history.truth.calendar.day_share[part.fitted_rows - 1]) if covers_whole_days else None
    return Expectation(known_rows, task.horizon, task.gap, (low, high), day_share, for_training)


def check_new_data(model: FittedModel, new: NewData, notes: list[str], for_training: bool = False) -> NewData:
    """Return the data with any repairs, and add what looks wrong to the notes. Sums follow their parts."""
    sums = model.reconciler.hierarchy if model.reconciler else {}
    checked, findings = dict(new), []
    for name, (series, memories) in new.items():
        if name not in sums:
            repaired, found = check_series(series, _expectation(model, name, series, for_training))
            checked[name] = NewSeries(repaired, memories)
            findings += [(name, finding) for finding in found]
    for name, parts in sums.items():
        if name in new and _any_repaired(new, checked, parts):
            checked[name] = new[name]._replace(series=summed(name, {part: checked[part].series for part in parts}))
    notes += merged(findings)
    return checked


def _any_repaired(new: NewData, checked: NewData, names: Collection[Name]) -> bool:
    return any(name in new and checked[name].series is not new[name].series for name in names)


def checked_forecast(
    model: FittedModel, new: NewData | None, notes: list[str], explain: bool = False
) -> tuple[FittedModel, pd.DataFrame]:
    """Check and observe new rows, and forecast from their end. Without any, the model's own latest rows are checked.

    Returns:
        The model that has observed the rows, and the forecast.
    """
    latest = new or {name: stored_series(model, name) for name in model.names}
    checked = check_new_data(model, latest, notes)
    if new or _any_repaired(latest, checked, latest):
        _, model = model.observe(checked, notes)
    return model, model.forecast(notes, checked.keys(), explain)
