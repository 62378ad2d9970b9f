"""A fitted model's sample paths and whole periods."""

import numpy as np
import pandas as pd

from evoforecast.data.series import Panel
from evoforecast.ensemble.scenarios.copula import Copula, normal_scores
from evoforecast.ensemble.scenarios.simulation import NO_SERIES, Scenarios, Simulation
from evoforecast.ensemble.scenarios.whole_periods import PERIOD_NAMES, Period
from evoforecast.fitted.model import FittedModel, Name
from evoforecast.fitted.part import SeriesModel


def _names(model: SeriesModel, name: Name) -> list[str]:
    series = model.history.series
    return list(series.names) if isinstance(series, Panel) else [name or NO_SERIES]


def error_scores(model: SeriesModel, name: Name = None) -> pd.DataFrame:
    """Return the normal score of each error in the model's log, as `Copula` takes them."""
    truth, task = model.history.truth, model.task
    if model.ensemble.calibration is None:
        return pd.DataFrame({"series": [], "time": truth.times[:0], "step": [], "score": []})
    log = model.ensemble.calibration.log
    positions, actual = log.outcomes(truth, task.gap + 1 + np.arange(task.horizon))
    scores = normal_scores(actual, log.point, log.edges)
    forecasts, steps = np.nonzero(np.isfinite(scores) & (positions[:, -1:] < len(truth)))
    return pd.DataFrame({
        "series": pd.Index(_names(model, name))[log.rows[forecasts]],
        "time": truth.times[positions[forecasts, -1]],
        "step": steps + 1,
        "score": scores[forecasts, steps].astype(np.float32),
    })  # fmt: skip


def simulation_of(model: FittedModel, keys: list[Name], per: Period | None, paths: int | None) -> Simulation:
    """Return what draws paths for those parts of the model."""
    parts = {key: model.parts[key] for key in keys}
    bounds = {
        name: limits
        for key, part in parts.items()
        for name, limits in zip(_names(part, key), np.column_stack(part.history.bounds).tolist(), strict=True)
    }
    copula = Copula(pd.concat([error_scores(part, key) for key, part in parts.items()]))
    hierarchy = model.reconciler.hierarchy if model.reconciler else {}
    return Simulation(copula, parts[keys[0]].history.series.freq, bounds, per, paths, hierarchy)


def simulate(simulation: Simulation, forecast: pd.DataFrame, notes: list[str]) -> Scenarios:
    """Simulate a forecast, with a note if it covers no whole period."""
    scenarios = simulation.of(forecast)
    if simulation.per and scenarios.periods is not None and scenarios.periods.empty:
        notes.append(
            f"The forecast from {forecast['origin'].max()} covers no whole {PERIOD_NAMES[simulation.per]}, so it has "
            "no sums or peaks."
        )
    return scenarios


def scenarios_of(
    model: FittedModel, forecast: pd.DataFrame, notes: list[str], per: Period | None = None, paths: int | None = None
) -> Scenarios:
    """Return a forecast with the periods and paths that are asked for here, or else were when the model was made."""
    keys: list[Name] = [None] if None in model.parts else forecast["series"].unique().tolist()
    per, paths = per or model.parts[keys[0]].per, paths or model.parts[keys[0]].paths
    return simulate(simulation_of(model, keys, per, paths), forecast, notes) if per or paths else Scenarios(forecast)
