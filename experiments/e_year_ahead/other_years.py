"""Twenty year-ahead forecasts that end before the study's test year or lie long after it, to choose defaults on."""

import numpy as np
import pandas as pd

from evoforecast.data.reading import Reading, read_series
from evoforecast.data.series import Windows, outcomes
from evoforecast.models.contract.forecaster import Task
from evoforecast.models.stream_forest import CalendarForest

SUBSYSTEMS = ("SE", "S", "NE", "N")
STARTS = {"200[2-5]": ("2004-01-01", "2004-05-01"), "201[6-9]": ("2018-01-01", "2018-07-01", "2019-01-01")}
HORIZON = 8760


def _mape(series, start: str, amend_level: bool) -> float:
    count = int(series.times.searchsorted(pd.Timestamp(start, tz=series.times.tz)))
    model = CalendarForest({"trees": 40, "min_split": 10, "amend_level": amend_level}, Task(HORIZON))
    model.fit(series.head(count))
    windows = Windows.at(series, [count - 1], HORIZON)
    actual = outcomes(series, windows)
    return 100 * np.nanmean(np.abs(model.predict(windows) / np.where(actual > 0, actual, np.nan) - 1))


def other_years(lab) -> pd.DataFrame:
    rows = []
    for years, starts in list(STARTS.items())[: 1 if lab.toy else None]:
        for subsystem in SUBSYSTEMS[: 1 if lab.toy else None]:
            source = {"files": str(lab.data / f"ons/CURVA_CARGA_{years}.csv"), "where": {"id_subsistema": subsystem}}
            [loaded] = read_series(Reading.parse(source | {"timezone": "America/Sao_Paulo", "country": "BR"}))
            for start in starts[: 1 if lab.toy else None]:
                errors = {"plain": _mape(loaded.series, start, False), "amended": _mape(loaded.series, start, True)}
                rows.append({"subsystem": subsystem, "start": start} | errors)
    return pd.DataFrame(rows)
