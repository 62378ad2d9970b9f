"""From a fitted model and the arguments of a call to its forecast. Functions and the estimator share this."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal, NamedTuple

import pandas as pd

from evoforecast._utils.errors import InputError, unknown
from evoforecast._utils.execution.workers import single_threaded
from evoforecast._utils.libraries import library
from evoforecast._utils.notes import Notify, say, telling
from evoforecast._utils.settings import Json
from evoforecast._utils.wording import quoted
from evoforecast._utils.writing import refuse_existing
from evoforecast.api.arguments import Call
from evoforecast.ensemble.scenarios.simulation import Scenarios
from evoforecast.fitted.model import FittedModel
from evoforecast.fitted.observing import Observation, observe
from evoforecast.fitted.request import Request
from evoforecast.fitted.scenarios import scenarios_of
from evoforecast.fitted.serving import forecast_after
from evoforecast.runs.ledger.ledger import Promises, open_ledger

Table = Literal["forecast", "periods", "paths"]
_PER_CALL = ("horizon", "gap", "quantiles", "per", "paths")
_OF_ANY_CALL = ("workers", "out", "plugins", "ledger")


class Outputs(NamedTuple):
    """The table that a call returns, the page and the ledger that it writes, and what the ledger is to compare with."""

    table: str = "forecast"
    page: str | Path | None = None
    ledger: str | Path | None = None
    promises: Promises | None = None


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


def ledger_of(call: Call | None, given: str | Path | None) -> str | Path | None:
    """Return the ledger that is named by the keyword, or else by an experiment file."""
    return given or (call.settings.get("ledger") if call else None)


def forecast_from(
    model: FittedModel, call: Call | None, request: Request, outputs: Outputs, notify: Notify
) -> tuple[FittedModel, Scenarios]:
    """Observe the call's data, if there is any, and forecast as requested. A refusal leaves no page and no entry.

    Returns:
        The model at the origin, and the tables.
    """
    page = Path(outputs.page) if outputs.page else None
    refuse_existing(page)
    with telling(notify) as notes, single_threaded(), open_ledger(ledger_of(call, outputs.ledger), model) as ledger:
        model = ledger.model if ledger else model
        if call:
            check_settings(model, call)
        new = observe(model, call.reading_settings, call.frame) if call else None
        new = ledger.receive(new) if ledger else new
        model, forecast = forecast_after(model, new, request.model_copy(update={"explain": True}) if page else request)
        scenarios = scenarios_of(model, forecast, request.per, request.paths)
        table_of(scenarios, outputs.table)
        if ledger and new and outputs.promises:
            ledger.record(new, model, forecast, outputs.promises)
    if page:
        page.parent.mkdir(parents=True, exist_ok=True)
        library("evoforecast.report.pages").write_forecast_page(page, model, scenarios, notes)
    drivers = [] if request.explain else forecast.filter(regex="^(baseline$|from )").columns
    return model, scenarios._replace(forecast=scenarios.forecast.drop(columns=drivers))


@contextmanager
def observing(model: FittedModel, call: Call | None, ledger_file: str | Path | None) -> Iterator[Observation]:
    """Yield the model with the rows of an update: the ledger's, and the call's, which that then keeps."""
    if call:
        check_settings(model, call, is_update=True)
    with open_ledger(ledger_of(call, ledger_file), model, with_states=False) as ledger:
        new = observe(ledger.model if ledger else model, call.reading_settings, call.frame) if call else None
        if ledger:
            if new:
                ledger.receive(new)
            new = ledger.everything()
        if new is None:
            raise InputError("There are no new rows. Name their files, or give --ledger.")
        yield new


def table_of(scenarios: Scenarios, name: str) -> pd.DataFrame:
    """Return one of a forecast's tables. One that was not asked for is an `InputError`."""
    if name not in Scenarios._fields:
        raise unknown("table", name, Scenarios._fields)
    if (table := getattr(scenarios, name)) is None:
        setting = "per, such as D" if name == "periods" else "paths, such as 100"
        raise InputError(f"There is no table of {name}, since the model was made without them. Give {setting}.")
    return table
