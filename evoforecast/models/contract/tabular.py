"""A forecaster made of input settings and any learner."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from evoforecast.errors import InputError, unknown
from evoforecast.inputs.fitted import fit_inputs
from evoforecast.inputs.least_squares import PENALTIES, apply_weights, fit_ridge
from evoforecast.inputs.ridge_base import base_blocks, base_table
from evoforecast.inputs.rows import group_keys, training_origins, training_targets
from evoforecast.inputs.settings import InputSettings
from evoforecast.inputs.table import blocks_of, table_of
from evoforecast.inputs.view import Block, View
from evoforecast.models.contract.forecaster import Description, Forecaster, Learned, Task
from evoforecast.models.contract.learner import Examples, Learner
from evoforecast.series import Series, Windows
from evoforecast.settings import Parameters

GROWTH_BETWEEN_COLD_FITS = 1.1
CELLS_PER_CHUNK = 100_000


class _HeldOut(NamedTuple):
    x: np.ndarray
    y: np.ndarray
    groups: np.ndarray


class Tabular(Forecaster):
    """Subclasses name their `Learner`. Its settings and those of the inputs share one flat dict."""

    learner_type: ClassVar[type[Learner]]
    tied_to_time_of_day = True

    def __init__(self, settings: Parameters, task: Task) -> None:
        super().__init__(settings, task)
        own = self.learner_type.model_fields
        for key in settings:
            if key not in own and key not in InputSettings.model_fields:
                raise unknown("model setting", key, [*own, *InputSettings.model_fields])
        self.inputs = InputSettings.parse({key: value for key, value in settings.items() if key not in own})
        self.learner = self.learner_type.parse({key: value for key, value in settings.items() if key in own})
        self._horizon = 1 if self.inputs.strategy == "recursive" else task.horizon
        self._cold_fits: dict[str, Learned] = {}

    def fit(self, history: Series) -> None:
        self._fit_all([self], history, None, warm=False)

    def refit(self, history: Series) -> None:
        # Warm starts always leave from the last cold fit, so that they cannot pile up into overfitting.
        warm = bool(self._cold_fits) and len(history) < GROWTH_BETWEEN_COLD_FITS * self.learned["cold_length"]
        self._fit_all([self], history, None, warm)

    @classmethod
    def fit_together(cls, models: Sequence[Any], history: Series, validation: Series) -> None:
        cls._fit_all(models, history, validation, warm=False)

    @classmethod
    def _fit_all(cls, models: Sequence["Tabular"], history: Series, validation: Series | None, warm: bool) -> None:
        work = [
            (model, group, examples)
            for model in models
            for group, examples in model._prepare(history, validation, warm).items()
        ]
        fits = cls.learner_type.fit_many([(model.learner, examples) for model, _, examples in work])
        for (model, group, _), fit in zip(work, fits, strict=True):
            model.learned["fits"][group] = fit
            if not warm:
                model._cold_fits[group] = fit

    def _prepare(self, history: Series, validation: Series | None, warm: bool) -> dict[str, Examples]:
        """Learn the scales and the ridge base, and return the examples of each group."""
        if not warm:
            self._cold_fits = {}
            self.learned = {"cold_length": len(history)}
            if np.ptp(history.filled) == 0:
                self.learned |= {"constant": float(history.filled[0]), "fits": {}}
                return {}
            self.learned["features"] = fit_inputs(self.inputs, history, self._horizon)
        self.learned["fits"] = {}
        view = self._view(Windows.at(history, self._training_origins(history), self._horizon))
        filled, observed = training_targets(history, view)
        self.learned["range"] = [float(filled.min()), float(filled.max())]
        base = self._fit_base(view, filled, warm)
        blocks = self._blocks(view, base)
        self.learned["columns"] = [[name, values.shape[-1]] for name, values in blocks]
        x = table_of(view, blocks)
        y = ((observed if self.learner.takes_missing_targets else filled) - base).reshape(len(x), -1)
        usable = np.isfinite(observed).reshape(len(x), -1).any(axis=1)
        held_out = self._held_out(validation, len(history)) if validation and self.learner.stops_early else None
        beside = self.learned["features"]["covariates"] if self.inputs.covariate_lags is None else ()
        groups, examples = group_keys(self.inputs, view.windows), {}
        for group in np.unique(groups[usable]):
            rows = usable & (groups == group)
            own = Examples(x[rows], y[rows], self.task, self.inputs.lags, 1 + len(beside))
            if held_out and (held := held_out.groups == group).any():
                own = replace(own, validation=(held_out.x[held], held_out.y[held]))
            examples[str(group)] = replace(own, warm_start=self._cold_fits.get(str(group)))
        return examples

    def _training_origins(self, history: Series) -> np.ndarray:
        return training_origins(self.inputs, history, self._horizon, self.task.stride)

    def _view(self, windows: Windows) -> View:
        return View(self.inputs, self.learned["features"], windows)

    def _held_out(self, validation: Series, start: int) -> _HeldOut:
        stride = 1 if self.inputs.strategy == "recursive" else self.task.stride
        origins = np.arange(start - 1, max(len(validation) - self._horizon, start), stride)
        view = self._view(Windows.at(validation, origins, self._horizon))
        base = self._base(view)
        x = table_of(view, self._blocks(view, base))
        _, observed = training_targets(validation, view)
        return _HeldOut(x, (observed - base).reshape(len(x), -1), group_keys(self.inputs, view.windows))

    def _fit_base(self, view: View, targets: np.ndarray, warm: bool) -> np.ndarray:
        """The base's forecasts of the training rows, each from a fit that has not seen it."""
        if self.inputs.base == "none":
            return np.zeros_like(targets)
        fit = fit_ridge(base_table(view), targets, [self.learned["penalty"]] if warm else PENALTIES)
        self.learned |= {"base": fit.weights, "penalty": fit.penalty}
        return fit.held_out

    def _base(self, view: View) -> np.ndarray:
        if self.inputs.base == "none":
            return np.zeros((len(view.windows), len(view.steps)))
        return apply_weights(self.learned["base"], base_table(view))

    def _blocks(self, view: View, base: np.ndarray) -> list[Block]:
        return blocks_of(view) + (base_blocks(view, base) if self.inputs.base == "ridge" else [])

    def predict(self, windows: Windows) -> np.ndarray:
        if "constant" in self.learned:
            return np.repeat(windows.target([0]), windows.horizon, axis=1)
        forecast = self._recursively if self.inputs.strategy == "recursive" else self._directly
        size = max(CELLS_PER_CHUNK // windows.horizon, 1)
        return np.vstack(
            [forecast(windows.select(slice(start, start + size))) for start in range(0, len(windows), size)]
        )

    def _recursively(self, windows: Windows) -> np.ndarray:
        forecasts = np.empty((len(windows), windows.horizon))
        for step in range(windows.horizon):
            forecasts[:, step] = self._directly(windows.advanced(forecasts[:, :step]))[:, 0]
        return forecasts

    def _directly(self, windows: Windows) -> np.ndarray:
        inputs, fits = self.inputs, self.learned["fits"]
        view = self._view(windows)
        base = self._base(view)
        x = table_of(view, self._blocks(view, base))
        groups = group_keys(inputs, windows)
        outputs = np.empty((len(x), base.size // len(x)))
        for group in np.unique(groups):
            if str(group) not in fits:
                raise InputError("The history lacks a weekday or time of day that has its own model. Give more rows.")
            rows = groups == group
            outputs[rows] = self.learner.predict(fits[str(group)], x[rows])
        normalised = base + outputs.reshape(base.shape)
        if inputs.transform != "none":
            # The inverse is exponential: a wild output must not become an astronomical forecast.
            low, high = self.learned["range"]
            normalised = np.clip(normalised, low - 1, high + 1)
        forecasts = view.normaliser.invert(normalised)
        if inputs.holiday_factor == inputs.day_after_factor == 1:
            return forecasts
        factors = np.array([1, inputs.holiday_factor, 1, inputs.day_after_factor])
        return forecasts * factors[windows.calendar("holiday_code", windows.steps)]

    def describe(self) -> Description:
        fits = self.learned["fits"]
        if not fits:
            return {}
        columns = [
            f"{name} {number + 1}" if count > 1 else name
            for name, count in self.learned["columns"]
            for number in range(count)
        ]
        return {"inputs": len(columns), "groups": len(fits)} | self.learner.describe(next(iter(fits.values())), columns)
