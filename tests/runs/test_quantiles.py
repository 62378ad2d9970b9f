import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import mean_pinball_loss

import evoforecast
from evoforecast import InputError
from tests.samples import hourly_frame

DECILES = [f"q0.{tenth}" for tenth in range(1, 10)]


def run(frame, out, models="linear", **settings):
    return evoforecast.run(frame, horizon=24, models=models, effort="quick", workers=1, out=out, **settings)


def solar(days=60):
    random, times = np.random.default_rng(0), pd.date_range("2021-03-01", periods=24 * days, freq="h")
    sun = np.maximum(np.sin((times.hour.to_numpy() - 6) / 12 * np.pi), 0).round(9)
    return pd.DataFrame({"time": times, "y": np.minimum(sun * np.repeat(random.uniform(0.2, 1.3, days), 24), 1)})


def test_every_model_has_rising_deciles_and_their_pinball_loss(finished_run):
    for name, rows in finished_run.backtest.groupby("model"):
        assert (np.diff(rows[["lower_95", "lower_80", *DECILES, "upper_80", "upper_95"]]) >= 0).all()
        loss = np.mean([mean_pinball_loss(rows.actual, rows[name], alpha=float(name[1:])) for name in DECILES])
        assert finished_run.leaderboard.set_index("model").pinball[name] == pytest.approx(loss)


@pytest.mark.parametrize(("asked", "columns"), [(3, ["q0.25", "q0.5", "q0.75"]), ("0.999,0.05", ["q0.05", "q0.999"])])
def test_levels_are_listed_or_counted(tmp_path, asked, columns):
    assert list(run(hourly_frame(), tmp_path, quantiles=asked).forecast.filter(regex="^q").columns) == columns


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"quantiles": "10,90"}, "between 0 and 1"),
        ({"quantiles": 0}, "between 0 and 1"),
        ({"quantiles": "half"}, "not a list of numbers"),
        ({"min": 2, "max": 1}, "must lie below max"),
        ({"max": 1}, "Most values lie outside"),
        ({"metric": "crps"}, "metric"),
    ],
)
def test_bad_settings_are_refused(tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        run(hourly_frame(), tmp_path, **settings)


def test_solar_gets_a_floor_and_narrow_nights(tmp_path):
    result = run(solar(), tmp_path, max=1)
    assert any("floor of 0" in note for note in result.notes)
    for table in (result.backtest, result.forecast):
        values = table.loc[:, "forecast":]
        assert 0 == values.min().min() < values.max().max() <= 1
    rows = result.backtest.query("model == 'linear'")
    widths = (rows.upper_80 - rows.lower_80).groupby(rows.time.dt.hour).mean()
    assert widths[2] < 0.15 * widths[12]
    assert not rows.lower_80.between(0, 1e-4, "neither").any()


def test_min_overrides_the_floor_and_values_outside_are_noted(tmp_path):
    result = run(solar(), tmp_path, min=-1, max=0.9)
    assert result.backtest.lower_95.min() < 0
    [note] = result.notes
    assert "outside the bounds" in note


def test_intervals_follow_a_change_in_the_errors(tmp_path):
    frame = hourly_frame(420).drop(columns="temperature")
    noise = np.random.default_rng(0).normal(0, 1, len(frame)) * np.where(np.arange(len(frame)) < 24 * 300, 20, 150)
    result = run(frame.assign(load=frame.load + noise), tmp_path, test_start=str(frame.time[24 * 240]))
    rows = result.backtest.query("model == 'linear'")
    inside = rows.actual.between(rows.lower_80, rows.upper_80).to_numpy().reshape(6, -1).mean(axis=1)
    # The noise grows sevenfold at the start of the third month.
    assert inside[2] > 0.5
    assert np.delete(inside, 2) == pytest.approx([0.8] * 5, abs=0.07)


def test_predict_follows_the_errors_since_the_run(tmp_path):
    frame = hourly_frame(70).drop(columns="temperature")
    result = run(frame[: 24 * 50], tmp_path)
    wild = frame.assign(
        load=frame.load + np.random.default_rng(0).normal(0, 200, len(frame)) * (frame.index >= 24 * 50)
    )
    calm, rough = (evoforecast.predict(result, version).eval("upper_80 - lower_80").mean() for version in (frame, wild))
    assert rough > 2 * calm


def test_the_pinball_metric_trains_quantiles_and_ranks_by_them(tmp_path):
    model = {"ga-mlp": {"search": {"trials": 3}}, "xgboost": {"settings": {"n_estimators": 20}}}
    result = run(hourly_frame(), tmp_path, "ga-mlp,xgboost,greedy", model=model, metric="pinball", folds=1)
    assert result.leaderboard.validation_pinball.is_monotonic_increasing
    assert {result.analysis["models"][name]["settings"]["loss"] for name in model} == {"pinball"}
    assert result.analysis["models"]["ga-mlp"]["search"]["fitness"] == "pinball"
