"""Series whose right forecast is known, and on which a plausible wrong one is easily made."""

import holidays
import numpy as np
import pandas as pd
import pytest
from sklearn.compose import TransformedTargetRegressor
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import Ridge

from evoforecast import AutoForecaster, InputError
from tests.samples import daily_frame, hourly_frame

CHEAP = {"effort": "quick", "workers": 1}


def working_days(days, off):
    noise = np.random.default_rng(0).normal(0, 5, len(days))
    return pd.DataFrame({"time": days, "y": 400 - 100 * ((days.day_of_week > 4) | off) + noise})


@pytest.mark.parametrize(
    ("country", "category", "day"), [("SE", "de_facto", "2024-06-21"), ("DK", "optional", "2024-06-05")]
)
@pytest.mark.parametrize("is_kept", [True, False])
def test_an_unofficial_day_is_a_holiday_where_the_load_says_so(country, category, day, is_kept):
    days = pd.date_range("2019-01-01", day)
    free = holidays.country_holidays(country, years=range(2019, 2025), categories=["public", category][: 1 + is_kept])
    model = AutoForecaster(1, country=country, models="ridge", **CHEAP).fit(
        working_days(days, days.isin(pd.to_datetime(list(free))))[:-1]
    )
    assert model.predict().forecast.item() == pytest.approx(300 if is_kept else 400, abs=40)


def test_chinas_working_weekends():
    days, calendar = pd.date_range("2018-01-01", "2024-10-12"), holidays.country_holidays("CN", years=range(2018, 2025))
    load = pd.DataFrame({"time": days, "y": [400.0 if calendar.is_working_day(day) else 300 for day in days.date]})
    load.y += np.random.default_rng(0).normal(0, 5, len(days))
    assert AutoForecaster(1, country="CN", models="ridge", **CHEAP).fit(load[:-1]).predict().forecast.item() > 360


def test_holidays_of_ones_own_from_a_file_and_for_the_coming_day(tmp_path):
    days = pd.date_range("2021-01-01", "2023-03-15")
    off = days[::23]
    (tmp_path / "days.csv").write_text("date,name\n" + "".join(f"{day:%F},stop\n" for day in off))
    load = working_days(days, days.isin(off))[:-1]
    model = AutoForecaster(1, holidays=tmp_path / "days.csv", models="ridge", **CHEAP).fit(load)
    assert model.predict().forecast.item() > 380
    assert model.predict(load, holidays="2023-03-15").forecast.item() < 330
    with pytest.raises(InputError, match="neither a day nor a file"):
        model.predict(load, holidays="15.3.")


def test_a_holiday_counts_in_the_week_that_holds_it():
    days = pd.date_range("2008-01-07", "2023-06-18")
    off = days.isin(pd.to_datetime(list(holidays.country_holidays("DE", years=range(2008, 2024)))))
    weeks = working_days(days, off).set_index("time").resample("W-MON", label="left", closed="left").sum()
    forecast = AutoForecaster(13, country="DE", models="ridge", **CHEAP).fit(weeks[:-13]).predict()
    assert np.abs(forecast.forecast.to_numpy() - weeks.y[-13:]).max() < 60


@pytest.mark.parametrize(("per", "horizon", "days"), [("W", 10, [5, 5]), ("M", 45, [20, 23])])
def test_business_days_make_whole_periods(per, horizon, days):
    load = pd.DataFrame({"time": pd.bdate_range(end="2023-03-31", periods=400)})
    load["y"] = 100 + np.random.default_rng(0).normal(0, 1, 400)
    sums = AutoForecaster(horizon, per=per, models="ridge", **CHEAP).fit(load).predict(table="periods")
    np.testing.assert_allclose(sums.forecast[sums.statistic == "sum"], 100 * np.array(days), rtol=0.02)


def test_the_day_of_a_charger_that_mostly_stands_idle():
    random, times = np.random.default_rng(0), pd.date_range("2023-01-02", periods=2400, freq="h")
    load = pd.DataFrame({"time": times, "y": (random.random(2400) < 0.25) * random.uniform(5, 15, 2400)})
    model = AutoForecaster(24, per="D", **CHEAP).fit(load)
    with pytest.warns(UserWarning, match="median of its paths"):
        day = model.predict(table="periods").iloc[0]
    assert [day.forecast, day["q0.9"]] == pytest.approx([60, 89], rel=0.3)


def test_a_constant_series_gets_none_of_its_panels_swings():
    frames = [daily_frame(300, seed).assign(unique_id=seed) for seed in range(3)]
    panel = pd.concat([*frames, frames[0].assign(unique_id="fixed", y=5000.0)])
    forecast = AutoForecaster(3, pooled=True, models="linear", **CHEAP).fit(panel).predict()
    np.testing.assert_allclose(forecast.forecast[forecast.series == "fixed"], 5000)


def test_intervals_from_very_few_errors_do_not_collapse():
    held = []
    for seed in range(8):
        values = 100 + np.random.default_rng(seed).normal(0, 5, 17)
        months = pd.DataFrame({"time": pd.date_range("2021", periods=14, freq="MS"), "y": values[:14]})
        model = AutoForecaster(3, **CHEAP).fit(months)
        forecast = model.predict(notify=lambda _: None)
        held += list((forecast.lower_95 <= values[14:]) & (values[14:] <= forecast.upper_95))
    assert np.mean(held) > 0.85
    assert any("intervals rest in part" in note for note in model.notes_)


def test_daily_updates_add_up_to_advice():
    load = hourly_frame(70)[["time", "load"]]
    load.loc[24 * 60 :, "load"] += np.random.default_rng(0).normal(0, 400, 240)
    model = AutoForecaster(24, models="linear", **CHEAP).fit(load[: 24 * 60])
    advised = [model.update(load[24 * day :][:24], notify=len).review_.search_advised for day in range(60, 68)]
    assert advised == [False] * 4 + [True] * 4


@pytest.mark.parametrize(
    "regressor",
    [
        HistGradientBoostingRegressor(loss="poisson", max_iter=40),
        TransformedTargetRegressor(Ridge(), func=np.log1p, inverse_func=np.expm1),
    ],
)
def test_a_regressor_that_needs_a_positive_target_gets_one(regressor):
    model = AutoForecaster(24, models=[("mine", regressor)], **CHEAP).fit(hourly_frame()[["time", "load"]])
    assert "mine" in set(model.leaderboard_.model)


def test_predict_heeds_a_setting_or_refuses_it():
    load = daily_frame()
    model = AutoForecaster(7, models="linear", **CHEAP).fit(load)
    whole, part = model.predict(), model.predict(load, gap=2, horizon=3, quantiles=[0.35])
    assert (part.forecast.tolist(), part.time.tolist()) == (whole.forecast[2:5].tolist(), whole.time[2:5].tolist())
    assert whole["q0.3"][2] < part["q0.35"][0] < whole["q0.4"][2]
    for refused in ({"horizon": 8}, {"max": 50}, {"country": "DE"}, {"season": 3}):
        with pytest.raises(InputError, match="was fitted"):
            model.predict(load, **refused)
    with pytest.raises(InputError, match="was fitted"):
        model.update(daily_frame(170), horizon=3)
    with pytest.warns(UserWarning, match="Only a new fit would heed 'effort'"):
        model.predict(load, effort="thorough")


def test_the_users_final_settings_outrank_their_others():
    from evoforecast.selection.planning.config import Experiment
    from evoforecast.selection.planning.plan import plan_all

    tables = {
        "mlp": {"settings": {"epochs": 2}, "final": {"epochs": 9}},
        "ga-mlp": {"preset": "published", "settings": {"epochs": 3}, "search": {"trials": 100}},
    }
    [plan] = plan_all(Experiment.parse({"horizon": 7, "model": tables}), daily_frame())
    own, published = (plan.models.specs[name].recipe for name in tables)
    assert [recipe.settings_for({}, final=True)["epochs"] for recipe in (own, published)] == [9, 3]
    assert published.searcher.sizes(published.space).screening == 1
