"""The adaptive committee, from the backtest to `predict` and `update`."""

import numpy as np
import pandas as pd
import pytest

import evoforecast
from tests.samples import hourly_frame

FRAME = hourly_frame(150, future=24)
FRAME["load"] += 60 * (FRAME.time >= "2021-05-10") * (FRAME.time.dt.hour == 19)
"""From the test span on, there is an evening peak."""
SETTINGS = {
    "horizon": 24, "known": "temperature", "test_start": "2021-05-10", "folds": 1, "workers": 1,
    "model": {"linear": {"settings": {"local_days": 0, "daily_lags": 0, "seasonal_lags": 0, "lags": 1}}},
    "models": "linear,adaptive",
}  # fmt: skip


def up_to(day):
    rows = FRAME[: 24 * (day + 1)]
    return rows.assign(load=rows.load[: 24 * day])


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("evoforecast.selection.tuning.leaderboard._champion", lambda *_: "adaptive")
        return evoforecast.run(up_to(130), out=tmp_path_factory.mktemp("adaptive"), **SETTINGS)


def test_it_follows_a_drift_that_its_member_misses(run):
    evenings = run.backtest[run.backtest.time.dt.hour == 19]
    errors = (evenings.forecast - evenings.actual).abs().groupby(evenings.model).mean()
    assert errors["adaptive"] < 0.85 * errors["linear"]


def test_predict_repeats_the_forecast_and_needs_only_the_new_rows(run):
    pd.testing.assert_frame_equal(evoforecast.predict(run, up_to(130)), run.forecast, check_dtype=False)
    pd.testing.assert_frame_equal(
        evoforecast.predict(run, up_to(140)[24 * 130 :]), evoforecast.predict(run, up_to(140))
    )


def test_the_correction_is_explained_as_a_part_of_its_own(run):
    table = evoforecast.predict(run, up_to(145), explain=True)
    assert table["from recent errors"].abs().mean() > 0.1
    np.testing.assert_allclose(table.baseline + table.filter(like="from ").sum(axis=1), table.forecast)


def test_update_carries_the_correction_on(run, tmp_path):
    new = evoforecast.update(run, up_to(140), out=tmp_path / "new")
    table = evoforecast.predict(new, up_to(140), explain=True)
    np.testing.assert_allclose(table.forecast, new.forecast.forecast)
    assert table["from recent errors"].abs().mean() > 0.1
