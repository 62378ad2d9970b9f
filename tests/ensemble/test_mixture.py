from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest

import evoforecast
from tests.samples import daily_frame, hourly_frame, zones_frame


class Knowing(evoforecast.Forecaster):
    """Reads the day's level and spread from two covariates."""

    def fit(self, history):
        pass

    def predict(self, windows):
        return windows.covariate("level", windows.steps)

    def predict_quantiles(self, windows, levels):
        normal = np.array([NormalDist().inv_cdf(level) for level in levels])
        return self.predict(windows)[..., None] + windows.covariate("spread", windows.steps)[..., None] * normal


def test_a_users_quantiles_are_mixed_in_until_they_go_wrong(tmp_path):
    random, frame = np.random.default_rng(0), daily_frame(700)
    frame = frame.assign(level=frame.y, spread=random.choice([0.2, 4.0], len(frame)))
    frame["y"] += frame.spread * random.normal(size=len(frame))
    frame.loc[600:, "spread"] = 30.0
    evoforecast.register_model("knowing", Knowing)
    settings = {"horizon": 1, "target": "y", "known": "level,spread", "models": "knowing,linear,adaptive", "workers": 1}
    run = evoforecast.run(frame, out=tmp_path, refit_every=0, **settings)
    rows = run.backtest.query("model == 'adaptive'").merge(frame, on="time")
    widths = (rows.upper_80 - rows.lower_80).groupby(rows.spread).median()
    assert run.analysis["mixed_in"]["knowing"] > 0.3 and widths[0.2] < widths[4.0] / 4
    assert widths[30.0] < 2.56 * 30 / 3


@pytest.mark.parametrize(("frame", "horizon"), [(daily_frame(14), 7), (hourly_frame(14), 24), (hourly_frame(14), 240)])
def test_two_weeks_are_enough(frame, horizon, tmp_path):
    frame = frame.iloc[:, :2]
    run = evoforecast.run(frame, horizon=horizon, effort="quick", workers=1, out=tmp_path)
    assert len(run.forecast) == horizon and (run.forecast.upper_80 > run.forecast.lower_80).all()
    assert any("Validation has room for only" in note for note in run.notes)
    assert any("could not be validated" in note for note in run.notes)
    assert any("too short to test a whole horizon" in note for note in run.notes) == (horizon != 24)
    assert pd.notna(run.leaderboard.mae).all()


def test_two_weeks_are_enough_for_a_panel():
    fitted = evoforecast.AutoForecaster(24, by="zone", target="load", pooled=True, models="ridge", workers=1)
    assert "ridge" in set(fitted.fit(zones_frame(3, 14)).leaderboard_.model)
