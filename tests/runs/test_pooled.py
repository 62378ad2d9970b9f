import numpy as np
import pandas as pd
import pytest

import evoforecast
from evoforecast import InputError
from tests.samples import daily_frame, zones_frame

SETTINGS = {"horizon": 24, "target": "load", "by": "zone", "models": "linear", "effort": "quick", "workers": 1}


def run(frame, out, **settings):
    return evoforecast.run(frame, out=out, **SETTINGS | settings)


@pytest.fixture(scope="module")
def ragged():
    """One zone begins late, one ends early, and one has next to nothing."""
    frame = zones_frame(5, future=24)
    dropped = (frame.zone == "z1") & (frame.time < "2021-03-12") | (frame.zone == "z4") & (
        frame.time > "2021-03-01 03:00"
    )
    return frame[~dropped].assign(load=frame.load.mask((frame.zone == "z2") & (frame.time >= "2021-04-10")))


@pytest.fixture(scope="module")
def pooled(ragged, tmp_path_factory):
    model = {"linear": {}, "ga-mlp": {"search": {"trials": 4}}}
    with pytest.warns(UserWarning, match="The series 'z4' failed. It has only 4 values"):
        return run(
            ragged,
            tmp_path_factory.mktemp("pooled"),
            pooled=True,
            known="temperature",
            model=model,
            models="linear,ga-mlp,greedy,adaptive",
            folds=1,
        )


def test_each_series_has_its_results_in_its_own_units(pooled, ragged):
    assert list(pooled.series) == ["z0", "z1", "z2", "z3"]
    for name, part in pooled.series.items():
        given, scores = ragged[ragged.zone == name].set_index("time").load, part.leaderboard.set_index("model")
        rows = part.backtest[part.backtest.model == part.champion]
        np.testing.assert_allclose(rows.actual, given[rows.time])
        assert scores.mae[part.champion] == pytest.approx((rows.forecast - rows.actual).abs().mean())
        assert scores.mae[part.champion] < 0.6 * scores.mae["seasonal-naive"]
        assert part.forecast.origin[0] == given.last_valid_index()
        assert part.forecast["q0.5"].mean() == pytest.approx(given.mean(), rel=0.2)


def test_predict_repeats_the_forecast(pooled, ragged):
    predicted = evoforecast.predict(pooled, ragged[ragged.zone != "z4"], notify=print)
    pd.testing.assert_frame_equal(predicted, pooled.forecast, check_dtype=False, rtol=1e-5)


def test_a_new_series_with_three_weeks_beats_seasonal_naive(pooled):
    whole = zones_frame(6, days=50).query("zone == 'z5'").reset_index()
    errors, notes = [], []
    for day in range(43, 50, 2):
        rows = whole[24 * (day - 21) : 24 * (day + 1)]
        forecast = evoforecast.predict(pooled, rows.assign(load=rows.load[:-24]), notify=notes.append).forecast
        errors.append(
            [np.abs(point - rows.load[-24:].to_numpy()).mean() for point in (forecast, rows.load[-192:-168].to_numpy())]
        )
    ours, naive = np.mean(errors, axis=0)
    assert ours < naive
    assert any("new to the run" in note for note in notes)


def test_the_test_span_moves_no_choice_and_no_earlier_forecast(tmp_path):
    frame = zones_frame()
    changed = frame.assign(load=frame.load * np.where(frame.time >= "2021-04-05", 3, 1))
    first, second = (
        run(version, tmp_path / str(n), pooled=True, workers=n + 1).backtest
        for n, version in enumerate((frame, changed))
    )
    early = first.origin < "2021-04-05"
    pd.testing.assert_frame_equal(first[early].drop(columns="actual"), second[early].drop(columns="actual"))


@pytest.mark.parametrize("is_pooled", [True, False])
def test_nested_groups_and_the_total_add_up(tmp_path, is_pooled):
    frame = zones_frame(days=49)
    result = run(frame[frame.time < "2021-04-12"], tmp_path / "run", by="region,zone", total=True, pooled=is_pooled)
    updated = evoforecast.update(result, frame, out=tmp_path / "updated")
    champions = result.backtest[result.backtest.model == result.series["total"].champion]
    for table in (result.forecast, champions, evoforecast.predict(result, frame), updated.forecast):
        wide = table.pivot(index="time", columns="series", values="forecast")
        np.testing.assert_allclose(wide["N"], wide["N/z0"] + wide["N/z2"])
        np.testing.assert_allclose(wide["total"], wide["N"] + wide["S"])
    assert updated.forecast.time.min() == pd.Timestamp("2021-04-19")
    part = result.series["total"]
    rows = part.backtest[part.backtest.model == "reconciled"]
    assert part.leaderboard.mae[0] == pytest.approx((rows.forecast - rows.actual).abs().mean())


def test_a_wide_table_is_several_series(tmp_path):
    long = zones_frame(3)
    wide = long.pivot(index="time", columns="zone", values="load").reset_index()
    result = run(wide, tmp_path / "wide", pooled=True, by=None, target=None)
    pd.testing.assert_frame_equal(result.forecast, run(long, tmp_path / "long", pooled=True).forecast)
    assert set(evoforecast.predict(result, wide.tail(30)).series) == {"z0", "z1", "z2"}
    assert set(evoforecast.read(wide, target="z0,z2").series) == {"z0", "z2"}


def test_separate_searches_say_how_long_they_take(tmp_path):
    notes = []
    run(zones_frame(5, days=14), tmp_path, models="naive", notify=notes.append)
    assert "minutes on two cores" in notes[-1]
    assert "pooled=True" in notes[-1]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"models": "stream-forest"}, "cannot be trained across series"),
        ({"where": {"zone": "z0"}}, "need several series"),
    ],
)
def test_what_cannot_be_pooled_is_refused(tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        run(zones_frame(), tmp_path, pooled=True, **settings)


def test_a_pooled_run_fits_arima_to_each_series(tmp_path):
    frame = pd.concat(daily_frame(160, seed).assign(unique_id=seed) for seed in range(3))
    model = {"arima-auto": {"settings": {"max_order": 1}}}
    pooled = evoforecast.run(frame, horizon=3, pooled=True, model=model, folds=1, workers=1, out=tmp_path)
    errors = pooled.leaderboard.groupby("model").mae.mean()
    assert errors["arima-auto"] < errors["naive"]


def test_daily_series_are_pooled_and_updated_with_a_new_one(tmp_path):
    frame = pd.concat(daily_frame(160, seed).assign(unique_id=seed) for seed in range(4))
    early = frame[(frame.unique_id < 3) & (frame.time < "2020-05-01")]
    model = {"ga-mlp": {"search": {"trials": 3}}}
    old = evoforecast.run(early, horizon=7, pooled=True, model=model, effort="quick", workers=1, out=tmp_path / "old")
    new = evoforecast.update(old, frame, out=tmp_path / "new")
    assert new.forecast.groupby("series").origin.max().to_dict() == dict.fromkeys("0123", frame.time.max())
    pd.testing.assert_frame_equal(evoforecast.predict(new, frame), new.forecast, check_dtype=False, rtol=1e-5)
    with pytest.raises(InputError, match="no value after"):
        evoforecast.update(new, frame, out=tmp_path / "again")
