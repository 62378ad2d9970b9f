"""Forecasting from a saved run and newer data."""

import pandas as pd

from evoforecast.errors import InputError
from evoforecast.reading.batch import Batch
from evoforecast.reading.records import Records
from evoforecast.runs.forecasting import forecast_from, missing_covariates
from evoforecast.runs.rereading import continued_series, own_records, read_batch
from evoforecast.runs.result import Run, stacked
from evoforecast.runs.saved_model import SavedModel
from evoforecast.settings import Json


def _forecast(model: SavedModel, batch: Batch, records: Records, notes: list[str]) -> pd.DataFrame:
    series = continued_series(model, batch, records, notes)
    if missing := missing_covariates(model, series):
        raise InputError(
            f"The known covariates {missing} are needed for {model.horizon} steps after "
            f"{series.times[len(series) - 1]}. Add them as rows with an empty target."
        )
    return forecast_from(model, series, notes)


def _forecast_each(run: Run, batch: Batch, notes: list[str]) -> pd.DataFrame:
    """One series that cannot be forecast costs only itself."""
    if None in batch.series:
        column = batch.options.by or "unique_id"
        raise InputError(f"The run has several series, but the data has no column '{column}'. Name it with --by.")
    tables, refusals = {}, []
    for name, records in batch.series.items():
        own: list[str] = []
        try:
            if name not in run.series:
                raise InputError(f"The run has no model for it, only for {list(run.series)[:10]}.")
            tables[str(name)] = _forecast(SavedModel.load(run.series[name].folder), batch, records, own)
        except InputError as error:
            refusals.append(f"Series '{name}' is skipped: {error}")
        notes += [f"Series '{name}': {note}" for note in own]
    if not tables:
        raise InputError(f"None of the series in the data can be forecast. {refusals[0]}")
    if absent := [name for name in run.series if name not in batch.series]:
        notes.append(f"{len(absent)} of the run's series have no new rows, and are not forecast: {absent[:10]}.")
    notes += refusals
    return stacked(tables)


def predict_from(run: Run, overrides: Json, frame: pd.DataFrame | None, notes: list[str]) -> pd.DataFrame:
    """The new data is read as the run's was, except where `overrides` say otherwise."""
    model = SavedModel.load(next(iter(run.series.values()), run).folder)
    batch = read_batch(model, overrides, frame, notes)
    if run.series:
        return _forecast_each(run, batch, notes)
    return _forecast(model, batch, own_records(model, batch, notes), notes)
