"""The member that forecasts without training, through chronos-forecasting."""

import inspect
import threading
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from evoforecast._utils.libraries import library, without_warnings
from evoforecast._utils.settings import Settings
from evoforecast.data.series import Forecast, Series, Windows
from evoforecast.data.series.forecast import LEVELS, MEDIAN, interpolate
from evoforecast.data.series.frequency import DAY, step_seconds
from evoforecast.models.contract.forecaster import Forecaster, Task
from evoforecast.models.contract.hooks import Description, Learned
from evoforecast.models.pretrained.inputs import Inputs, inputs_at
from evoforecast.models.pretrained.kept import keep, recall
from evoforecast.models.pretrained.weights import find_weights, pipeline_of

VALUES_IN_A_BATCH, VALUES_IN_A_BATCH_ON_GPU = 16_384, 262_144
WINDOWS_AT_ONCE = 256
_sampling = threading.Lock()


class PretrainedSettings(Settings):
    """A hub's name or a folder, and its revision; the steps of history that it reads; the most covariates."""

    weights: str = "chronos-2"
    revision: str | None = None
    context: int = Field(default=2048, ge=1)
    covariates: int = Field(default=8, ge=0)


def reads_covariates(pipeline: Any) -> bool:
    """Tell whether a model takes more than its target. Those that do can also mix a batch's series."""
    return "cross_learning" in inspect.signature(pipeline.predict).parameters


def _quantiles(pipeline: Any, batch: list[Inputs], steps: int) -> np.ndarray:
    """Inputs x steps x `LEVELS`."""
    torch, levels = library("torch"), list(getattr(pipeline, "quantiles", LEVELS[1:-1]))
    # Each worker has one core, and sums then add up in one order.
    torch.set_num_threads(1)
    with without_warnings():
        if reads_covariates(pipeline):
            # Origins that learned from each other would see the future.
            inputs = [one.for_pipeline() for one in batch]
            made = torch.cat(pipeline.predict_quantiles(inputs, steps, levels, cross_learning=False)[0])
        else:
            with _sampling, torch.random.fork_rng([]):
                torch.manual_seed(0)
                made = pipeline.predict_quantiles([torch.from_numpy(one.target) for one in batch], steps, levels)[0]
    return interpolate(np.sort(made.float().cpu().numpy()), levels, LEVELS)


def _batches(pipeline: Any, inputs: dict[str, Inputs]) -> Iterator[list[str]]:
    by_form = defaultdict(list)
    for key, one in inputs.items():
        by_form[one.form].append(key)
    most = VALUES_IN_A_BATCH if pipeline.inner_model.device.type == "cpu" else VALUES_IN_A_BATCH_ON_GPU
    # An origin must get one forecast, whoever asks. Drawn samples and bfloat16's rounding depend on the batch.
    is_alone = pipeline.forecast_type.value == "samples" or pipeline.inner_model.dtype == library("torch").bfloat16
    for keys in by_form.values():
        first = inputs[keys[0]]
        size = 1 if is_alone else max(most // (len(first.target) * (1 + len(first.covariates))), 1)
        yield from (keys[start : start + size] for start in range(0, len(keys), size))


def _columns(history: Series, most: int) -> list[dict[str, Any]]:
    """Each costs as much as the target. Of too many, those that go most with that are read."""
    names = {column: history.categories.get(column, [column]) for column in history.columns_of(history.covariates)}

    def strength(column: str) -> float:
        values = pd.DataFrame({name: history.covariates[name][..., : len(history)].ravel() for name in names[column]})
        return float(values.corrwith(pd.Series(history.y.ravel())).abs().fillna(0).max())

    with without_warnings():
        read = list(names) if len(names) <= most else sorted(names, key=strength, reverse=True)[:most]
    return [
        {
            "column": one,
            "names": names[one],
            "is_known": names[one][0] in history.known,
            "is_text": one in history.categories,
        }
        for one in read
    ]


class Pretrained(Forecaster):
    """It learns nothing but which covariates there are, and gives quantiles of its own."""

    pools = True
    needs_refits = False
    is_costly = True

    def __init__(self, settings: Mapping[str, Any], task: Task) -> None:
        super().__init__(settings, task)
        self._options = PretrainedSettings.parse(self.settings)
        self._weights = find_weights(self._options.weights, self._options.revision)

    def fit(self, history: Series) -> None:
        day = history.day if history.has_holidays and step_seconds(history.freq) <= DAY else 0
        self.learned = {"columns": _columns(history, self._options.covariates), "day": day}

    def restore(self, learned: Learned) -> None:
        # Weights that do not load must stop a forecast, and not count as a failure at some origins.
        pipeline_of(self._weights)
        self.learned = learned

    def predict(self, windows: Windows) -> np.ndarray:
        return self.forecast(windows).point

    def forecast(self, windows: Windows) -> Forecast:
        starts = range(0, len(windows), WINDOWS_AT_ONCE)
        parts = [self._quantiles(windows.select(slice(start, start + WINDOWS_AT_ONCE))) for start in starts]
        quantiles = np.concatenate(parts)[:, windows.gap :]
        return Forecast(quantiles[..., MEDIAN].astype(np.float64), quantiles)

    def _quantiles(self, windows: Windows) -> np.ndarray:
        pipeline, steps = pipeline_of(self._weights), windows.reach
        context = min(self._options.context, pipeline.model_context_length)
        columns, day = (self.learned["columns"], self.learned["day"]) if reads_covariates(pipeline) else ([], 0)
        shown = [inputs_at(windows.select(slice(at, at + 1)), context, columns, day) for at in range(len(windows))]
        model = f"{self._weights.revision} {library('chronos').__version__} {pipeline.inner_model.dtype} {steps}"
        keys = [one.key(model) for one in shown]
        found = recall(keys)
        for key, one in zip(keys, shown, strict=True):
            # A constant needs no model, and a series of a panel that has not begun is not scored.
            if not np.fmax.reduce(one.target) > (lowest := np.fmin.reduce(one.target)):
                found[key] = np.full(steps * len(LEVELS), np.nan_to_num(lowest))
        missing = {key: one for key, one in zip(keys, shown, strict=True) if key not in found}
        for batch in _batches(pipeline, missing):
            made = dict(zip(batch, _quantiles(pipeline, [missing[key] for key in batch], steps), strict=True))
            keep(made)
            found |= made
        return np.array([found[key].reshape(steps, -1) for key in keys], np.float32)

    def describe(self) -> Description:
        return {"reads": [one["column"] for one in self.learned["columns"]]}
