"""Bringing a fitted model up to date: observe new rows, review its errors on them, and refit."""

from collections.abc import Callable, Mapping
from functools import partial

import pandas as pd

from evoforecast._utils.errors import InputError
from evoforecast._utils.execution import Failure, Workers
from evoforecast._utils.settings import Json
from evoforecast.fitted.checking import check_new_data
from evoforecast.fitted.model import FittedModel, Name
from evoforecast.fitted.new_data import NewData, has_newer_values
from evoforecast.fitted.part import Fit
from evoforecast.fitted.review import review
from evoforecast.models.contract.member import Member


def _train(workers: Workers, job: Callable[[Member], Fit], members: Mapping[str, Member]) -> dict[str, Fit]:
    titles, fits = list(members), {}
    for position, outcome, _ in workers.map(job, list(members.values())):
        if isinstance(outcome, Failure):
            raise InputError(f"'{titles[position]}' could not be trained on the newer data. {outcome.reason}")
        fits[titles[position]] = outcome
    return fits


def update_model(
    model: FittedModel, new: NewData, leaderboard: pd.DataFrame, workers: Workers, notes: list[str]
) -> tuple[FittedModel, dict[Name, Json]]:
    """Return the refitted model, and a review of the old one for each part that had new rows."""
    if not has_newer_values(model, new):
        raise InputError("The data has no value after those that the run was trained on. Give newer rows.")
    replayed, model = model.observe(check_new_data(model, new, notes, for_training=True), notes)
    reviews = {
        key: review(
            model.parts[key], forecasts, leaderboard if key is None else leaderboard[leaderboard["series"] == key]
        )
        for key, forecasts in replayed.items()
    }
    return model.refit(replayed, partial(_train, workers), notes), reviews
