"""What a fitted model does every day: forecast from an origin, or take in new rows and refit."""

from collections.abc import Collection

import pandas as pd

from evoforecast._utils.errors import InputError
from evoforecast._utils.execution import Workers
from evoforecast._utils.notes import about, caution, pass_on, say_failure
from evoforecast._utils.wording import quoted
from evoforecast.data.checks.finding import merged
from evoforecast.data.checks.horizon import usual_origin
from evoforecast.data.checks.routine import Expectation, check_series
from evoforecast.data.history import History, Name
from evoforecast.data.series.periods import moment
from evoforecast.fitted.model import FittedModel
from evoforecast.fitted.observing import Observation
from evoforecast.fitted.request import Request
from evoforecast.fitted.review import Review, review


def check_latest_rows(earlier: FittedModel, model: FittedModel, names: Collection[Name], for_training: bool) -> None:
    """Note what looks wrong in the latest rows, against those that the `earlier` model had. Sums follow their parts."""
    findings = []
    for name in (name for name in names if name not in model.sums):
        part, series = model.part_of(name), model.series_of(name)
        history, before = part.history, earlier.part_of(name).history.usable.get(name)
        known_rows = 0 if before is None else int(series.times[: len(series)].searchsorted(before.last_time, "right"))
        low, high = (float(side[history.rows[name]]) for side in history.bounds)
        expected = Expectation(known_rows, part.task.horizon, part.task.gap, (low, high), history.repairs, for_training)
        findings += [(name, finding) for finding in check_series(series, expected)]
    pass_on(merged(findings))


def at_usual_origins(model: FittedModel, names: Collection[Name]) -> FittedModel:
    """After a gap, a horizon of whole days is meant to cover calendar days, whenever the data ends."""
    origins, findings = {}, []
    for name in names:
        part = model.part_of(name)
        task, series = part.task, part.history.usable[name]
        if task.gap and series.day > 1 and task.horizon % series.day == task.stride % series.day == 0:
            truth = part.history.truth
            day_share = float(truth.extended(series.day).calendar.day_share[(part.fitted_rows - 1) % series.day])
            origins[name], found = usual_origin(series, day_share, task.gap)
            findings += [(name, finding) for finding in found if name not in model.sums]
    pass_on(merged(findings))
    return model.until(origins)


def _at_origin(model: FittedModel, names: Collection[Name], text: str) -> tuple[FittedModel, list[Name]]:
    """The model with all series of the parts concerned cut at an origin, and the names of those that have begun."""
    origins, begun = dict[Name, pd.Timestamp](), []
    for key, wanted in model.by_part(names).items():
        history = model.parts[key].history
        series, origin = history.series, moment(text, "origin", history.series.times)
        first, last = series.times[0], series.last_time
        if origin > last + (last - first) or (origin >= first and origin not in series.reaching(origin).times):
            raise InputError(
                f"The origin {origin} is no step of the history, which runs from {first} to {last} in steps of "
                f"{series.freq}. Give the last time whose value the forecast may know."
            )
        starts = {name: history.usable[name].times[0] for name in wanted}
        if ready := [name for name, start in starts.items() if start < origin]:
            begun += ready
            origins |= dict.fromkeys(history.observed, origin)
    if not begun:
        raise InputError(f"There is no history before the origin {text}. Choose a later one.")
    if late := [name for name in names if name not in begun]:
        say_failure(f"{len(late)} series have not begun by the origin, and are not forecast: {quoted(late)}.")
    return model.until(origins), begun


def forecast_after(
    earlier: FittedModel, new: Observation | None = None, request: Request | None = None
) -> tuple[FittedModel, pd.DataFrame]:
    """Forecast from the request's origin; by default from the last value of the `new` rows, or else of the model's own.

    Returns:
        The model as it stands at the origin, and the forecast.
    """
    model, names = (new.model, list(new.last_values)) if new else (earlier, earlier.names)
    request = request or Request()
    if request.origin is not None:
        model, names = _at_origin(model, names, request.origin)
    elif new:
        for name, last in new.last_values.items():
            if last < (end := model.part_of(name).history.usable[name].last_time):
                with about(name):
                    caution(f"The new data ends at {last}, which is the origin, though the history goes on to {end}.")
        model = model.until(new.last_values)
    check_latest_rows(earlier, model, names, for_training=False)
    for key, chosen in model.by_part(names).items():
        history = model.parts[key].history
        with about(key):
            history.categories.note_unseen([history.usable[name] for name in chosen])
    is_as_fitted = request.origin is None and request.gap in (None, model.part_of(names[0]).task.gap)
    return (at_usual_origins(model, names) if is_as_fitted else model).forecast(names, request)


def _is_unchanged(before: History, now: History) -> bool:
    def keys(history: History) -> list[str]:
        return [one.key for one in history.usable.values()]

    return before.repairs == now.repairs and keys(before) == keys(now)


def update_model(
    earlier: FittedModel, new: Observation, leaderboard: pd.DataFrame, workers: Workers
) -> tuple[FittedModel, dict[Name, Review]]:
    """Return the refitted model, and a review of the old one for each part that had new rows."""
    model, by_part = new.model, new.model.by_part(new.last_values)
    if all(_is_unchanged(earlier.parts[key].history, model.parts[key].history) for key in by_part):
        raise InputError(
            "The data has no value after those that the run was trained on, and changes none. Give newer rows."
        )
    check_latest_rows(earlier, model, new.last_values, for_training=True)
    parts, reviews = {}, {}
    for key, names in by_part.items():
        with about(key):
            replayed, part = model.parts[key].caught_up(model.parts[key].rows_of(names))
            reviews[key] = review(
                part, replayed, leaderboard if key is None else leaderboard[leaderboard["series"] == key]
            )
            parts[key] = part.refit(workers)
    return model.with_parts(parts), reviews
