"""A forecaster made of input settings and any learner."""

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from evoforecast._utils.errors import InputError, unknown
from evoforecast._utils.settings import Parameters
from evoforecast.data.series import Forecast, Series, Windows
from evoforecast.data.series.forecast import MEDIAN, concatenated
from evoforecast.models.contract.forecaster import Forecaster, Task
from evoforecast.models.contract.hooks import Description, Learned
from evoforecast.models.contract.learner import Examples, Learner
from evoforecast.models.features.blocks.guide import corrected_guide
from evoforecast.models.features.fitted import fit_inputs
from evoforecast.models.features.least_squares import PENALTIES, apply_weights
from evoforecast.models.features.limits import column_limits
from evoforecast.models.features.ridge_base import base_blocks, base_table, fit_base
from evoforecast.models.features.rows import group_keys, training_samples, training_targets
from evoforecast.models.features.settings import InputSettings
from evoforecast.models.features.smoothing_base import smoothing_base
from evoforecast.models.features.table import blocks_of, table_of
from evoforecast.models.features.view import Block, View

GROWTH_BETWEEN_COLD_FITS = 1.1
CELLS_PER_CHUNK = 40_000
SECONDS_PER_CELL = 5e-8


class _Rows(NamedTuple):
    """A table, its targets less the ridge base, each row's group, and whether any of its targets is observed."""

    x: np.ndarray
    y: np.ndarray
    groups: np.ndarray
    usable: np.ndarray

    def of_group(self, group: int) -> tuple[np.ndarray, np.ndarray]:
        rows = self.usable & (self.groups == group)
        return (self.x, self.y) if rows.all() else (self.x[rows], self.y[rows])


class Tabular(Forecaster):
    """Subclasses name their `Learner`. Its settings and those of the inputs share one flat dict."""

    learner_type: ClassVar[type[Learner]]
    tied_to_time_of_day = True
    pools = True

    def __init__(self, settings: Parameters, task: Task) -> None:
        super().__init__(settings, task)
        learner_keys = self.learner_type.model_fields
        for key in settings:
            if key not in learner_keys and key not in InputSettings.model_fields:
                raise unknown("model setting", key, [*learner_keys, *InputSettings.model_fields])
        self.inputs = InputSettings.parse({key: value for key, value in settings.items() if key not in learner_keys})
        self.learner = self.learner_type.parse({key: value for key, value in settings.items() if key in learner_keys})
        self._recursive = self.inputs.strategy == "recursive"
        self._horizon, self._gap = (1, 0) if self._recursive else (task.horizon, task.gap)
        self._cold_fits: dict[str, Learned] = {}
        self._checkpoint: dict[str, Learned] = {}
        self._training_seconds = 0.0
        self._table_shape: tuple[int, ...] = (0, 0)

    def fit(self, history: Series) -> None:
        self._fit_all([self], history, None, warm=False)

    def refit(self, history: Series) -> None:
        # Warm starts always leave from the last cold fit, so that they cannot pile up into overfitting.
        warm = bool(self._cold_fits) and len(history) < GROWTH_BETWEEN_COLD_FITS * self.learned["cold_length"]
        self._fit_all([self], history, None, warm)

    def checkpoint(self) -> Learned | None:
        return self._cold_fits if self.continues else None

    def continue_from(self, checkpoint: Learned) -> None:
        self._checkpoint = checkpoint

    def training_seconds(self) -> float:
        return self._training_seconds

    def work(self) -> float:
        rows, columns = self._table_shape
        building = SECONDS_PER_CELL * rows * columns * (2 if self.inputs.base == "ridge" else 1)
        return building + sum(self.learner.work(fit, rows, columns) for fit in self.learned["fits"].values())

    def restore(self, learned: Learned) -> None:
        self.learned = learned
        self._cold_fits = learned.get("cold_fits") or learned["fits"]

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
        started = time.perf_counter()
        fits = cls.learner_type.fit_many([(model.learner, examples) for model, _, examples in work])
        for model in models:
            model._training_seconds = (time.perf_counter() - started) / len(models)
        for (model, group, _), fit in zip(work, fits, strict=True):
            model.learned["fits"][group] = fit
            if not warm:
                model._cold_fits[group] = fit

    def _prepare(self, history: Series, validation: Series | None, warm: bool) -> dict[str, Examples]:
        """Learn the scales and the ridge base, and return the examples of each group."""
        if self.inputs.despike:
            history = history.without_spikes(self.task.reach)
            validation = validation and validation.without_spikes(self.task.reach)
        if warm:
            self.learned = self.learned | {"fits": {}, "cold_fits": self._cold_fits}
        else:
            self._cold_fits = {}
            self.learned = {"cold_length": len(history), "despiked": self.inputs.despike, "fits": {}}
            if np.ptp(history.filled) == 0:
                self.learned["constant"] = float(history.filled.flat[0])
                return {}
            self.learned["features"] = fit_inputs(self.inputs, history, self._gap + self._horizon)
        rows = self._training_rows(history, warm)
        held_out = self._held_out(validation, len(history)) if validation and self.learner.stops_early else None
        beside = self.learned["features"]["covariates"] if self.inputs.covariate_lags is None else ()
        examples = {}
        for group in np.unique(rows.groups[rows.usable]):
            of_group = Examples(*rows.of_group(group), self.task, self.inputs.lags, 1 + len(beside))
            if held_out and len((held := held_out.of_group(group))[0]):
                of_group = replace(of_group, validation=held)
            key = str(group)
            examples[key] = replace(of_group, warm_start=self._cold_fits.get(key), checkpoint=self._checkpoint.get(key))
        return examples

    def _training_rows(self, history: Series, warm: bool) -> _Rows:
        # The ridge base forecasts every step from one row, so its windows cannot be dealt out.
        deal = self.inputs.base != "ridge"
        parts, extremes = [], []
        for windows, steps in training_samples(self.inputs, history, self._horizon, self._gap, self.task.stride, deal):
            view = self._view(windows, steps)
            filled, observed = training_targets(history, view)
            extremes += [float(filled.min()), float(filled.max())]
            base = self._fit_base(view, filled, warm)
            blocks = self._blocks(view, base)
            parts.append(
                self._rows(view, blocks, (observed if self.learner.takes_missing_targets else filled) - base, observed)
            )
        rows = parts[0] if len(parts) == 1 else _Rows(*map(np.concatenate, zip(*parts, strict=True)))
        self._table_shape = rows.x.shape
        self.learned["range"] = [min(extremes), max(extremes)]
        self.learned["columns"] = [[block.name, block.values.shape[-1]] for block in blocks]
        if self.inputs.bounded:
            self.learned["limits"] = column_limits(rows.x, blocks)
        return rows

    @staticmethod
    def _rows(view: View, blocks: list[Block], targets: np.ndarray, observed: np.ndarray) -> _Rows:
        x = table_of(view, blocks)
        usable = np.isfinite(observed).reshape(len(x), -1).any(axis=1)
        return _Rows(x, targets.reshape(len(x), -1), group_keys(view), usable)

    def _view(self, windows: Windows, steps: np.ndarray | None = None) -> View:
        return View(self.inputs, self.learned["features"], windows, steps)

    def _held_out(self, validation: Series, start: int) -> _Rows:
        stop = max(len(validation) - self._gap - self._horizon, start)
        origins = np.arange(start - 1, stop, 1 if self._recursive else self.task.stride)
        view = self._view(Windows.at(validation, origins, self._horizon, self._gap))
        base = self._base(view)
        _, observed = training_targets(validation, view)
        return self._rows(view, self._blocks(view, base), observed - base, observed)

    def _fit_base(self, view: View, targets: np.ndarray, warm: bool) -> np.ndarray:
        """The base's forecasts of the training rows, each from a fit that has not seen it."""
        if self.inputs.base != "ridge":
            return self._base(view)
        fit = fit_base(view, targets, [self.learned["penalty"]] if warm else PENALTIES)
        self.learned |= {"base": fit.weights, "penalty": fit.penalty}
        return fit.held_out

    def _base(self, view: View) -> np.ndarray:
        if self.inputs.base == "none" and view.fitted.get("guide"):
            return corrected_guide(view)
        if self.inputs.base == "none":
            return np.zeros((len(view.windows), len(view.steps)))
        if self.inputs.base == "smoothing":
            return smoothing_base(view)
        return apply_weights(self.learned["base"], base_table(view))

    def _blocks(self, view: View, base: np.ndarray) -> list[Block]:
        return blocks_of(view) + (base_blocks(view, base) if self.inputs.base != "none" else [])

    def predict(self, windows: Windows) -> np.ndarray:
        return self.forecast(windows).point

    def forecast(self, windows: Windows) -> Forecast:
        if self.inputs.despike:
            # A fit of release 0.2 has learned from the spikes in its history, and goes on reading those.
            windows = windows.without_spikes(0 if self.learned.get("despiked") else self.learned.get("cold_length", 0))
        if "constant" in self.learned:
            return Forecast(np.repeat(windows.target([0]), windows.horizon, axis=1))
        forecast = self._recursively if self._recursive else self._directly
        size = max(CELLS_PER_CHUNK // windows.horizon, 1)
        return concatenated([forecast(windows.select(slice(at, at + size))) for at in range(0, len(windows), size)])

    def _recursively(self, windows: Windows) -> Forecast:
        """A step's quantiles would ignore the errors of the steps before it, so there are none."""
        forecasts = np.empty((len(windows), windows.reach))
        for step in range(windows.reach):
            forecasts[:, step] = self._directly(windows.advanced(forecasts[:, :step])).point[:, 0]
        return Forecast(forecasts[:, windows.gap :])

    def _directly(self, windows: Windows) -> Forecast:
        view = self._view(windows)
        base = self._base(view)
        x = table_of(view, self._blocks(view, base))
        if "limits" in self.learned:
            np.clip(x, *self.learned["limits"], out=x)
        normalised = base[..., None] + self._outputs(x, group_keys(view)).reshape(*base.shape, -1)
        if self.inputs.transform != "none":
            # The inverse is exponential: a wild output must not become an astronomical forecast.
            low, high = self.learned["range"]
            normalised = np.clip(normalised, low - 1, high + 1)
        values = view.normaliser.invert(normalised)
        if (self.inputs.holiday_factor, self.inputs.day_after_factor) != (1, 1):
            factors = np.array([1, self.inputs.holiday_factor, 1, self.inputs.day_after_factor])
            values = values * factors[windows.calendar("holiday_code", windows.steps), None]
        if values.shape[-1] == 1:
            return Forecast(values[..., 0])
        values.sort(axis=-1)
        return Forecast(values[..., MEDIAN], values.astype(np.float32))

    def _outputs(self, x: np.ndarray, groups: np.ndarray) -> np.ndarray:
        fits, outputs = self.learned["fits"], None
        for group in np.unique(groups):
            if str(group) not in fits:
                raise InputError("The history lacks a weekday or time of day that has its own model. Give more rows.")
            rows = groups == group
            predicted = self.learner.predict(fits[str(group)], x if rows.all() else x[rows])
            outputs = np.empty((len(x), predicted.shape[1])) if outputs is None else outputs
            outputs[rows] = predicted
        return np.asarray(outputs)

    def describe(self) -> Description:
        fits = self.learned["fits"]
        if not fits:
            return {}
        columns = [
            f"{name} {number + 1}" if count > 1 else name
            for name, count in self.learned["columns"]
            for number in range(count)
        ]
        about = {"inputs": len(columns), "groups": len(fits)}
        return about | self.learner.describe(next(iter(fits.values())), columns)
