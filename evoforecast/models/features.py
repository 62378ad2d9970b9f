"""Rows of model inputs from windows."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from evoforecast.errors import unknown
from evoforecast.models.inputs import Inputs
from evoforecast.models.local_regression import LocalRegression
from evoforecast.models.normalisation import Normaliser, learn_normalisation
from evoforecast.series import Scale, Series, Windows
from evoforecast.series.calendar import waves
from evoforecast.series.windows import looking_back, same_phase

Block = tuple[str, np.ndarray]
"""A name, and values that are origins x columns or, if they differ by step, origins x steps x columns."""
MOST_LOCAL_STEPS, MOST_LOCAL_SEASONS = 48, 5


def learn_features(inputs: Inputs, history: Series, horizon: int) -> dict[str, Any]:
    """Scales and lags, from the history alone. Covariates that never vary are left out."""
    for name in inputs.covariates or ():
        if name not in history.covariates:
            raise unknown("covariate", name, history.covariates)
    scales = {
        name: list(Scale.of(values, "standard" if inputs.scaling == "robust" else inputs.scaling))
        for name, values in history.covariates.items()
        if (inputs.covariates is None or name in inputs.covariates) and np.fmax.reduce(values) > np.fmin.reduce(values)
    }
    season = history.season if 3 * history.season <= len(history) else history.day
    return {
        "target": learn_normalisation(inputs, history),
        "covariates": scales,
        "known": [name for name in scales if name in history.known],
        "local": _learn_local(history, max(season, history.day)) if inputs.local_days else None,
        "day": history.day,
        "season": season,
        "weekdays": history.year > 200,
        "holidays": bool(history.country),
        "autocorrelated": _autocorrelated_lags(history, horizon, inputs.autocorrelated_lags),
    }


def _learn_local(history: Series, period: int) -> dict[str, Any]:
    seasons = min(max(len(history) // period // 3, 1), MOST_LOCAL_SEASONS)
    return {"scale": list(Scale.of(history.filled, "robust")), "period": period, "seasons": seasons}


def _autocorrelated_lags(history: Series, horizon: int, count: int) -> list[int]:
    """The most autocorrelated lags among those observed for every step."""
    if not count:
        return []
    values = history.filled[-20_000:] - history.filled[-20_000:].mean()
    reach = min(horizon + max(2 * history.season, 24), len(values) // 3)
    sums = np.fft.irfft(np.abs(np.fft.rfft(values, 2 * len(values))) ** 2)[horizon : reach + 1]
    return sorted((horizon + np.argsort(-sums, kind="stable")[:count]).tolist())


class Features:
    """One row per origin or, for the stepwise strategy, per origin and step.

    A row starts with the last `lags` steps, oldest first, which an LSTM reads as its sequence.
    """

    def __init__(self, inputs: Inputs, learned: dict[str, Any], windows: Windows) -> None:
        self._inputs, self._learned, self._windows = inputs, learned, windows
        self._stepwise = inputs.strategy == "stepwise"
        self.normaliser = Normaliser(inputs, learned["target"], windows)

    def blocks(self) -> list[Block]:
        blocks = [*self._target_blocks(), *self._covariate_blocks(), *self._calendar_blocks(), *self._local_blocks()]
        return [block for block in blocks if block[1].size] or [("constant", np.ones((len(self._windows), 1)))]

    def table(self, blocks: list[Block]) -> np.ndarray:
        count, repeats = len(self._windows), self._windows.horizon if self._stepwise else 1
        table = np.empty((count, repeats, sum(values.shape[-1] for _, values in blocks)), np.float32)
        column = 0
        for _, values in blocks:
            table[:, :, column : column + values.shape[-1]] = values if values.ndim == 3 else values[:, None]
            column += values.shape[-1]
        return table.reshape(count * repeats, -1)

    def _target(self, offsets: np.ndarray) -> np.ndarray:
        # Steps share most of their offsets, so each is normalised once.
        distinct, places = np.unique(offsets, return_inverse=True)
        return self.normaliser.apply(self._windows.target(distinct))[:, places.reshape(offsets.shape)]

    def _covariate(self, name: str, offsets: np.ndarray) -> np.ndarray:
        scaled = Scale(*self._learned["covariates"][name]).apply(self._windows.covariate(name, offsets))
        return np.nan_to_num(scaled, copy=False)

    def _by_step(self, offsets: np.ndarray) -> np.ndarray:
        """Steps x columns of offsets as they are or, in a row per origin, each offset once."""
        return offsets if self._stepwise else np.unique(offsets)

    def _target_blocks(self) -> Iterator[Block]:
        inputs, steps = self._inputs, self._windows.steps
        day, season = self._learned["day"], self._learned["season"]
        recent = np.arange(1 - inputs.lags, 1)
        beside = self._learned["covariates"] if inputs.covariate_lags is None else ()
        sequence = np.stack([self._target(recent), *(self._covariate(name, recent) for name in beside)], axis=-1)
        yield "recent", sequence.reshape(len(sequence), -1)
        earlier = self._by_step(
            np.hstack([
                same_phase(steps, day, inputs.daily_lags if day > 1 else 0),
                same_phase(steps, season, inputs.seasonal_lags if season > 1 else 0),
                steps[:, None] - np.array(self._learned["autocorrelated"], dtype=np.int64),
            ])
        )  # fmt: skip
        yield "lag", self._target(earlier if self._stepwise else earlier[earlier <= -inputs.lags])
        if inputs.summaries:
            yield "summary", self._target_summaries(day, season)
        if inputs.summaries and self._stepwise and day > 1:
            yield "neighbour", self._target(same_phase(np.add.outer(steps, [-1, 1]), day))
        if inputs.level:
            yield "level", np.arcsinh(np.column_stack([self.normaliser.centre, self.normaliser.spread]))

    def _target_summaries(self, day: int, season: int) -> np.ndarray:
        spans = (day, 2 * day, max(season, day)) if day > 1 else (4, 14, 30, 90)
        offsets = looking_back(max(spans), day)
        values = self._target(offsets)
        last = values[:, offsets > -spans[0]]
        columns = [values[:, offsets > -span].mean(axis=1) for span in spans] + [last.min(axis=1), last.max(axis=1)]
        if season > 1:
            # With the origin's own value, these say how today differs from the same moment before.
            before = self._target(np.r_[-day, -season, looking_back(day, day) - season])
            columns += [before[:, 0], before[:, 1], before[:, 2:].mean(axis=1)]
        return np.column_stack(columns)

    def _covariate_blocks(self) -> Iterator[Block]:
        inputs, steps = self._inputs, self._windows.steps
        day, season = self._learned["day"], self._learned["season"]
        for name in self._learned["covariates"]:
            yield f"{name} recent", self._covariate(name, -np.arange(inputs.covariate_lags or 0))
            if inputs.summaries:
                spans = (day, max(season, 2 * day)) if day > 1 else (7, 28)
                means = [self._covariate(name, looking_back(span, day)).mean(axis=1) for span in spans]
                yield f"{name} summary", np.column_stack(means)
            if name not in self._learned["known"]:
                continue
            offsets = [steps, same_phase(steps, day), same_phase(steps, season)][: inputs.known_context + 1]
            yield name, self._covariate(name, self._by_step(np.column_stack(offsets)))
            if inputs.summaries and self._stepwise:
                near = np.minimum(np.add.outer(steps, [-4, -2, -1, 1, 3]), steps[-1])
                yield f"{name} nearby", self._covariate(name, near)
                ahead = self._covariate(name, steps)
                yield f"{name} ahead", np.column_stack([ahead.mean(axis=1), ahead.min(axis=1), ahead.max(axis=1)])

    def _local_blocks(self) -> Iterator[Block]:
        """Rough forecasts from the latest weeks alone, for the model to weigh and correct."""
        if not self._inputs.local_days:
            return
        learned, local, steps = self._learned, self._learned["local"], self._windows.steps
        steps = steps if self._stepwise else steps[:: -(-len(steps) // MOST_LOCAL_STEPS)]
        known = {name: Scale(*learned["covariates"][name]) for name in learned["known"]}
        regression = LocalRegression(Scale(*local["scale"]), known, learned["day"], self._inputs.local_days)
        forecasts = self.normaliser.apply(regression.forecasts(self._windows, steps))
        yield "local forecast", forecasts if self._stepwise else forecasts.reshape(len(forecasts), -1)
        then = same_phase(steps, local["period"], local["seasons"])
        change = np.median(self._target(then) - self._target(then - steps[:, None]), axis=-1)
        yield "usual change", change[..., None] if self._stepwise else change

    def _calendar_blocks(self) -> Iterator[Block]:
        inputs, windows, day = self._inputs, self._windows, self._learned["day"]
        steps = windows.steps
        # A row per origin describes each day of the horizon by its middle step.
        at = steps if self._stepwise else steps[min(day, len(steps)) // 2 :: day]
        first = at if self._stepwise else at[0]
        if inputs.annual:
            yield "time of year", waves(windows.calendar("year_share", first), 2)
        if not inputs.calendar:
            return
        if self._stepwise:
            yield (
                "step",
                np.broadcast_to(np.column_stack([steps / len(steps), 1 / steps]), (len(windows), len(steps), 2)),
            )
        if day > 1:
            yield "time of day", waves(windows.calendar("day_share", first), min(day // 2, 8) if self._stepwise else 2)
        if self._learned["weekdays"]:
            yield "weekday", np.eye(7, dtype=np.float32)[windows.calendar("weekday", first)]
        special = windows.calendar("special_days", at)
        if self._learned["holidays"]:
            before = np.column_stack([same_phase(at, day), same_phase(at, self._learned["season"])])
            special = np.concatenate([special, windows.calendar("special_days", before)[..., 0]], axis=-1)
        elif self._learned["weekdays"]:
            special = special[..., -2:]
        else:
            return
        yield "special day", special if self._stepwise else special.reshape(len(windows), -1)
