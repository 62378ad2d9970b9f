"""Reading an experiment's series, with their sums, and pooling them."""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from evoforecast._utils.errors import InputError
from evoforecast._utils.notes import Note, at_most, cautions, distinct
from evoforecast.data.observed import Observed
from evoforecast.data.reading import Loaded, read_series
from evoforecast.data.series import Series
from evoforecast.data.series.hierarchy import SEPARATOR, Hierarchy, hierarchy_of
from evoforecast.data.series.panel import FEWEST_VALUES_FOR_SCALE
from evoforecast.selection.planning.config import Experiment

MOST_NOTES = 20


class Dataset(NamedTuple):
    """The series, with any sums last; which they are the sums of; and why each series that is left out is."""

    loaded: list[Loaded]
    hierarchy: Hierarchy
    skipped: dict[str, str]


def _poolable(loaded: list[Loaded], skipped: dict[str, str]) -> list[Loaded]:
    def grid_of(one: Loaded) -> tuple[str, bool]:
        return one.series.freq, one.series.times.tz is None

    [(usual, _)] = Counter(map(grid_of, loaded)).most_common(1)
    for one in loaded:
        if grid_of(one) != usual:
            skipped[str(one.name)] = f"Its steps of {one.series.freq} are not the others' {usual[0]}. Give --freq."
        elif (count := np.isfinite(one.series.y).sum()) < FEWEST_VALUES_FOR_SCALE:
            skipped[str(one.name)] = f"It has only {count} values. Give at least {FEWEST_VALUES_FOR_SCALE}."
    return [one for one in loaded if one.name not in skipped]


def _rivals_on(series: Series, loaded: list[Loaded]) -> dict[str, np.ndarray]:
    """Each rival's forecasts of several series, with a row for each, at the times of `series`."""
    times = series.times[: len(series)]
    return {
        name: np.array(
            [pd.Series(one.rivals[name], one.series.times[: len(one.series)]).reindex(times) for one in loaded]
        )
        for name in loaded[0].rivals
    }


def read_dataset(experiment: Experiment, frame: pd.DataFrame | None) -> Dataset:
    """Read every series and add the sums. In a pooled run, a series that cannot be read costs only itself."""
    skipped: dict[str, str] = {}
    wants_several = experiment.pooled or experiment.total
    options = experiment.model_copy(update={"wide": True}) if wants_several else experiment
    loaded = read_series(options, frame, skipped if experiment.pooled else None)
    if experiment.pooled and loaded:
        loaded = _poolable(loaded, skipped)
    if wants_several and len(loaded) < 2:
        reasons = "".join(f" Series '{name}': {reason}" for name, reason in list(skipped.items())[:1])
        raise InputError(
            f"--pooled and --total need several series, but there is {len(loaded) or 'none'}. Name their column "
            f"with --by.{reasons}"
        )
    observed = {str(one.name): one.history.observed[one.group] for one in loaded}
    nested = "," in (experiment.by or "") and all(SEPARATOR in name for name in observed)
    hierarchy = hierarchy_of(list(observed), nested, bool(experiment.total))
    if hierarchy and skipped:
        name, reason = next(iter(skipped.items()))
        raise InputError(f"A sum would lack the series '{name}': {reason}")
    for name, parts in hierarchy.items():
        note = Note(f"'{name}' is the sum of {len(parts)} series, and is missing wherever one of them is.")
        total = replace(
            loaded[0].history, observed={name: Observed.sum_of(name, {key: observed[key] for key in parts})}
        )
        rivals = _rivals_on(total.series, [one for one in loaded if one.name in parts])
        sums = {column: values.sum(axis=0) for column, values in rivals.items()}
        loaded.append(Loaded(total, name, True, [note], replace(loaded[0].source, series_name=name), sums))
    return Dataset(loaded, hierarchy, skipped)


def pooled(dataset: Dataset) -> Loaded:
    """Join all series into one panel. A note that several series share is given once."""
    loaded = dataset.loaded
    names_by_note: dict[Note, list[str]] = {}
    for one in loaded:
        for note in one.notes:
            names_by_note.setdefault(note, []).append(str(one.name))
    notes = [
        note
        if len(names) >= len(loaded) - len(dataset.hierarchy)
        else note.after(f"Series '{names[0]}'{f' and {len(names) - 1} more' if len(names) > 1 else ''}: ")
        for note, names in names_by_note.items()
    ]
    if len(notes) > MOST_NOTES:
        notes = at_most(distinct([*cautions(notes), *notes]), MOST_NOTES)
    history = loaded[0].history.with_observed({one.name: one.history.observed[one.name] for one in loaded})
    notes.append(Note(f"{len(loaded):,} series are pooled."))
    source = replace(loaded[0].source, series_name=None)
    return Loaded(history, None, False, notes, source, _rivals_on(history.series, loaded))
