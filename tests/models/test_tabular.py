import numpy as np
import pytest

from evoforecast import InputError
from evoforecast.data.series import Windows, actuals
from evoforecast.models.boosting import Boosting
from evoforecast.models.contract.forecaster import Task
from evoforecast.models.linear import Linear
from evoforecast.models.neural import Mlp, MlpLearner
from tests.samples import daily_frame, hourly_frame, point_backtest, series_of


@pytest.mark.parametrize("strategy", ["direct", "recursive"])
def test_a_linear_recurrence_is_continued_exactly(strategy):
    series, origins = series_of(np.sin(0.3 * np.arange(200))), np.array([150, 160])
    model = Linear({"lags": 2, "penalty": 0, "strategy": strategy}, Task(10))
    np.testing.assert_allclose(point_backtest(model, series, origins), actuals(series, origins, 10), atol=1e-3)


def test_one_model_for_each_hour_and_weekday():
    settings = {"strategy": "stepwise", "per_time_of_day": True, "per_weekday": True, "lags": 0, "daily_lags": 1}
    model = Linear(settings, Task(24, 24))
    model.fit(series_of(hourly_frame().load, "h", 168))
    assert model.describe()["groups"] == 168


def test_autocorrelation_picks_whole_weeks():
    model = Linear({"lags": 0, "autocorrelated_lags": 2}, Task(1))
    model.fit(series_of(np.tile([5, 1, 9, 2, 2, 7, 3], 30)))
    assert model.learned["features"]["autocorrelated"] == [7, 14]


def test_holiday_factors_scale_the_holiday_and_the_day_after():
    series, origin = series_of(daily_frame().y, country="BR"), np.array([109])  # the 21st of April is step 2
    plain, scaled = (
        point_backtest(Linear(settings, Task(4)), series, origin)
        for settings in ({}, {"holiday_factor": 0.8, "day_after_factor": 1.1})
    )
    np.testing.assert_allclose(scaled / plain, [[1, 0.8, 1.1, 1]])


def test_a_warm_refit_trains_for_a_few_epochs_only():
    series, model = series_of(daily_frame(400).y), Mlp({"epochs": 40}, Task(2))
    model.fit(series.head(390))
    model.refit(series.head(395))
    assert model.epochs() == 4


def test_an_unknown_setting_suggests_the_nearest():
    with pytest.raises(InputError, match="Did you mean 'lags'"):
        Linear({"lagz": 2}, Task(1))


def test_very_fine_steps_do_not_read_every_step_of_the_week(monkeypatch):
    series, sizes, target = series_of(np.sin(np.arange(300) / 2), "s", 604_800), [], Windows.target
    monkeypatch.setattr(
        Windows, "target", lambda self, offsets: sizes.append(np.size(offsets)) or target(self, offsets)
    )
    Linear({"summaries": True, "rescale": True, "centre": "season"}, Task(5)).fit(series)
    assert max(sizes) < 400


def test_each_weekdays_network_stops_early_on_its_own_rows(monkeypatch):
    series, seen = series_of(daily_frame(210).y), []
    fit_many = MlpLearner.fit_many
    monkeypatch.setattr(MlpLearner, "fit_many", lambda work: seen.extend(work) or fit_many(work))
    Mlp.fit_together([Mlp({"per_weekday": True, "patience": 2, "epochs": 3}, Task(1))], series.head(140), series)
    assert [len(examples.validation[0]) for _, examples in seen] == [10] * 7


def test_boosted_trees_with_several_outputs_start_warm():
    series, origins = series_of(daily_frame().y), np.arange(150, 156)
    forecasts = point_backtest(Boosting({"n_estimators": 20}, Task(3)), series, origins, refit_every=2)
    assert np.abs(forecasts - actuals(series, origins, 3)).mean() < 4
