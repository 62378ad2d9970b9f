"""What each group of inputs contributes to a forecast: Shapley values, for a champion of any kind.

A forecast is compared with those from other days at the same time. Going from such a day to this one, the groups are
swapped one at a time, in an order that varies. Each is credited with the change that it causes, so they add up.
"""

import numpy as np

from evoforecast._utils.notes import say
from evoforecast.data.series import Windows
from evoforecast.data.series.spliced import Spliced
from evoforecast.fitted.part import SeriesModel

RECENT, CALENDAR = "recent values", "calendar"
MOST_REFERENCES, ENOUGH_REFERENCES, FEWEST_REFERENCES = 48, 16, 2
MOST_VALUES, MOST_VALUES_OF_MANY_SERIES = 40_000, 1_000_000
OVERALL_ORIGINS, OVERALL_ORIGINS_IF_COSTLY = 60, 3


def _references(model: SeriesModel, windows: Windows, count: int) -> np.ndarray:
    """Windows x `count`: earlier origins at the same time of day, spread over the last year of the series."""
    series, random = model.history.truth, np.random.default_rng(0)
    first = series.first_origins[windows.series_rows]
    nearest = -(-windows.reach // series.day)
    furthest = np.minimum((windows.origins - first) * 9 // 10, max(series.year, 100 * series.day)) // series.day
    shares = (np.arange(count) + random.random((len(windows), count))) / count
    days = np.minimum(nearest + shares * np.maximum(furthest - nearest, 0)[:, None], furthest[:, None]).astype(np.int64)
    return windows.origins[:, None] - series.day * days


def _is_costly(model: SeriesModel) -> bool:
    return any(model.members[title].forecaster.is_costly for title in model.ensemble.combined_titles)


def contributions(model: SeriesModel, windows: Windows, most_values: int) -> dict[str, np.ndarray]:
    """Return what each group of inputs adds to the forecast.

    For each group, windows x steps on the model's scale. With the references' mean, they add up to the forecast.
    """
    inputs = model.history.inputs
    covariates = inputs.columns_of(inputs.covariates)
    groups = 2 + len(covariates)
    affordable = (0 if _is_costly(model) else most_values) // (len(windows) * windows.horizon * (groups + 1))
    count = int(np.clip(affordable // 2 * 2, FEWEST_REFERENCES, MOST_REFERENCES))
    turns = np.random.default_rng(0).random((len(windows), count // 2, groups)).argsort(axis=-1)
    # Each order is followed by its reverse.
    turns = np.stack([turns, groups - 1 - turns], axis=2).reshape(len(windows), count, groups)
    swapped = turns[:, :, None] < np.arange(groups + 1)[:, None]
    origins = np.where(
        swapped, windows.origins[:, None, None, None], _references(model, windows, count)[..., None, None]
    )
    rows = windows.series_rows.repeat(count * (groups + 1))
    history, calendar, *others = (model.windows(origins[..., group].ravel(), rows) for group in range(groups))
    donors = {name: others[covariates.index(inputs.indicators.get(name, name))] for name in inputs.covariates}
    spliced = Spliced.of(history, calendar, donors)
    combined, _ = model.ensemble.combine(
        model.member_forecasts(spliced, model.ensemble.combined_titles), spliced, model.history
    )
    changes = np.diff(combined.point.reshape(len(windows), count, groups + 1, -1), axis=2)
    shares = np.take_along_axis(changes, turns[..., None], axis=2).mean(axis=1)
    return {f"from {name}": shares[:, group] for group, name in enumerate(_distinct([RECENT, CALENDAR, *covariates]))}


def explain_forecast(model: SeriesModel, windows: Windows) -> dict[str, np.ndarray]:
    """Return the `contributions` to a forecast, with a note if many series leave each few reference days."""
    values_per_reference = len(windows) * windows.horizon * (3 + len(model.history.inputs.covariates))
    most_values = int(np.clip(ENOUGH_REFERENCES * values_per_reference, MOST_VALUES, MOST_VALUES_OF_MANY_SERIES))
    if _is_costly(model):
        say(f"A member's forecasts are costly, so the contributions rest on {FEWEST_REFERENCES} days, and are rough.")
    elif (count := max(most_values // values_per_reference // 2 * 2, FEWEST_REFERENCES)) < ENOUGH_REFERENCES:
        say(
            f"With this many forecasts, the contributions rest on {count} reference days each, and so are rough. "
            "Explain fewer series at a time."
        )
    return contributions(model, windows, most_values)


def _distinct(names: list[str]) -> list[str]:
    return [f"{name} (covariate)" if name in names[:place] else name for place, name in enumerate(names)]


def overall_drivers(model: SeriesModel) -> dict[str, float]:
    """Each group's mean absolute contribution, over origins from the later half of the history."""
    series, task, random = model.history.truth, model.task, np.random.default_rng(0)
    reach, step = task.reach, series.origin_spacing(task.stride)
    candidates = np.arange(model.fitted_rows - 1 - -(-reach // step) * step, len(series) // 2, -step)
    groups = 3 + len(series.covariates)
    count = min(
        OVERALL_ORIGINS_IF_COSTLY if _is_costly(model) else OVERALL_ORIGINS,
        max(MOST_VALUES // 2 // (FEWEST_REFERENCES * groups * task.horizon), 1),
        len(candidates),
    )
    if not count:
        return {}
    windows = model.windows(
        np.sort(random.choice(candidates, count, replace=False)), random.integers(series.count, size=count)
    )
    found = contributions(model, windows, MOST_VALUES // 2)
    return {name.removeprefix("from "): float(np.abs(values).mean()) for name, values in found.items()}
