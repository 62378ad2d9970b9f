"""With a zone, models follow the local clock and outputs cover every real hour."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import evoforecast

CHANGES = [
    ("Europe/Berlin", "2021-03-28", 23), ("Europe/Berlin", "2021-10-31", 25),
    ("America/Sao_Paulo", "2018-11-04", 23), ("America/Sao_Paulo", "2018-02-17", 25),
]  # fmt: skip


def around(zone, day, freq="h"):
    first, last = (pd.Timestamp(day) + pd.Timedelta(days=days) for days in (-35, 10))
    times = pd.date_range(first, last, freq=freq, tz=zone, inclusive="left")
    return pd.DataFrame({"time": times, "y": 100.0 + times.hour**2 + 30 * (times.day_of_week < 5)})


@pytest.mark.parametrize(("zone", "day", "hours"), CHANGES)
def test_whole_local_days_are_forecast_without_refitting(zone, day, hours, tmp_path):
    frame = around(zone, day)
    dates = frame.time.dt.tz_localize(None).dt.normalize()
    test_start = str(pd.Timestamp(day) - pd.Timedelta(days=2))
    run = evoforecast.run(frame, horizon=24, test_start=test_start, models="linear", workers=1, out=tmp_path)
    rows = run.backtest[run.backtest.model == "seasonal-naive"]
    assert rows.time.tolist() == frame.time[dates >= test_start].tolist()
    assert set(rows.origin.dt.hour) == {23}
    assert (rows.forecast == rows.actual).mean() > 0.99
    errors = (run.backtest.forecast - run.backtest.actual).abs().groupby(run.backtest.model).mean()
    assert errors.to_dict() == pytest.approx(run.leaderboard.set_index("model").mae.to_dict())
    notes = []
    fitted = evoforecast.AutoForecaster(24, models="linear", workers=1).fit(frame[dates < test_start])
    forecast = fitted.predict(frame[dates < day], notify=notes.append)
    assert forecast.time.tolist() == frame.time[dates == day].tolist()
    np.testing.assert_allclose(forecast.forecast, frame.y[dates == day], atol=1)
    assert any(f"{hours} steps" in note for note in notes)
    assert not any("fitted again" in note for note in notes)


@pytest.mark.parametrize(("zone", "day", "hours"), CHANGES)
def test_a_short_horizon_keeps_its_steps(zone, day, hours, tmp_path):
    frame = around(zone, day)
    run = evoforecast.run(frame[: 24 * 33], horizon=3, models="seasonal-naive", workers=1, out=tmp_path)
    change = int(np.flatnonzero(np.diff([time.utcoffset() for time in frame.time]))[0])
    for end in range(change - 2, change + 4):
        forecast = evoforecast.predict(run, frame[:end], notify=lambda _: None)
        assert forecast.time.tolist() == frame.time[end : end + 3].tolist()
        if zone == "Europe/Berlin" and end != change + 1:
            np.testing.assert_allclose(forecast.forecast, frame.y[end : end + 3])


@settings(max_examples=3)
@given(st.sampled_from(CHANGES), st.sampled_from(["h", "30min"]), st.sampled_from(["start", "end"]), st.integers(-3, 4))
def test_nothing_after_an_origin_in_any_source_moves_its_forecast(tmp_path_factory, change, freq, stamps, shift):
    zone, day, _ = change
    target, source = around(zone, day, freq), around(zone, day, "15min").rename(columns={"y": "x"})
    for seed, (table, column) in enumerate([(target, "y"), (source, "x")]):
        table[column] += np.random.default_rng(seed).normal(0, 5, len(table))
    step = target.time[1] - target.time[0]
    origin = target.time[int(np.flatnonzero(np.diff([time.utcoffset() for time in target.time]))[0]) + shift]
    forecasts = []
    for factor in (1, 1000):
        folder = tmp_path_factory.mktemp("run")
        altered = source.assign(x=source.x.where(source.time < origin + step, source.x * factor))
        altered.assign(time=source.time + pd.Timedelta(minutes=15 if stamps == "end" else 0)).to_csv(folder / "x.csv")
        run = evoforecast.run(
            target.assign(y=target.y.where(target.time <= origin, target.y * factor)),
            sources=[{"files": folder / "x.csv", "past": "x", "stamps": stamps}],
            horizon=2,
            test_start=str(pd.Timestamp(day) - pd.Timedelta(days=1)),
            models="linear",
            workers=1,
            out=folder / "run",
        )
        forecasts.append(run.backtest[run.backtest.origin <= origin].drop(columns="actual"))
    pd.testing.assert_frame_equal(*forecasts)
