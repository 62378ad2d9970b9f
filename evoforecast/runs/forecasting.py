"""A saved model's forecast from the end of each series."""

from pathlib import Path

import numpy as np
import pandas as pd

from evoforecast.evaluation.breakdown import daily_figures
from evoforecast.evaluation.quantiles.columns import forecast_columns, symmetric_intervals
from evoforecast.runs.caveats import caveats, missing_covariates
from evoforecast.runs.champion import Champion
from evoforecast.runs.explanation import contributions
from evoforecast.series import Panel, Windows
from evoforecast.series.local_clock import Coverage
from evoforecast.series.windows import same_phase
from evoforecast.storage import write_csv

MOST_SERIES_NOTED = 10


def _columns(champion: Champion, windows: Windows, notes: list[str]) -> dict[str, np.ndarray]:
    """Windows x steps, on the model's scale."""
    model = champion.model
    # Run format 1 has no calibration, and so nothing to learn from a replay.
    _, calibration, correction = champion.replay(windows.series_rows) if model.calibration else (None, None, None)
    champion.suit_origin(int(windows.origins.max()), notes)
    issue, _ = champion.issue(windows, correction)
    point = issue.forecast.point
    if calibration is None:
        return {"forecast": point} | symmetric_intervals(point, np.asarray(model.half_widths))
    return forecast_columns(point, calibration.issued(issue)[0], model.levels)


def _beyond_horizon(champion: Champion, windows: Windows, columns: np.ndarray) -> np.ndarray:
    """A skipped hour carries the last steps beyond the horizon. They go on from its end as the last day did."""
    last = windows.horizon - 1
    day_before = windows.target(same_phase(np.r_[last, columns] + 1 + windows.gap, champion.inputs.day))
    return np.where(columns > last, day_before[:, 1:] - day_before[:, :1], 0)


def _table(
    champion: Champion,
    windows: Windows,
    values: dict[str, np.ndarray],
    drivers: dict[str, np.ndarray],
    notes: list[str],
) -> pd.DataFrame:
    """For windows of one origin: their rows, on the data's own steps and in its units."""
    series, truth, rows, horizon = champion.series, champion.truth, windows.series_rows, windows.horizon
    coverage = Coverage.of(series, truth, windows.origins[:1], horizon, windows.gap)
    count = int(coverage.covered.sum()) if horizon % series.day == 0 else horizon
    if count != horizon:
        notes.append(f"The clocks change within the horizon, so its whole local days have {count} steps.")
    columns, positions = coverage.columns[0, :count], coverage.positions[0, :count]
    within, shift = np.clip(columns, 0, horizon - 1), _beyond_horizon(champion, windows, columns)
    made = {
        key: champion.bounds.clip(truth.in_units(own[:, within] + shift, rows), rows) for key, own in values.items()
    }
    if drivers:
        zero = truth.in_units(np.zeros(shift.shape), rows)
        parts = {key: truth.in_units(own[:, within], rows) - zero for key, own in drivers.items()}
        made |= {"baseline": made["forecast"] - sum(parts.values())} | parts
    times = series.extended(int(positions[-1]) + 1 - len(series)).times
    table = {"series": np.array(series.names)[rows].repeat(count)} if isinstance(series, Panel) else {}
    table |= {
        "model": champion.model.name,
        "origin": times[coverage.origins[0]],
        "time": times[np.tile(positions, len(rows))],
        "step": np.tile(np.arange(1, count + 1), len(rows)),
    }
    return pd.DataFrame(table | {key: own.ravel() for key, own in made.items()})


def _caveats(champion: Champion, rows: np.ndarray, steps: int) -> list[str]:
    series, reach = champion.series, champion.task.gap + steps
    if not isinstance(series, Panel):
        return caveats(series, reach, champion.bounds, champion.model.history)
    whole = np.isfinite(series.y).all(axis=1) & (not series.covariates)
    notes = [
        f"Series '{series.names[row]}': {note}"
        for row in rows[~whole[rows]]
        for note in caveats(series.member(row), reach)
    ]
    if behind := int((series.last_observed[rows] < series.last_observed[rows].max()).sum()):
        notes.insert(0, f"{behind} series end before the others, and each is forecast from its own end.")
    more = len(notes) - MOST_SERIES_NOTED
    return notes[:MOST_SERIES_NOTED] + ([f"There are {more} more such notes."] if more > 0 else [])


def forecast_from(champion: Champion, rows: np.ndarray, notes: list[str], explain: bool = False) -> pd.DataFrame:
    """The steps that follow each of the series in `rows`. A horizon of whole days covers whole local days."""
    windows = champion.windows(champion.truth.last_observed[rows], rows)
    values = _columns(champion, windows, notes)
    drivers = contributions(champion, windows) if explain else {}
    if drivers and champion.model.correction:
        drivers["from recent errors"] = values["forecast"] - champion.forecast(windows).point
    tables = []
    for origin in np.unique(windows.origins):
        own = windows.origins == origin
        own_values, own_drivers = ({key: part[own] for key, part in each.items()} for each in (values, drivers))
        tables.append(_table(champion, windows.select(own), own_values, own_drivers, notes))
    notes += _caveats(champion, rows, int(tables[-1]["step"].max()))
    return pd.concat(tables, ignore_index=True)


def write_forecast_tables(folder: Path, champion: Champion, notes: list[str]) -> None:
    """Write `forecast.csv` from the end of the champion's series and, for one series, `daily.csv`."""
    model, series = champion.model, champion.series
    reach = model.gap + model.horizon
    missing = [
        missing_covariates(series.member(row), reach, model.local_clock) if series.known else []
        for row in range(series.count)
    ]
    rows = np.flatnonzero([not names for names in missing])
    if len(rows) < series.count:
        subject = f"{series.count - len(rows)} series have no forecast" if len(rows) else "There is no forecast.csv"
        notes.append(
            f"{subject}: the known covariates {max(missing, key=len)} are needed for {reach} steps after the "
            "last value. Add them as rows with an empty target, and use 'evoforecast predict'."
        )
    if not len(rows):
        return
    forecast = forecast_from(champion, rows, notes)
    write_csv(folder / "forecast.csv", forecast)
    if series.day > 1 and not isinstance(series, Panel):
        extended = series.extended(reach + series.day)
        daily = daily_figures(extended, extended.times.get_indexer(forecast["time"]), forecast["forecast"].to_numpy())
        if len(daily):
            write_csv(folder / "daily.csv", daily.reset_index())
