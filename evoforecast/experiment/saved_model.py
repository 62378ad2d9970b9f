"""The champion as stored in `model/`: JSON and arrays only, so that loading it executes nothing."""

import hashlib
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from evoforecast.cleaning import Cleaner
from evoforecast.committees import Combiner, combine
from evoforecast.errors import InputError
from evoforecast.evaluation.backtest import forecast_at
from evoforecast.evaluation.intervals import bounds
from evoforecast.experiment.folder import read_json, write_json
from evoforecast.models.catalogue import forecaster_of
from evoforecast.models.forecaster import Forecaster, Task
from evoforecast.series import Series, Windows
from evoforecast.storage import read_state, write_state

MODEL = "model"
_HEADER, _STATE = "model.json", "state.zip"


@dataclass(frozen=True)
class SavedModel:
    """`members` maps names to `kind`, `settings`, `task`, `learned` and `rows`, the length of history fitted on."""

    name: str
    horizon: int
    members: dict[str, dict[str, Any]]
    combiner: Combiner
    half_widths: np.ndarray
    cleaner: Cleaner | None
    history: Series
    reading: dict[str, Any]

    def member(self, name: str) -> Forecaster:
        stored = self.members[name]
        model = forecaster_of(stored["kind"])(stored["settings"], replace(Task(**stored["task"]), engine="cpu"))
        model.learned = stored["learned"]
        return model

    def missing_covariates(self, series: Series) -> list[str]:
        """Known covariates that do not reach the end of the horizon."""
        end = len(series) + self.horizon
        return [name for name, values in series.known.items() if np.isnan(values[end - 1 :]).all()]

    def forecast(self, series: Series, notes: list[str]) -> pd.DataFrame:
        """The steps that follow `series`, with intervals."""
        inputs = replace(series, y=self.cleaner.clean(series.y).values) if self.cleaner else series
        origin, forecasts = np.array([len(series) - 1]), {}
        for name, stored in self.members.items():
            model = self.member(name)
            fitted_at = self.history.times[stored["rows"] - 1]
            if model.tied_to_time_of_day and _shifted(series, fitted_at, model.task.stride):
                model.fit(inputs.head(len(inputs)))
                notes.append(f"The data ends at another time of day than '{name}' knows, so it was fitted again.")
            forecasts[name] = forecast_at(model, inputs, origin)
        windows = Windows.at(series, origin, self.horizon)
        [forecast] = combine(self.combiner, forecasts, windows.calendar("weekday", windows.steps))
        times = series.extended(self.horizon).times[len(series) - 1 : len(series) + self.horizon]
        columns = {
            "model": self.name,
            "origin": times[0],
            "time": times[1:],
            "step": windows.steps,
            "forecast": forecast,
        }
        return pd.DataFrame(columns | bounds(forecast, self.half_widths))

    def save(self, run: Path) -> None:
        folder, history = run / MODEL, self.history.head(len(self.history))
        folder.mkdir(exist_ok=True)
        grid = {"start": str(history.times[0]), "zone": str(history.times.tz) if history.times.tz else None}
        series = {name: getattr(history, name) for name in Series.__dataclass_fields__ if name != "times"}
        state = vars(self) | {"cleaner": self.cleaner and asdict(self.cleaner), "history": series | grid}
        write_state(folder / _STATE, state)
        kinds = {name: member["kind"] for name, member in self.members.items()}
        write_json(folder / _HEADER, {"champion": self.name, "members": kinds, "sha256": _checksum(folder / _STATE)})

    @classmethod
    def load(cls, run: Path) -> "SavedModel":
        header, path = read_json(run / MODEL / _HEADER), run / MODEL / _STATE
        if not path.is_file() or _checksum(path) != header.get("sha256"):
            raise InputError(f"{path} is missing or damaged: its checksum does not match. Restore it or run again.")
        state = read_state(path)
        fields = state["history"]
        start, zone = pd.Timestamp(fields.pop("start")), fields.pop("zone")
        times = pd.date_range(
            start.tz_convert(zone) if zone else start, periods=len(fields["y"]), freq=fields["freq"], unit="us"
        )
        return cls(
            **state | {"cleaner": state["cleaner"] and Cleaner(**state["cleaner"]), "history": Series(times, **fields)}
        )


def _shifted(series: Series, fitted_at: pd.Timestamp, stride: int) -> bool:
    steps = len(series) - 1 - int(series.times.searchsorted(fitted_at))
    return bool(steps % np.gcd(stride, series.day))


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
