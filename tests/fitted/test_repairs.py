"""What models read as gaps, and what a history makes of old rows, categories and names."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import evoforecast
from evoforecast import AutoForecaster, InputError
from evoforecast.data.preparing.stuck import Doubt, doubts_on
from tests.samples import daily_frame, hourly_frame

SMALL = {"models": ["linear"], "effort": "quick", "workers": 1}
LOAD = hourly_frame(60)[["time", "load"]]


def quiet(_):
    pass


@given(st.lists(st.tuples(st.sampled_from([0, 1, 2, 3, 4, np.nan]), st.sampled_from([1, 1, 1, 1, 2, 9])), min_size=40))
def test_whether_a_value_is_stuck_rests_on_earlier_ones(stretches):
    values = np.repeat(*map(np.array, zip(*stretches, strict=True))).astype(float)
    stuck = doubts_on(values, 1) == Doubt.STUCK
    assert stuck.tolist() == [doubts_on(values[: end + 1], 1)[-1] == Doubt.STUCK for end in range(len(values))]


def test_a_level_that_lasts_through_daily_updates_is_learned():
    frame = daily_frame(200)
    frame.loc[160:, "y"] = 0.0
    forecaster, levels = AutoForecaster(1, **SMALL | {"models": ["linear", "adaptive"]}).fit(frame[:160]), []
    for day in range(160, 190):
        levels.append(forecaster.update(frame[day : day + 1], notify=quiet).predict(notify=quiet).forecast[0])
    assert levels[4] > 25
    assert abs(levels[-1]) < 3


@pytest.mark.parametrize(("fault", "others", "hours"), [(0.0, "spikes,jumps", 72), (90_000.0, "stuck,jumps", 1)])
def test_each_repair_can_be_turned_off(fault, others, hours):
    forecaster = AutoForecaster(24, **SMALL).fit(LOAD[: 24 * 56])
    rows = LOAD.assign(load=LOAD.load.mask(LOAD.index >= len(LOAD) - hours, fault))
    sound = forecaster.predict(LOAD).forecast
    repaired = forecaster.predict(rows, notify=quiet).forecast
    as_it_is = forecaster.predict(rows, repairs=others, notify=quiet).forecast
    assert (repaired - sound).abs().mean() < 0.2 * (as_it_is - sound).abs().mean()
    never = AutoForecaster(24, repairs=others, **SMALL).fit(LOAD[: 24 * 56])
    np.testing.assert_allclose(never.predict(rows, notify=quiet).forecast, as_it_is)
    with pytest.raises(InputError, match="Did you mean 'stuck'"):
        forecaster.predict(repairs="stuk")


def test_nothing_is_scored_against_a_filled_value(tmp_path):
    rows = LOAD.copy()
    rows.loc[24 * 50 : 24 * 52, "load"], rows.loc[24 * 54 : 24 * 55, "load"] = 0.0, np.nan
    run = evoforecast.run(rows, horizon=24, out=tmp_path / "run", **SMALL)
    np.testing.assert_array_equal(run.backtest.actual, rows.set_index("time").load[run.backtest.time])
    assert "Models read them as gaps" in run.notes[0]
    forecaster = AutoForecaster(24, **SMALL).fit(rows[: 24 * 50])
    errors = [
        forecaster.predict(rows, origin=rows.time[start - 1], notify=quiet).forecast - rows.load[start:][:24].to_numpy()
        for start in range(24 * 50, 24 * 60, 24)
    ]
    assert forecaster.update(rows, notify=quiet).review_.mae == pytest.approx(np.nanmean(np.abs(errors)))


def test_excluded_months_follow_the_year_before_them():
    days = pd.date_range("2017-01-01", "2020-07-21")
    truth = 300 + 100 * np.cos(2 * np.pi * days.day_of_year.to_numpy() / 365)
    frame = pd.DataFrame({"time": days, "y": truth + np.random.default_rng(0).normal(0, 3, len(days))})
    forecaster, notes = AutoForecaster(14, exclude="2020-02-01/2020-07-01", **SMALL).fit(frame[:-14]), []
    assert np.abs(forecaster.predict(notify=notes.append).forecast - truth[-14:]).mean() < 10
    assert "excluded period" in notes[0]


def test_excluding_the_start_later_keeps_the_intervals():
    def width(**settings):
        forecaster = AutoForecaster(24, **SMALL).fit(LOAD[: 24 * 50])
        table = forecaster.update(LOAD[24 * 50 :], notify=quiet, **settings).predict()
        return (table.upper_80 - table.lower_80).mean()

    assert width(exclude="2021-02-01/2021-03-09 05:00") == pytest.approx(width(), rel=0.1)


def test_older_rows_revise_the_history_and_do_not_end_it():
    forecaster = AutoForecaster(24, **SMALL).fit(LOAD[240:])
    forecast = forecaster.update(LOAD[:240], notify=quiet).predict()
    assert forecast.origin[0] == LOAD.time.max()
    np.testing.assert_allclose(forecast.forecast, AutoForecaster(24, **SMALL).fit(LOAD).predict().forecast)


def test_equal_numbers_name_the_same_series():
    frame = pd.concat(daily_frame(seed=number).assign(unique_id=number) for number in (1, 2))
    forecaster = AutoForecaster(2, pooled=True, **SMALL).fit(frame[frame.index < 150])
    forecast = forecaster.update(frame[frame.index >= 150].astype({"unique_id": float})).predict()
    assert forecast.groupby("series").origin.max().to_dict() == dict.fromkeys("12", frame.time.max())


@pytest.mark.parametrize("so_far", ["plain", "none", ""])
def test_a_column_of_words_that_has_had_one_value_learns_a_second(so_far):
    frame, notes = daily_frame(300), []
    is_strike = (frame.index >= 160) & (np.random.default_rng(0).random(300) < 0.3) | (frame.index == 299)
    frame = frame.assign(y=(frame.y - 30 * is_strike)[:-1], event=np.where(is_strike, "strike", so_far))
    forecaster = AutoForecaster(1, known="event", **SMALL).fit(frame[:160])
    forecaster.predict(frame, notify=notes.append)
    assert "new to the run: 'strike'" in " ".join(notes)
    assert forecaster.update(frame, notify=quiet).predict().forecast[0] == pytest.approx(24, abs=7)


def test_codes_of_a_categorical_type_are_categories():
    frame = daily_frame(9).assign(kind=pd.Categorical([1, 2, 3] * 3))
    assert list(evoforecast.read(frame, target="y", known="kind"))[2:] == ["kind=1", "kind=2", "kind=3"]


def test_later_labels_choose_no_indicator_and_a_loaded_run_fits_again(tmp_path):
    frame = daily_frame(200).assign(event=["fair", "match"] * 80 + ["strike"] * 40)
    run = evoforecast.run(frame, horizon=1, known="event", out=tmp_path, **SMALL)
    assert run.settings["known"] == ["event=fair", "event=match"]
    assert evoforecast.load(run).set_params(workers=1).fit(frame).known == ["event"]
