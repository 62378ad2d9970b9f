"""A fitted model's sample paths and whole periods."""

import numpy as np
import pandas as pd

from evoforecast._utils.notes import say
from evoforecast.data.history import Name
from evoforecast.ensemble.scenarios.copula import Copula, normal_scores
from evoforecast.ensemble.scenarios.simulation import NO_SERIES, Scenarios, Simulation
from evoforecast.ensemble.scenarios.whole_periods import PERIOD_NAMES, Period
from evoforecast.fitted.model import FittedModel
from evoforecast.fitted.part import SeriesModel


def error_scores(model: SeriesModel) -> pd.DataFrame:
    """Return the normal score of each error in the model's log, as `Copula` takes them."""
    truth, task = model.history.truth, model.task
    if (log := model.ensemble.log) is None:
        return pd.DataFrame({"series": [], "time": truth.times[:0], "step": [], "score": []})
    positions, actual = log.outcomes(model.history.sound, task.gap + 1 + np.arange(task.horizon))
    scores = normal_scores(actual, log.point, log.edges)
    forecasts, steps = np.nonzero(np.isfinite(scores) & (positions[:, -1:] < len(truth)))
    return pd.DataFrame({
        "series": pd.Index([name or NO_SERIES for name in model.history.observed])[log.rows[forecasts]],
        "time": truth.times[positions[forecasts, -1]],
        "step": steps + 1,
        "score": scores[forecasts, steps].astype(np.float32),
    })  # fmt: skip


def simulation_of(model: FittedModel, keys: list[Name], per: Period | None, paths: int | None) -> Simulation:
    """Return what draws paths for those parts of the model."""
    parts = [model.parts[key] for key in keys]
    bounds = {name or NO_SERIES: limits for part in parts for name, limits in part.history.bounds_by_name.items()}
    copula = Copula(pd.concat(map(error_scores, parts)))
    return Simulation(copula, parts[0].history.series.freq, bounds, per, paths, model.sums)


def simulate(simulation: Simulation, forecast: pd.DataFrame) -> Scenarios:
    """Simulate a forecast, with a note if it covers no whole period."""
    scenarios = simulation.of(forecast)
    if simulation.per and scenarios.periods is not None and scenarios.periods.empty:
        say(
            f"The forecast from {forecast['origin'].max()} covers no whole {PERIOD_NAMES[simulation.per]}, so it has "
            "no sums or peaks."
        )
    return scenarios


def scenarios_of(
    model: FittedModel, forecast: pd.DataFrame, per: Period | None = None, paths: int | None = None
) -> Scenarios:
    """Return a forecast with the periods and paths that are asked for here, or else were when the model was made."""
    keys: list[Name] = [None] if None in model.parts else forecast["series"].unique().tolist()
    per, paths = per or model.parts[keys[0]].per, paths or model.parts[keys[0]].paths
    return simulate(simulation_of(model, keys, per, paths), forecast) if per or paths else Scenarios(forecast)
