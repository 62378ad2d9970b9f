"""A stored model of an earlier format, brought to this one step by step."""

import numpy as np

from evoforecast._utils.settings import Json
from evoforecast.data.preparing.repairs import ALL_REPAIRS
from evoforecast.data.series import Panel
from evoforecast.data.series.frequency import DAY, step_seconds
from evoforecast.runs.model_state import series_from, series_state

_MEMORY_OF_FORMAT_1: Json = {
    "conventions": {"ending_words": ["ending"]},
    "freq": None,
    "times": [],
    "zone": None,
    "columns": {},
}
"""It kept no conventions, and knew one word for the end of a period."""


def upgraded(state: Json, stored_format: int) -> Json:
    """Return a model's state in the current format."""
    for step in (_from_format_1, _from_format_2, _from_format_3)[stored_format - 1 :]:
        state = step(state)
    return state


def _from_format_1(state: Json) -> Json:
    """Such a model goes on seeing time as it was trained to. It moved no weekly stamps, whatever their header said."""
    reading = state["reading"] | ({"stamps": "start"} if step_seconds(state["history"]["freq"]) > DAY else {})
    return state | {
        "series_name": reading.pop("group"),
        "reading": reading,
        "history": state["history"] | {"saving_as_tzdata": True},
        "memories": [],
        "memories_by_series": [],
        "calibration": None,
        "bounds": [np.array([-np.inf]), np.array([np.inf])],
        "local_clock": False,
        "blends": {},
        "levels": [],
        "scales": {},
    }


def _from_format_2(state: Json) -> Json:
    return {"correction": None, "per": None, "paths": None} | state


def _from_format_3(state: Json) -> Json:
    """It held one panel, indicators that were already chosen, and only the last rows of each source."""
    whole, [target, *further] = series_from(state["history"]), state["memories"] or [_MEMORY_OF_FORMAT_1]
    members = (
        {name: whole.member(row) for row, name in enumerate(whole.names)} if isinstance(whole, Panel) else {None: whole}
    )
    memories, observed = dict(state["memories_by_series"]), []
    for name, series in members.items():
        rows = memories.get(name, [target])[0]
        # The grid has rows of its own step already, and a register's had been overwritten with their rises.
        if rows["freq"] == series.freq:
            rows = rows | {"times": [], "columns": {}}
        observed.append([name, {"series": series_state(series), "rows": rows, "doubts": None}])
    conventions = [dict(memory["conventions"]) for memory in (target, *further)]
    shares = {name: found for one in conventions for name, found in one.pop("categories", {}).items()}
    rare = {name: found for one in conventions for name, found in one.pop("rare_categories", {}).items()}
    return state | {
        "observed": observed,
        "categories": {"shares": shares, "rare": rare},
        "repairs": ALL_REPAIRS,
        "conventions": [one | {"text_columns": list(shares)} for one in conventions],
        "further": further,
    }
