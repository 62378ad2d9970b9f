"""What keeps a backtest close to the data when they change: refits, and the way back to the naive forecast."""

import numpy as np
import pandas as pd

import evoforecast
from evoforecast.selection.planning.config import Experiment
from evoforecast.selection.planning.plan import plan_all
from tests.samples import daily_frame, hourly_frame


def refit_interval(frame, tmp_path, **settings):
    frame.to_csv(tmp_path / "data.csv", index=False)
    [plan] = plan_all(Experiment.parse({"files": [str(tmp_path / "data.csv")]} | settings))
    return plan.refit_every


def test_years_of_months_are_refitted_and_years_of_hours_are_not(tmp_path):
    months = daily_frame(180).assign(time=pd.date_range("2000-01-01", periods=180, freq="MS"))
    assert 1 <= refit_interval(months, tmp_path, horizon=12, test_start="2010-01-01") <= 12
    assert refit_interval(months, tmp_path, horizon=12, refit_every=0) == 0
    assert refit_interval(hourly_frame(1000), tmp_path, horizon=24, target="load") == 0


def test_a_member_that_goes_wrong_gives_way_to_the_naive_forecast(tmp_path):
    frame = daily_frame(500)
    frame["driver"] = frame.y
    is_broken = frame.index >= 420
    frame.loc[is_broken, "driver"] += np.random.default_rng(0).normal(0, 40, is_broken.sum())
    settings = {"horizon": 1, "known": "driver", "test_start": str(frame.time[400]), "refit_every": 0, "workers": 1}
    run = evoforecast.run(frame, models="linear,adaptive", out=tmp_path, **settings)
    late = run.backtest[run.backtest.time >= frame.time[450]]
    errors = (late.forecast - late.actual).abs().groupby(late.model).mean()
    assert errors["linear"] > 5 * errors["seasonal-naive"]
    assert errors["adaptive"] < 1.3 * errors["seasonal-naive"]
