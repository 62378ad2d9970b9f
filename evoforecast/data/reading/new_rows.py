"""Laying newly read rows over a run's history, with a note on each doubt."""

from dataclasses import replace

import numpy as np
import pandas as pd

from evoforecast._utils.errors import InputError
from evoforecast.data.reading.alignment.grid import grid_through
from evoforecast.data.reading.batch import Gridded
from evoforecast.data.series import Series
from evoforecast.data.series.periods import periods_of
from evoforecast.data.series.vintages import Vintages

REVISION_SHARE = 0.05
"""Values of the same times that typically differ by this share of the history's spread are no mere revision."""
RECENT_ROWS = 2000


def _matched(wanted: list[str], given: list[str], kind: str, notes: list[str]) -> dict[str, str]:
    """The model's name for each given covariate. A lone stranger can stand only for the lone absent one."""
    absent = [name for name in wanted if name not in given]
    strangers = [name for name in given if name not in wanted]
    if not absent:
        notes += [f"The model has no {kind} covariate '{name}', so it is not used." for name in strangers]
        return {}
    if len(absent) == len(strangers) == 1:
        notes.append(f"The column '{strangers[0]}' is read as the model's {kind} covariate '{absent[0]}'.")
        return {strangers[0]: absent[0]}
    raise InputError(
        f"The model needs the {kind} covariates {wanted}, but got {given}. Give the same, or name them with rename."
    )


def _by_model_names(history: Series, new: Gridded, notes: list[str]) -> pd.DataFrame:
    names = {new.frame.columns[0]: history.name}
    names |= _matched(list(history.known), new.known, "known", notes)
    names |= _matched(list(history.past), new.past, "past", notes)
    sources = {name: given for given, name in names.items()}
    wanted = (history.name, *history.known, *history.past)
    return pd.DataFrame({name: new.frame[sources.get(name, name)] for name in wanted})


def _doubts(stored: pd.Series, new: pd.Series) -> list[str]:
    """Signs that the new values belong to another series, or are in other units."""
    recent, values = stored.dropna().iloc[-RECENT_ROWS:], new.dropna()
    if values.empty or recent.empty:
        return []
    advice = "Are these rows of another series, or in other units?"
    differences = (values - stored.reindex(values.index)).dropna().abs()
    if len(differences) > 2 and differences.median() > REVISION_SHARE * recent.std() + 1e-6 * recent.abs().mean():
        return [f"Most values of '{stored.name}' differ from those that the run has for the same times. {advice}"]
    return []


def _gaps(merged: Series, first_new: int, last_stored: int) -> list[str]:
    if first_new > last_stored + 1:
        between = first_new - last_stored - 1
        notes = [f"{between} steps between the model's data and the new data are missing, and were filled."]
    else:
        notes = []
    if len(merged) <= last_stored:
        notes.append(f"The new data ends at {merged.times[len(merged) - 1]}, before the data that the model has seen.")
    return notes


def _vintages(history: Series, new: Gridded, series: Series, notes: list[str]) -> dict[str, Vintages]:
    """The stored forecasts of the covariates with issue times, and the new ones after them."""
    first = int(series.times.searchsorted(history.times[0]))
    issued, merged = new.vintages(series.times), {}
    for name, stored in history.vintages.items():
        if name not in issued:
            given = new.frame[name].reindex(series.times).to_numpy() if name in new.frame else series.known[name]
            steps = np.arange(min(first + len(history), len(series)), len(given))
            issued[name] = Vintages.of(steps, np.minimum(steps, len(series) - 1), given[steps])
            notes.append(f"The new values of '{name}' have no issue times, so they count as issued at the origin.")
        merged[name] = Vintages.joined([stored.moved(first + np.arange(len(history.times))), issued[name]])
    return merged


def continued(history: Series, new: Gridded, has_target: bool, notes: list[str]) -> Series:
    """The history with the new rows over it. It ends with their last target value, if they have any."""
    frame = _by_model_names(history, new, notes)
    if history.times.tz:
        frame = frame.tz_convert(history.times.tz)
    stored = history.to_frame().set_index(history.times)[frame.columns]
    extremes = pd.DatetimeIndex([history.times[0], history.times[-1], frame.index[0], frame.index[-1]])
    ends = periods_of(extremes, history.freq).starts
    grid = grid_through(history.times[0], history.freq, ends.min(), ends.max())
    frame, stored = frame.reindex(grid), stored.reindex(grid)
    merged = frame.fillna(stored)
    observed, renewed = (np.flatnonzero(table[history.name].notna()) for table in (merged, frame))
    if not len(observed):
        raise InputError(f"There is no value of '{history.name}' to forecast from. Give its history.")
    first = observed[0]
    last = renewed[-1] if has_target and len(renewed) else observed[-1]
    series = replace(
        history,
        times=grid[first:] if history.known else grid[first : last + 1],
        y=merged[history.name].to_numpy(copy=True)[first : last + 1],
        known={name: merged[name].to_numpy(copy=True)[first:] for name in history.known},
        past={name: merged[name].to_numpy(copy=True)[first : last + 1] for name in history.past},
    )
    last_stored = int(grid.get_loc(history.times[len(history) - 1]))
    if history.vintages:
        series = replace(series, vintages=_vintages(history, new, series, notes))
    if np.isnan(history.y).all():
        return series
    notes += _doubts(stored[history.name], frame[history.name])
    notes += _gaps(series, (renewed[0] if len(renewed) else last_stored) - first, last_stored - first)
    for name in history.known:
        if count := int((frame[name].isna() & stored[name].notna()).iloc[last + 1 :].sum()):
            notes.append(f"{count} future values of '{name}' are not in the new rows, and come from the run's data.")
    return series
