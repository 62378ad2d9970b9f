"""What an analyst would try first on a wide task. Each peer gives series x origins x steps."""

import warnings
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from evoforecast.data.series.calendar import Calendar
from experiments.wide.scoring import mase_scale

FITS, MOST_ROWS, MOST_HISTORY = 4, 60_000, 730


@dataclass(frozen=True)
class PeerSeries:
    """One series of a task. A `first` is the position of a forecast's first step."""

    task: dict
    data: pd.DataFrame

    @cached_property
    def y(self) -> np.ndarray:
        return self.data.y.ffill().to_numpy()

    @property
    def day(self) -> int:
        return max(round(pd.Timedelta("1D") / (self.data.index[1] - self.data.index[0])), 1)

    @property
    def gap(self) -> int:
        return self.task.get("gap", 0)

    @cached_property
    def test_firsts(self) -> np.ndarray:
        start = self.data.index.searchsorted(pd.Timestamp(self.task["test_start"]))
        return np.arange(start, len(self.data) - self.task["horizon"] + 1, self.task["stride"])

    def positions(self, firsts) -> np.ndarray:
        return np.add.outer(firsts, np.arange(self.task["horizon"]))

    def lags(self, values, firsts, period: int, count: int) -> np.ndarray:
        """Origins x steps x `count`: the latest known values that lie whole periods before each step."""
        periods_back = np.add.outer((np.arange(self.task["horizon"]) + self.gap) // period + 1, np.arange(count))
        places = self.positions(firsts)[..., None] - period * periods_back
        return np.where(places < 0, np.nan, values[places.clip(0)])


def median(panel, period, count):
    return [np.nanmedian(one.lags(one.y, one.test_firsts, period, count), axis=-1) for one in panel]


def operator(panel, corrected):
    [one] = panel
    given = one.data.operator.ffill().to_numpy()
    bias = np.nanmedian(one.lags(one.data.y.to_numpy() - given, one.test_firsts, one.day, 7), axis=-1)
    return [given[one.positions(one.test_firsts)] + corrected * np.nan_to_num(bias)]


def ets_and_theta(panel):
    """Needs statsforecast, which the project does not install."""
    from statsforecast.models import AutoETS, AutoTheta

    def forecast(one, first):
        history = pd.Series(one.y[:first]).dropna().to_numpy()[-MOST_HISTORY:]
        models = [model(one.task["season"]) for model in (AutoETS, AutoTheta)]
        return np.mean([model.forecast(history, one.task["horizon"])["mean"] for model in models], axis=0)

    return [np.array([forecast(one, first) for first in one.test_firsts]) for one in panel]


def _tree_inputs(one: PeerSeries, number: int, firsts: np.ndarray, centred: bool):
    """A row for each origin and step, and what the target is taken less of."""
    season, origins, at = one.task["season"], firsts - one.gap - 1, one.positions(firsts)
    means = [pd.Series(one.y).rolling(max(season, 4) * n, min_periods=1).mean().to_numpy() for n in (1, 7)]
    levels = [mean[origins, None] for mean in means] + [one.y[(origins - lag).clip(0), None] for lag in range(3)]
    for period, count in [(season, 7), *[(7 * one.day, 3)] * (one.day > 1)]:
        lags = one.lags(one.y, firsts, period, count)
        levels += [*lags.transpose(2, 0, 1), np.nanmedian(lags, axis=-1)]
    levels += [one.data.operator.to_numpy()[at]] if "operator" in one.data else []
    centre, scale = levels[0] * centred, mase_scale(one.task, one.data)
    calendar = Calendar(one.data.index, one.task.get("country"))
    columns = [(level - centre) / scale for level in levels] + [np.arange(at.shape[1]), number]
    columns += [
        part[at] for part in (calendar.day_share, calendar.weekday, calendar.year_share, calendar.holiday_in(0))
    ]
    for name in one.task.get("known", []):
        values, smoothed = one.data[name].to_numpy(), one.data[name].rolling(season, min_periods=1).mean().to_numpy()
        columns += [values[at], smoothed[at], values[at] - one.lags(values, firsts, season, 1)[..., 0]]
    columns += [one.data[name].to_numpy()[origins, None] for name in one.task.get("past", [])]
    return np.column_stack([np.broadcast_to(column, at.shape).ravel() for column in columns]), centre, scale


def _training_rows(one: PeerSeries, number: int, first: int, centred: bool, most: int):
    random, horizon = np.random.default_rng(number), one.task["horizon"]
    firsts = np.arange(first, one.gap + one.task["season"], -min(one.task["stride"], one.day))
    firsts = random.permutation(firsts[firsts + horizon <= first - one.gap])[: max(10 * most // horizon, 1)]
    x, centre, scale = _tree_inputs(one, number, firsts, centred)
    y = ((one.data.y.to_numpy()[one.positions(firsts)] - centre) / scale).ravel()
    kept = random.permutation(np.flatnonzero(np.isfinite(y)))[:most]
    return x[kept], y[kept]


def lightgbm(panel, centred):
    """One model for all series and steps, on the absolute error, fitted four times over the test span."""
    from lightgbm import LGBMRegressor

    forecasts, fits = [[] for _ in panel], min(FITS, len(panel[0].test_firsts))
    for fit in range(fits):
        blocks = [np.array_split(one.test_firsts, fits)[fit] for one in panel]
        rows = [_training_rows(one, n, blocks[n][0], centred, MOST_ROWS // len(panel)) for n, one in enumerate(panel)]
        model = LGBMRegressor(
            objective="l1",
            n_estimators=300,
            learning_rate=0.06,
            colsample_bytree=0.6,
            max_bin=127,
            n_jobs=1,
            verbose=-1,
        ).fit(*map(np.concatenate, zip(*rows, strict=True)))
        for number, one in enumerate(panel):
            x, centre, scale = _tree_inputs(one, number, blocks[number], centred)
            forecasts[number].append(centre + scale * model.predict(x).reshape(len(centre), -1))
    return [np.concatenate(parts) for parts in forecasts]


def peer_scores(task: dict, tables: dict) -> dict[str, float]:
    """Each peer's MASE, as the mean over the series."""
    panel = [PeerSeries(task, data) for data in tables.values()]
    season, week = task["season"], 7 * panel[0].day
    medians = {"naive": (1, 1), "seasonal-naive": (season, 1), "seasonal-median": (season, 7)}
    medians |= {"weekly-naive": (week, 1), "weekly-median": (week, 4)} if week > 7 else {}
    peers = {name: partial(median, panel, *arguments) for name, arguments in medians.items()}
    peers |= {"lightgbm": partial(lightgbm, panel, False), "lightgbm-centred": partial(lightgbm, panel, True)}
    if week == 7:
        peers["ets-theta"] = partial(ets_and_theta, panel)
    if "operator" in panel[0].data:
        peers |= {"operator": partial(operator, panel, False), "operator-corrected": partial(operator, panel, True)}

    def mase(one, forecast):
        errors = one.data.y.to_numpy()[one.positions(one.test_firsts)] - forecast.clip(
            *task.get("bounds", (-np.inf, None))
        )
        return np.nanmean(np.abs(errors)) / mase_scale(task, one.data)

    with warnings.catch_warnings(action="ignore"):
        return {name: float(np.mean(list(map(mase, panel, peer())))) for name, peer in peers.items()}
