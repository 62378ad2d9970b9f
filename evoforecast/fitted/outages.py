"""Forecasting when known covariates do not reach through the horizon.

Their later values are estimated from their earlier ones. The same outage is then staged at earlier origins, and the
intervals grow by what it would have changed there.
"""

from collections import defaultdict

import numpy as np

from evoforecast._utils.libraries import library
from evoforecast.data.series import Windows
from evoforecast.data.series.forecast import LEVELS, MEDIAN
from evoforecast.data.series.outage import Estimate, Outage, guesses
from evoforecast.ensemble.ensemble import Prediction
from evoforecast.ensemble.quantiles.shape import PRIOR_SHAPE
from evoforecast.fitted.part import SeriesModel

ORIGINS_STAGED, ORIGINS_STAGED_IF_COSTLY, ORIGINS_FOR_ESTIMATES = 28, 6, 200
LONGEST_OUTAGE = 60
"""In days, or in longer steps."""
Lasts = tuple[tuple[str, int], ...]


def _on_columns(model: SeriesModel, windows: Windows) -> Windows:
    """The same windows, on the columns as they were given. Any of a sum's may fail."""
    return Windows.at(model.history.offered, windows.origins, windows.horizon, windows.gap, windows.rows)


def outages_of(model: SeriesModel, windows: Windows) -> dict[Lasts, list[int]]:
    """Group windows by the last offset of each known covariate that ends too early."""
    series, windows, groups = model.history.offered, _on_columns(model, windows), defaultdict(list)
    offsets, lasts = np.arange(-LONGEST_OUTAGE * series.day, windows.reach + 1), {}
    for name in (name for name in series.known if name not in series.indicators):
        is_there = np.isfinite(windows.covariate(name, offsets, filled=False))
        lasts[name] = np.where(is_there, offsets, offsets[0]).max(axis=1)
    for place in range(len(windows)):
        groups[tuple((name, int(last[place])) for name, last in lasts.items() if last[place] < windows.reach)].append(
            place
        )
    return groups


def _earlier(model: SeriesModel, windows: Windows, skipped: int, count: int) -> Windows:
    """At the same time of day, from before the outage. Of a young series, one origin may come several times."""
    day = model.history.truth.day
    back = day * (-(-skipped // day) + np.arange(count))
    earliest = windows.origins - (windows.lengths - 1) // day * day
    origins = np.maximum(windows.origins[:, None] - back, earliest[:, None])
    return model.windows(origins.ravel(), windows.series_rows.repeat(count))


def _estimate(earlier: Windows, name: str, last: int, periods: tuple[int, int]) -> Estimate:
    """The weights are not negative and add up to one, so that a few origins are enough."""
    x, y = guesses(earlier, name, last, periods), earlier.covariate(name, np.arange(last + 1, earlier.reach + 1))
    weights = np.full(x.shape[1:], 1 / x.shape[-1])
    for steps in np.array_split(np.arange(x.shape[1]), min(x.shape[1], 4)):
        errors = np.nan_to_num(x[:, steps] - y[:, steps, None]).reshape(-1, x.shape[-1])
        if size := np.linalg.norm(errors):
            found, _ = library("scipy.optimize").nnls(
                np.vstack([errors / size, np.ones(x.shape[-1])]), np.r_[errors[:, 0] * 0, 1]
            )
            weights[steps] = found / found.sum()
    return Estimate(last, weights)


def _blinded(model: SeriesModel, windows: Windows, estimates: dict[str, Estimate], periods: tuple[int, int]) -> Outage:
    """The windows with estimates for the failed columns, and with the sums that those then give."""
    columns = Outage.of(_on_columns(model, windows), estimates, periods)
    lasts, values = dict(columns.lasts), dict(columns.values)
    for one in model.history.chosen.sums if model.history.chosen else ():
        if failed := [lasts[name] for name in one.columns if name in estimates]:
            lasts[one.name] = min(failed)
            offsets = np.arange(min(failed) + 1, windows.reach + 1)
            terms = np.nan_to_num([columns.covariate(name, offsets) for name in one.columns])
            weights = one.weights_of(model.history.truth.count)[windows.series_rows]
            values[one.name] = np.einsum("cws,wc->ws", terms, weights)
    return Outage.on(windows, lasts, values)


def predict_through_outage(model: SeriesModel, windows: Windows, lasts: Lasts) -> Prediction:
    """Return the forecast from windows whose covariates end at those offsets, with wider quantiles."""
    truth, history = model.history.truth, model.history
    periods = truth.day, 7 * truth.day if truth.day > 1 else truth.season
    skipped = windows.reach - min(last for _, last in lasts)
    earlier = _earlier(model, windows, skipped, max(ORIGINS_FOR_ESTIMATES // len(windows), ORIGINS_STAGED))
    estimates = {name: _estimate(_on_columns(model, earlier), name, last, periods) for name, last in lasts}
    prediction, _ = model.predict(windows, model.member_forecasts(_blinded(model, windows, estimates, periods)))
    if prediction.quantiles is None:
        return prediction
    titles = model.ensemble.combined_titles
    is_costly = any(model.members[title].forecaster.is_costly for title in titles)
    staged = _earlier(model, windows, skipped, ORIGINS_STAGED_IF_COSTLY if is_costly else ORIGINS_STAGED)
    whole, blind = (
        model.ensemble.combine(model.member_forecasts(one, titles), staged, history)[0].point
        for one in (staged, _blinded(model, staged, estimates, periods))
    )
    changes = np.abs(blind - whole).reshape(len(windows), -1, windows.horizon).mean(axis=1)
    median = prediction.quantiles[..., MEDIAN, None]
    # The two errors are taken as independent.
    distances = np.hypot(prediction.quantiles - median, changes[..., None] * PRIOR_SHAPE)
    return prediction._replace(quantiles=median + np.sign(np.array(LEVELS) - 0.5) * distances)
