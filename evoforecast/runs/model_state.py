"""A fitted model as plain data, which folders and pickles both hold."""

from collections.abc import Mapping
from dataclasses import asdict, replace

import numpy as np
import pandas as pd

from evoforecast._utils.settings import Json
from evoforecast.data.history import History
from evoforecast.data.observed import Observed
from evoforecast.data.preparing.categories import Categories
from evoforecast.data.preparing.sums import ChosenInputs
from evoforecast.data.reading.alignment.grid import Rows
from evoforecast.data.reading.batch import DataSource
from evoforecast.data.reading.conventions import Conventions
from evoforecast.data.series import Bounds, Panel, Series
from evoforecast.data.series.periods import zone_name
from evoforecast.data.series.vintages import Vintages
from evoforecast.ensemble.committees import Correction, Mixture
from evoforecast.ensemble.ensemble import Ensemble
from evoforecast.ensemble.quantiles.calibration import Calibration
from evoforecast.fitted.part import SeriesModel
from evoforecast.models.cleaning.cleaner import Cleaner
from evoforecast.models.contract.forecaster import Forecaster, Task
from evoforecast.models.contract.member import Member
from evoforecast.models.presets.registry import forecaster_of


def state_of(model: SeriesModel) -> Json:
    """Return the model of one series or panel as plain data."""
    history, source = model.history, model.source
    return choices_state(model) | {
        "observed": [[name, observed_state(one)] for name, one in history.observed.items()],
        "categories": asdict(history.categories),
        "repairs": history.repairs,
        "chosen": history.chosen and asdict(history.chosen),
        "conventions": [asdict(conventions) for conventions in source.conventions],
        "further": [{"freq": rows.freq} | frame_state(rows.frame) for rows in source.further],
    }


def choices_state(model: SeriesModel) -> Json:
    """Return all of the state but the data. Run format 3 has the same keys."""
    ensemble, history = model.ensemble, model.history
    return {
        "name": ensemble.name,
        "combiner": ensemble.combiner,
        "blends": ensemble.blends,
        "correction": ensemble.correction and ensemble.correction.to_state(),
        "calibration": ensemble.calibration and ensemble.calibration.to_state(),
        "half_widths": ensemble.half_widths,
        "mixture": ensemble.mixture and dict(vars(ensemble.mixture)),
        "members": {title: _member_state(member) for title, member in model.members.items()},
        "bounds": history.bounds,
        "scales": history.scales,
        "cleaner": history.cleaner and dict(vars(history.cleaner)),
        "local_clock": history.local_clock,
        "reading": model.source.reading,
        "series_name": model.source.series_name,
        "levels": model.levels,
        "tuned_until": model.tuned_until,
        "per": model.per,
        "paths": model.paths,
    }


def model_from(state: Json, classes: Mapping[str, type[Forecaster]] | None = None) -> SeriesModel:
    """Rebuild a model from its state. `classes` has those of users' models that may not be registered, by kind."""
    correction = state["correction"] and Correction.from_state(state["correction"])
    calibration = state["calibration"] and Calibration.from_state(state["calibration"])
    mixture = Mixture.from_state(state["mixture"]) if state.get("mixture") else None
    ensemble = Ensemble(
        state["name"], state["combiner"], state["blends"], correction, calibration, state["half_widths"], mixture
    )
    history = History(
        {name: _observed_from(observed) for name, observed in state["observed"]},
        Bounds(*state["bounds"]),
        Categories(**state["categories"]),
        tuple(state["repairs"]),
        state["scales"],
        state["cleaner"] and Cleaner(**state["cleaner"]),
        state["local_clock"],
        chosen=ChosenInputs.from_state(state["chosen"]) if state.get("chosen") else None,
    )
    source = DataSource(
        state["reading"],
        state["series_name"],
        tuple(Conventions(**conventions) for conventions in state["conventions"]),
        tuple(Rows(_frame_from(rows), rows["freq"], True) for rows in state["further"]),
    )
    members = {title: _member_from(member, classes or {}) for title, member in state["members"].items()}
    return SeriesModel(
        ensemble, members, history, source, tuple(state["levels"]), state["tuned_until"], state["per"], state["paths"]
    )


def _member_state(member: Member) -> Json:
    state = {key: getattr(member, key) for key in ("kind", "settings", "learned", "rows", "code")}
    return state | {"task": asdict(member.task)}


def _member_from(state: Json, classes: Mapping[str, type[Forecaster]]) -> Member:
    """Whatever trained it, a stored member needs no GPU."""
    task = replace(Task(**state["task"]), engine="cpu")
    return Member(forecaster=classes.get(state["kind"]) or forecaster_of(state["kind"]), **state | {"task": task})


def observed_state(observed: Observed) -> Json:
    """Return one series' rows as plain data."""
    rows = {"freq": observed.row_freq} | frame_state(observed.rows)
    return {"series": series_state(observed.series), "rows": rows, "doubts": observed.doubts}


def _observed_from(state: Json) -> Observed:
    return Observed(series_from(state["series"]), _frame_from(state["rows"]), state["rows"]["freq"], state["doubts"])


def frame_state(frame: pd.DataFrame) -> Json:
    """Return timed rows as plain data. Thousands of series may have none, which then take no array."""
    arrays = {name: column.to_numpy() for name, column in frame.items() if len(column)}
    times = frame.index.as_unit("us").asi8 if len(frame) else []
    return {"times": times, "zone": zone_name(frame.index.tz), "columns": arrays}


def _frame_from(state: Json) -> pd.DataFrame:
    times = pd.DatetimeIndex(np.asarray(state["times"], np.int64).astype("datetime64[us]"))
    return pd.DataFrame(
        state["columns"], times.tz_localize("UTC").tz_convert(state["zone"]) if state["zone"] else times
    )


def series_state(series: Series) -> Json:
    """Return a series or a panel as plain data."""
    fields = {name: values for name, values in series.fields().items() if not name.endswith("times")}
    fields["vintages"] = {
        name: [vintages.steps, vintages.origins, vintages.values] for name, vintages in series.vintages.items()
    }
    return fields | {"start": str(series.times[0]), "zone": zone_name(series.times.tz)}


def series_from(state: Json) -> Series:
    """The inverse of `series_state`."""
    fields = state | {"vintages": {name: Vintages(*arrays) for name, arrays in state.get("vintages", {}).items()}}
    start, zone = pd.Timestamp(fields.pop("start")), fields.pop("zone")
    count = max(values.shape[-1] for values in (fields["y"], *fields["known"].values()))
    times = pd.date_range(start.tz_convert(zone) if zone else start, periods=count, freq=fields["freq"], unit="us")
    return Panel(times, **fields | {"names": tuple(fields["names"])}) if "names" in fields else Series(times, **fields)
