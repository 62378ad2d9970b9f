"""From a fitted model and the arguments of a call to its forecast. Functions and the estimator share this."""

import math
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from evoforecast._utils.errors import InputError, unknown
from evoforecast._utils.execution.workers import single_threaded
from evoforecast._utils.notes import Notify, say, telling
from evoforecast._utils.settings import Json
from evoforecast._utils.wording import quoted
from evoforecast._utils.writing import refuse_existing
from evoforecast.api.arguments import Call
from evoforecast.ensemble.scenarios.simulation import Scenarios
from evoforecast.fitted.model import FittedModel
from evoforecast.fitted.observing import observe
from evoforecast.fitted.request import Request
from evoforecast.fitted.scenarios import scenarios_of
from evoforecast.fitted.serving import forecast_after
from evoforecast.report.pages import write_forecast_page

Table = Literal["forecast", "periods", "paths"]
_PER_CALL = ("horizon", "gap", "quantiles", "per", "paths")
_OF_ANY_CALL = ("workers", "out", "plugins")


def request_of(call: Call | None, **keywords: Any) -> Request:
    """Return what a call asks for: its keywords, over those of an experiment file."""
    of_file = {key: call.settings[key] for key in _PER_CALL if key in call.settings} if call else {}
    return Request.parse(of_file | {key: value for key, value in keywords.items() if value is not None})


def _fitted_values(model: FittedModel, is_update: bool) -> Json:
    part = model.part_of(model.names[0])
    series, (low, high) = part.history.usable[model.names[0]], part.history.bounds_by_name[model.names[0]]
    values = {"min": low, "max": high, "season": series.season, "country": series.country}
    task = {"horizon": part.task.horizon, "gap": part.task.gap, "per": part.per, "paths": part.paths}
    return values | (task if is_update else {})


def check_settings(model: FittedModel, call: Call, is_update: bool = False) -> None:
    """Refuse a setting that would need a new fit, and say which others have no effect here."""
    fitted = _fitted_values(model, is_update)
    for key, value in call.settings.items():
        if (
            key in fitted
            and value is not None
            and str(value).upper() != str(fitted[key]).upper()
            and value != fitted[key]
        ):
            has = "none" if fitted[key] in (None, math.inf, -math.inf) else fitted[key]
            raise InputError(f"--{key} is {value}, but the model was fitted with {has}. Leave it out, or fit again.")
    heeded = {*call.reading_settings, *fitted, *call.keys_of_file, *_OF_ANY_CALL, *(() if is_update else _PER_CALL)}
    if idle := [key for key, value in call.settings.items() if key not in heeded and value is not None]:
        say(f"Only a new fit would heed {quoted(idle)}, so the model goes on as it was fitted.")


def forecast_from(
    model: FittedModel, call: Call | None, request: Request, table: str, page: str | Path | None, notify: Notify
) -> Scenarios:
    """Observe the call's data, if there is any, and forecast as requested. A refusal leaves no page."""
    refuse_existing(Path(page) if page else None)
    with telling(notify) as notes, single_threaded():
        if call:
            check_settings(model, call)
        new = observe(model, call.reading_settings, call.frame) if call else None
        model, forecast = forecast_after(model, new, request.model_copy(update={"explain": True}) if page else request)
        scenarios = scenarios_of(model, forecast, request.per, request.paths)
    table_of(scenarios, table)
    if page:
        Path(page).parent.mkdir(parents=True, exist_ok=True)
        write_forecast_page(Path(page), model, scenarios, notes)
    drivers = [] if request.explain else forecast.filter(regex="^(baseline$|from )").columns
    return scenarios._replace(forecast=scenarios.forecast.drop(columns=drivers))


def table_of(scenarios: Scenarios, name: str) -> pd.DataFrame:
    """Return one of a forecast's tables. One that was not asked for is an `InputError`."""
    if name not in Scenarios._fields:
        raise unknown("table", name, Scenarios._fields)
    if (table := getattr(scenarios, name)) is None:
        setting = "per, such as D" if name == "periods" else "paths, such as 100"
        raise InputError(f"There is no table of {name}, since the model was made without them. Give {setting}.")
    return table
