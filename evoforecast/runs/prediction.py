"""Forecasting from a saved run and newer data."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from evoforecast.errors import InputError
from evoforecast.runs.adding_up import AddingUp
from evoforecast.runs.caveats import missing_covariates
from evoforecast.runs.champion import Champion
from evoforecast.runs.forecasting import forecast_from
from evoforecast.runs.new_data import NewData, read_new_data
from evoforecast.runs.result import Run, stacked
from evoforecast.runs.saved_model import SavedModel
from evoforecast.series import Series
from evoforecast.settings import Json


class Prediction(NamedTuple):
    """The forecasts, and the series that they follow, by name."""

    table: pd.DataFrame
    series: dict[str | None, Series]


def _check_covariates(model: SavedModel, series: Series) -> None:
    reach = model.gap + model.horizon
    if series.known and (missing := missing_covariates(series, reach, model.local_clock)):
        raise InputError(
            f"The known covariates {missing} are needed for {reach} steps after "
            f"{series.times[len(series) - 1]}. Add them as rows with an empty target."
        )


def _of_several(new: NewData, notes: list[str], explain: bool) -> pd.DataFrame:
    """One series that cannot be forecast costs only itself."""
    for name, series in list(new.series.items()):
        new.attempt(name, partial(_check_covariates, new.model_of(name), series))
    if new.pooled:
        panel = new.panel()
        rows = np.flatnonzero(np.isin(panel.names, list(map(str, new.remaining()))))
        return forecast_from(Champion(new.pooled, panel), rows, notes, explain)
    tables = {}
    for name, series in new.remaining().items():
        own: list[str] = []
        tables[str(name)] = forecast_from(Champion(new.model_of(name), series), np.array([0]), own, explain)
        notes += [f"Series '{name}': {note}" for note in own]
    return stacked(tables)


def predict_from(
    run: Run, overrides: Json, frame: pd.DataFrame | None, notes: list[str], explain: bool = False
) -> Prediction:
    """The new data is read as the run's was, except where `overrides` say otherwise."""
    new = read_new_data(run, overrides, frame, notes)
    if None in new.series:
        model, series = new.model_of(None), new.series[None]
        _check_covariates(model, series)
        return Prediction(forecast_from(Champion(model, series), np.array([0]), notes, explain), new.series)
    table = _of_several(new, notes, explain)
    notes += new.refusals
    adding_up = AddingUp.load(run.folder)
    return Prediction(adding_up.apply(table, notes) if adding_up else table, new.series)
