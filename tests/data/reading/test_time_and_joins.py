import numpy as np
import pandas as pd
import pytest

import evoforecast


@pytest.mark.parametrize("offsets", [False, True])
@pytest.mark.parametrize(
    ("zone", "day"),
    [
        ("CET", "2022-10-30"),
        ("CET", "2022-03-27"),
        ("America/Sao_Paulo", "2018-02-17"),
        ("America/Sao_Paulo", "2018-11-04"),
        ("Asia/Kolkata", "2020-01-01"),
    ],
)
def test_clock_changes_lose_and_shift_nothing(zone, day, offsets, tmp_path):
    times = pd.date_range(pd.Timestamp(day) - pd.Timedelta(days=2), periods=120, freq="h", tz=zone)
    pd.DataFrame({"time": times if offsets else times.tz_localize(None), "y": range(1, 121)}).to_csv(
        tmp_path / "a.csv", index=False
    )
    frame = evoforecast.read(tmp_path / "a.csv", **({} if offsets else {"timezone": zone}))
    assert frame["time"].astype(str).tolist() == times.astype(str).tolist()
    assert frame["y"].tolist() == list(range(1, 121))


def test_a_zero_in_the_skipped_hour_goes_and_a_value_there_is_refused():
    frame = pd.DataFrame({"time": pd.date_range("2018-11-03 22:00", periods=5, freq="h"), "y": [1, 2, 0, 3, 4]})
    assert evoforecast.read(frame, timezone="America/Sao_Paulo")["y"].tolist() == [1, 2, 3, 4]
    with pytest.raises(evoforecast.InputError, match="skip that hour"):
        evoforecast.read(frame.assign(y=5), timezone="America/Sao_Paulo")


def test_a_split_week_is_weighted_by_its_days():
    days = pd.Timestamp("2020-01-04") + pd.to_timedelta([*range(0, 280, 7), 9], "D")
    weeks = evoforecast.read(pd.DataFrame({"time": days, "y": [7.0] * 40 + [14.0]}))
    assert weeks["y"].tolist()[:3] == pytest.approx([7, 12, 7])


def test_directions_are_averaged_on_the_circle():
    frame = pd.DataFrame({"time": pd.date_range("2020", periods=48, freq="h"), "y": 1, "direction": [350, 20] * 24})
    assert evoforecast.read(frame, past="direction", freq="D")["direction"].tolist() == pytest.approx([5, 5])


def test_utc_weather_is_joined_onto_local_load(tmp_path):
    hours = pd.date_range("2020-06-01", periods=48, freq="h")
    pd.DataFrame({"time": hours, "load": 1.0}).to_csv(tmp_path / "load.csv", index=False)
    pd.DataFrame({"time": hours, "heat": hours.hour}).to_csv(tmp_path / "weather.csv", index=False)
    (tmp_path / "a.toml").write_text(
        'files = "load.csv"\ntimezone = "America/Sao_Paulo"\n'
        '[[sources]]\nfiles = "weather.csv"\ntimezone = "UTC"\nknown = "heat"'
    )
    assert evoforecast.read(tmp_path / "a.toml")["heat"].tolist()[:2] == [3, 4]


def test_daily_drivers_are_averaged_onto_weeks_and_a_daily_mean_waits_for_its_day(tmp_path):
    days = pd.date_range("2020-01-04", periods=28)
    pd.DataFrame({"time": days, "flow": range(28)}).to_csv(tmp_path / "flow.csv", index=False)
    sources = [{"files": tmp_path / "flow.csv", "past": "flow"}]
    assert evoforecast.read(pd.DataFrame({"time": days[::7], "y": 1}), sources=sources)["flow"].tolist() == [
        3,
        10,
        17,
        24,
    ]
    hourly = evoforecast.read(
        pd.DataFrame({"time": pd.date_range(days[0], periods=72, freq="h"), "y": 1}), sources=sources
    )
    np.testing.assert_array_equal(hourly["flow"][::24], [np.nan, 0, 1])


@pytest.mark.parametrize("label", [lambda t: f"{t:%m/%d/%Y %H:%M},{t:%Z}", lambda t: f"{t:%m/%d/%Y %H:%M %Z},x"])
def test_a_named_zone_tells_the_repeated_hours_apart(label, tmp_path):
    times = pd.date_range("2021-10-28", periods=400, freq="h", tz="America/New_York")
    (tmp_path / "a.csv").write_text("Stamp,Zone,Load\n" + "".join(f"{label(t)},{n + 1}\n" for n, t in enumerate(times)))
    frame = evoforecast.read(tmp_path / "a.csv")
    assert frame["time"].tolist() == times.tolist()
    assert frame["Load"].tolist() == list(range(1, 401))


def test_hours_that_end_at_their_stamp_pass_a_clock_change(tmp_path):
    starts = pd.date_range("2021-03-10", "2021-11-10", freq="h", tz="America/Chicago", inclusive="left")
    rows = "".join(f"{t:%m/%d/%Y} {t.hour + 1:02}:00{' DST' * t.fold},{n + 1}\n" for n, t in enumerate(starts))
    (tmp_path / "a.csv").write_text("Hour Ending,Load\n" + rows)
    frame = evoforecast.read(tmp_path / "a.csv", timezone="America/Chicago")
    assert frame["time"].tolist() == starts.tolist()
    assert frame["Load"].tolist() == list(range(1, len(starts) + 1))
