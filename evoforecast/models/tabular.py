"""A forecaster made of input settings and any learner."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from evoforecast.errors import InputError, unknown
from evoforecast.models.features import Features, learn_features
from evoforecast.models.forecaster import Forecaster, Task
from evoforecast.models.inputs import Inputs
from evoforecast.models.learner import Examples, Learner
from evoforecast.models.least_squares import PENALTIES, apply_weights, fit_ridge
from evoforecast.models.rows import group_keys, training_origins, training_targets
from evoforecast.series import Series, Windows

GROWTH_BETWEEN_COLD_FITS = 1.1
_CELLS_PER_CHUNK = 100_000


class Tabular(Forecaster):
    """Subclasses name their `Learner`. Its settings and those of `Inputs` share one flat dict."""

    learner_type: ClassVar[type[Learner]]
    tied_to_time_of_day = True

    def __init__(self, settings: Mapping[str, Any], task: Task) -> None:
        super().__init__(settings, task)
        own = self.learner_type.model_fields
        for key in settings:
            if key not in own and key not in Inputs.model_fields:
                raise unknown("model setting", key, [*own, *Inputs.model_fields])
        self.inputs = Inputs.parse({key: value for key, value in settings.items() if key not in own})
        self.learner = self.learner_type.parse({key: value for key, value in settings.items() if key in own})
        self._horizon = 1 if self.inputs.strategy == "recursive" else task.horizon

    def fit(self, history: Series) -> None:
        self._fit_all([self], history, None, warm=False)

    def refit(self, history: Series) -> None:
        # Warm starts always leave from the last cold fit, so that they cannot pile up into overfitting.
        warm = len(history) < GROWTH_BETWEEN_COLD_FITS * self.learned["cold_length"]
        self._fit_all([self], history, None, warm and "constant" not in self.learned)

    @classmethod
    def fit_together(cls, models: Sequence[Any], history: Series, watched: Series) -> None:
        cls._fit_all(models, history, watched, warm=False)

    @classmethod
    def _fit_all(cls, models: Sequence["Tabular"], history: Series, watched: Series | None, warm: bool) -> None:
        work = [
            (model, key, examples)
            for model in models
            for key, examples in model._prepare(history, watched, warm).items()
        ]
        fits = cls.learner_type.fit_many([(model.learner, examples) for model, _, examples in work])
        for (model, key, _), fit in zip(work, fits, strict=True):
            model.learned["fits"][key] = fit
            if not warm:
                model._cold_fits[key] = fit

    def _prepare(self, history: Series, watched: Series | None, warm: bool) -> dict[str, Examples]:
        """Learn the scales and the ridge base, and return the examples of each group."""
        inputs = self.inputs
        if not warm:
            self._cold_fits: dict[str, Any] = {}
            self.learned = {"cold_length": len(history)}
            if np.ptp(history.filled) == 0:
                self.learned |= {"constant": float(history.filled[0]), "fits": {}}
                return {}
            self.learned["features"] = learn_features(inputs, history, self._horizon)
        self.learned["fits"] = {}
        windows = Windows.at(history, training_origins(inputs, history, self.task), self._horizon)
        features = Features(inputs, self.learned["features"], windows)
        filled, observed = training_targets(history, windows, features.normaliser)
        self.learned["range"] = [float(filled.min()), float(filled.max())]
        base = np.zeros_like(filled)
        if inputs.base == "ridge":
            penalties = [self.learned["penalty"]] if warm else PENALTIES
            self.learned["base"], base, self.learned["penalty"] = fit_ridge(
                self._base_table(windows), filled, penalties
            )
        x = self._table(features, base)
        y = ((observed if self.learner.takes_missing_targets else filled) - base).reshape(len(x), -1)
        usable = np.isfinite(observed).reshape(len(x), -1).any(axis=1)
        stops_early = getattr(self.learner, "patience", 0) > 0
        held = self._watched_rows(watched, len(history)) if watched and stops_early else None
        channels = 1 + (len(self.learned["features"]["covariates"]) if inputs.covariate_lags is None else 0)
        keys = group_keys(inputs, windows)
        return {
            str(key): Examples(x[rows], y[rows], self.task, inputs.lags, channels, held, self._cold_fits.get(str(key)))
            for key in np.unique(keys[usable])
            for rows in [usable & (keys == key)]
        }

    def _watched_rows(self, watched: Series, start: int) -> tuple[np.ndarray, np.ndarray]:
        stride = 1 if self.inputs.strategy == "recursive" else self.task.stride
        windows = Windows.at(
            watched, np.arange(start - 1, max(len(watched) - self._horizon, start), stride), self._horizon
        )
        features, base = Features(self.inputs, self.learned["features"], windows), self._base(windows)
        x = self._table(features, base)
        return x, (training_targets(watched, windows, features.normaliser)[1] - base).reshape(len(x), -1)

    @cached_property
    def _base_inputs(self) -> Inputs:
        """The ridge base sees all lags of the last week, whatever the learner on top of it sees."""
        rich = {"strategy": "direct", "daily_lags": 3, "seasonal_lags": 1, "known_context": 2, "summaries": True}
        return self.inputs.model_copy(update=rich | {"lags": 7, "covariate_lags": 1, "calendar": True})

    def _base_table(self, windows: Windows) -> np.ndarray:
        features = Features(self._base_inputs, self.learned["features"], windows)
        return features.table(features.blocks())

    def _base(self, windows: Windows) -> np.ndarray:
        if self.inputs.base == "none":
            return np.zeros((len(windows), windows.horizon))
        return apply_weights(self.learned["base"], self._base_table(windows))

    def _table(self, features: Features, base: np.ndarray) -> np.ndarray:
        blocks = features.blocks()
        if self.inputs.base == "ridge":
            blocks.append(("ridge", base[..., None] if self.inputs.strategy == "stepwise" else base))
            blocks.append(("ridge mean", base.mean(axis=1, keepdims=True)))
        self.learned["columns"] = [[name, values.shape[-1]] for name, values in blocks]
        return features.table(blocks)

    def predict(self, windows: Windows) -> np.ndarray:
        if "constant" in self.learned:
            return np.repeat(windows.target([0]), windows.horizon, axis=1)
        size = max(_CELLS_PER_CHUNK // windows.horizon, 1)
        chunks = [windows.select(slice(start, start + size)) for start in range(0, len(windows), size)]
        return np.vstack([self._recurse(c) if self.inputs.strategy == "recursive" else self._jump(c) for c in chunks])

    def _recurse(self, windows: Windows) -> np.ndarray:
        forecasts = np.empty((len(windows), windows.horizon))
        for step in range(windows.horizon):
            forecasts[:, step] = self._jump(windows.advanced(forecasts[:, :step]))[:, 0]
        return forecasts

    def _jump(self, windows: Windows) -> np.ndarray:
        inputs, fits = self.inputs, self.learned["fits"]
        features, base = Features(inputs, self.learned["features"], windows), self._base(windows)
        x, keys = self._table(features, base), group_keys(inputs, windows)
        outputs = np.empty((len(x), base.size // len(x)))
        for key in np.unique(keys):
            if str(key) not in fits:
                raise InputError("The history lacks a weekday or time of day that has its own model. Give more rows.")
            rows = keys == key
            outputs[rows] = self.learner.predict(fits[str(key)], x[rows])
        normalised = base + outputs.reshape(base.shape)
        if inputs.transform != "none":
            # The inverse is exponential: a wild output must not become an astronomical forecast.
            low, high = self.learned["range"]
            normalised = np.clip(normalised, low - 1, high + 1)
        forecasts = features.normaliser.invert(normalised)
        if inputs.holiday_factor == inputs.day_after_factor == 1:
            return forecasts
        factors = np.array([1, inputs.holiday_factor, 1, inputs.day_after_factor])
        return forecasts * factors[windows.calendar("holiday_code", windows.steps)]

    def describe(self) -> dict[str, Any]:
        if not self.learned["fits"]:
            return {}
        columns = [
            f"{name} {n + 1}" if count > 1 else name for name, count in self.learned["columns"] for n in range(count)
        ]
        first = next(iter(self.learned["fits"].values()))
        return {"inputs": len(columns), "groups": len(self.learned["fits"])} | self.learner.describe(first, columns)
