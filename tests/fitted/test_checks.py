"""What `predict` says of new rows, and what it does about them."""

import numpy as np
import pandas as pd
import pytest

from evoforecast import AutoForecaster
from tests.samples import hourly_frame, weather_forecasts, zones_frame

FRAME = hourly_frame(70, future=24)
FITTED, NOW = 24 * 56, 24 * 70
SETTINGS = {"horizon": 24, "models": ["linear", "adaptive"], "effort": "quick", "workers": 1}


@pytest.fixture(scope="module")
def forecaster():
    return AutoForecaster(known="temperature", **SETTINGS).fit(FRAME[:FITTED])


def predict(forecaster, frame, **settings):
    notes = []
    return forecaster.predict(frame, notify=notes.append, **settings), notes


def altered(column, rows, change):
    frame = FRAME.copy()
    frame.loc[rows, column] = change(frame.loc[rows, column])
    return frame


def test_sound_mornings_get_no_note(forecaster):
    for end in range(FITTED + 24, NOW + 1, 24):
        assert predict(forecaster, FRAME[: end + 24].assign(load=FRAME.load[:end]))[1] == []


@pytest.mark.parametrize(
    ("rows", "value", "words"),
    [(slice(NOW - 72, NOW - 1), 0.0, "stays at 0"), (slice(NOW - 1, NOW - 1), 90_000.0, "spike")],
)
def test_a_dead_meter_or_a_spike_is_named_and_does_not_steer_the_forecast(forecaster, rows, value, words):
    forecast, notes = predict(forecaster, altered("load", rows, lambda _: value))
    assert [note for note in notes if words in note and "'load'" in note]
    np.testing.assert_allclose(forecast.forecast, predict(forecaster, FRAME)[0].forecast, rtol=0.2)


@pytest.mark.parametrize(("column", "factor"), [("load", 1000), ("load", 0.001), ("temperature", 10)])
def test_another_unit_is_named_with_its_column_and_times(forecaster, column, factor):
    _, notes = predict(forecaster, altered(column, slice(NOW - 48, None), lambda values: factor * values))
    [finding] = [note for note in notes if "other units" in note]
    assert f"'{column}'" in finding
    assert f"{FRAME.time[NOW - 48]:%Y-%m-%d}" in finding


def test_findings_are_on_the_page_as_text(tmp_path):
    frame = FRAME.rename(columns={"load": "<b>load"}).drop(columns="temperature")[:NOW]
    forecaster = AutoForecaster(**SETTINGS).fit(frame[:FITTED])
    frame.loc[NOW - 72 :, "<b>load"] = 0
    predict(forecaster, frame, page=tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    assert "stays at 0" in page
    assert "&lt;b&gt;load" in page


@pytest.mark.parametrize("pooled", [False, True])
def test_only_the_faulty_series_is_named(pooled):
    frame = zones_frame(3, days=60).drop(columns=["region", "temperature"])
    forecaster = AutoForecaster(by="zone", pooled=pooled, **SETTINGS).fit(frame[frame.time < FRAME.time[FITTED]])
    frame.loc[(frame.zone == "z1") & (frame.time >= FRAME.time[24 * 57]), "load"] = 5.0
    [finding] = predict(forecaster, frame)[1]
    assert finding.startswith("Series 'z1': 'load' stays at 5")


def test_a_late_meter_and_a_stale_issue_still_give_all_of_tomorrow(tmp_path):
    def sources(until):
        issues = weather_forecasts(hourly_frame(74))
        issues[issues.issued < FRAME.time[until]].to_csv(tmp_path / f"{until}.csv", index=False)
        return [{"files": str(tmp_path / f"{until}.csv"), "known": ["temperature"], "issued": "issued"}]

    load, now = hourly_frame(74).drop(columns="temperature"), 24 * 60 + 8
    forecaster = AutoForecaster(gap=14, sources=sources(FITTED + 10), **SETTINGS).fit(load[: FITTED + 10])
    forecast, notes = predict(forecaster, load[:now], sources=sources(now - 24))
    assert forecast.time.tolist() == FRAME.time[24 * 61 : 24 * 62].tolist()
    assert "lacks the last 2 values" in " ".join(notes)
    assert "last issued" in " ".join(notes)


def daily_meters(days, **levels):
    times, random = pd.date_range("2022-02-01", periods=days), np.random.default_rng(3)
    week = 1 + 0.15 * (times.day_of_week < 5)
    parts = [
        pd.DataFrame({"unique_id": name, "time": times, "y": level * (week + random.normal(0, 0.01, days))})
        for name, level in levels.items()
    ]
    return pd.concat(parts, ignore_index=True), times


def test_a_site_that_is_switched_on_late_spoils_no_other():
    frame, times = daily_meters(300, shop=40, school=90, smelter=8000)
    frame.loc[(frame.unique_id == "smelter") & (frame.time < times[250]), "y"] = 0
    forecaster = AutoForecaster(**SETTINGS | {"horizon": 2}, pooled=True).fit(frame[frame.time < times[298]])
    both = predict(forecaster, None)[0].merge(frame, left_on=["series", "time"], right_on=["unique_id", "time"])
    others = both[both.series != "smelter"]
    np.testing.assert_allclose(others.forecast, others.y, rtol=0.06)


def test_a_total_that_lacks_a_newcomer_says_so():
    frame, times = daily_meters(200, shop=40, school=90, depot=70)
    earlier = frame[(frame.time < times[180]) & (frame.unique_id != "depot")]
    forecaster = AutoForecaster(**SETTINGS | {"horizon": 2}, pooled=True, total=True).fit(earlier)
    assert [note for note in predict(forecaster, frame)[1] if "depot" in note and "total" in note]
