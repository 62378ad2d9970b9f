"""New rows are read on the run's own grid and history, by name, and every doubt is said."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import evoforecast
from evoforecast import InputError

SMALL = {"models": "linear", "workers": 1}


def weather_driven(times, seed=0):
    random = np.random.default_rng(seed)
    heat, wind, rain = random.normal(size=(3, len(times)))
    y = 500 + 10 * heat - 5 * wind + 4 * np.roll(rain, 3) + random.normal(0, 1, len(times))
    return pd.DataFrame({"time": times, "y": y, "heat": heat, "wind": wind, "rain": rain}).round({"y": 3})


def with_future(frame, rows):
    return frame.assign(y=frame.y.where(np.arange(len(frame)) < len(frame) - rows))


def as_settlement_periods(frame):
    dates = frame.time.dt.strftime("%d/%m/%Y")
    return frame.drop(columns="time").assign(date=dates, period=dates.groupby(dates).cumcount() + 1)


BERLIN = pd.date_range("2021-09-20", "2021-11-02 23:00", freq="h", tz="Europe/Berlin")
# The table, the rows that the run sees, the rows of future covariates, and the settings.
CASES = {
    "days": (weather_driven(pd.date_range("2021-01-01", periods=130)), 120, 2, {}),
    "business days": (weather_driven(pd.bdate_range("2021-01-01", periods=130)), 120, 2, {}),
    "month ends": (weather_driven(pd.date_range("2001-01-31", periods=130, freq="ME")), 120, 2, {}),
    "days to weeks": (weather_driven(pd.date_range("2021-01-01", periods=7 * 90)), 7 * 85 + 3, 14, {"freq": "W"}),
    "hours to days": (weather_driven(BERLIN), 24 * 39 + 5, 48, {"freq": "D"}),
    "hour ending": (
        weather_driven(BERLIN.tz_localize(None) + pd.Timedelta(hours=1)),
        24 * 41 + 3,
        2,
        {"stamps": "end", "timezone": "Europe/Berlin"},
    ),
    "numbered periods": (as_settlement_periods(weather_driven(BERLIN)), 24 * 43 + 4, 2, {"timezone": "Europe/Berlin"}),
}


@pytest.fixture(scope="module", params=CASES)
def case(request, tmp_path_factory):
    frame, trained, future, settings = CASES[request.param]
    covariates = {"known": ["heat", "wind"], "past": "rain"}
    run = evoforecast.run(
        frame[:trained], horizon=2, out=tmp_path_factory.mktemp("run"), **covariates, **settings, **SMALL
    )
    assert run.champion == "linear"
    whole = with_future(frame, future)
    return run, whole, trained, evoforecast.predict(run, whole, notify=pytest.fail)


@given(back=st.integers(0, 40) | st.just(0), order=st.randoms(), known=st.permutations(["heat", "wind"]))
def test_any_cut_and_order_gives_the_forecast_of_the_whole_file(case, back, order, known):
    run, whole, trained, expected = case
    rows = whole[trained - back :][order.sample(list(whole.columns), len(whole.columns))]
    pd.testing.assert_frame_equal(evoforecast.predict(run, rows, known=known, notify=pytest.fail), expected)


@pytest.fixture(scope="module")
def daily(tmp_path_factory):
    frame = CASES["days"][0]
    return evoforecast.run(
        frame[:120], horizon=3, known="heat,wind", out=tmp_path_factory.mktemp("run"), **SMALL
    ), frame


def notes_of(run, rows, **settings):
    notes = []
    evoforecast.predict(run, rows, notify=notes.append, **settings)
    return " ".join(notes)


def test_the_weather_for_the_horizon_is_enough(daily):
    run, frame = daily
    expected = evoforecast.predict(run, with_future(frame[:123], 3))
    for rows in (frame[120:123].assign(y=np.nan), frame[118:123].drop(columns="y")):
        pd.testing.assert_frame_equal(evoforecast.predict(run, rows, notify=lambda _: None), expected)


def test_what_is_filled_or_doubted_is_said(daily):
    run, frame = daily
    rows = with_future(frame, 3)
    assert "'heat' lacks 1 of the horizon's 3" in notes_of(run, rows.assign(heat=rows.heat.mask(rows.index == 128)))
    assert "4 steps between" in notes_of(run, rows[124:])
    assert "'y' lacks 1 value" in notes_of(run, rows.drop(index=123))
    assert "another series" in notes_of(run, rows[120:].assign(y=rows.y * 1000))
    assert "differ from those" in notes_of(run, rows.assign(y=rows.y + 20))
    assert "before the data that the model has seen" in notes_of(run, with_future(frame[:100], 3))
    assert "'warmth' is read as" in notes_of(run, rows.rename(columns={"heat": "warmth"}), known=["wind", "warmth"])
    with pytest.raises(InputError, match="needs the known covariates"):
        evoforecast.predict(run, rows.rename(columns={"heat": "a", "wind": "b"}), known=["a", "b"])


def test_series_are_matched_by_name(tmp_path):
    frame = CASES["days"][0][["time", "y"]]
    a, b, c = (frame.assign(unique_id=name, y=frame.y * size) for name, size in zip("abc", (1, 2, 3), strict=True))
    both = evoforecast.run(pd.concat([a[:120], b[:120]]), horizon=2, out=tmp_path / "both", **SMALL)
    notes = []
    forecast = evoforecast.predict(both, pd.concat([a[120:].assign(y=np.nan), b[120:], c[120:]]), notify=notes.append)
    assert forecast.series.tolist() == ["b", "b"]
    assert [note[:21] for note in notes] == ["Series 'a' is skipped", "Series 'c' is skipped"]
    assert evoforecast.predict(both, b[120:], notify=notes.append).equals(forecast)
    alone = evoforecast.run(a[:120], horizon=2, out=tmp_path / "alone", **SMALL)
    with pytest.raises(InputError, match="the series 'a', but the data has only"):
        evoforecast.predict(alone, b[120:])
    assert "1 others are skipped" in notes_of(alone, pd.concat([b, a]))


def test_a_joined_source_is_continued_from_its_own_last_rows(tmp_path):
    hours = weather_driven(pd.date_range("2021-01-01", periods=24 * 100, freq="h"))
    days = hours.resample("D", on="time").mean().reset_index()[["time", "y"]]

    def sources(rows):
        rows.to_csv(tmp_path / "weather.csv", index=False)
        return [{"files": tmp_path / "weather.csv", "known": "heat"}]

    cut = 24 * 90 + 10
    run = evoforecast.run(days[:90], horizon=2, sources=sources(hours[:cut]), out=tmp_path / "run", **SMALL)
    whole = evoforecast.predict(run, days[:91], sources=sources(hours))
    assert evoforecast.predict(run, days[90:91], sources=sources(hours[cut:])).equals(whole)


def test_times_that_never_have_a_value_are_pointed_out(tmp_path):
    times = pd.bdate_range("2021-01-03", periods=100, freq="C", weekmask="Sun Mon Tue Wed Thu")
    run = evoforecast.run(weather_driven(times), horizon=3, out=tmp_path, **SMALL)
    assert "such as Friday and Saturday" in run.notes[0]
