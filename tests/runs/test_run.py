import json

import numpy as np
import pandas as pd
import pytest

import evoforecast
from evoforecast import Forecaster, InputError
from evoforecast.search import Float
from tests.samples import TINY_GA, daily_frame, hourly_frame

SMALL = {"horizon": 3, "effort": "quick", "workers": 1}


def test_the_run_folder_holds_the_fixed_files_and_columns(finished_run):
    names = {path.name for path in finished_run.folder.iterdir()}
    assert {
        "report.html",
        "leaderboard.csv",
        "backtest.csv",
        "forecast.csv",
        "trials.jsonl",
        "run.json",
        "model",
    } <= names
    columns = "model origin time step actual forecast lower_80 upper_80 lower_95 upper_95"
    columns += " q0.1 q0.2 q0.3 q0.4 q0.5 q0.6 q0.7 q0.8 q0.9"
    assert " ".join(finished_run.backtest.columns) == columns
    assert finished_run.leaderboard.champion.sum() == 1
    assert {"format", "settings", "data_hash", "versions", "hardware"} <= finished_run.manifest.keys()


def test_the_leaderboard_follows_from_the_backtest(finished_run):
    rows, board = finished_run.backtest, finished_run.leaderboard.set_index("model")
    assert (rows.forecast - rows.actual).abs().groupby(rows.model).mean().to_dict() == pytest.approx(
        board.mae.to_dict()
    )
    assert (rows.time - rows.origin == pd.to_timedelta(rows.step, "h")).all()
    assert board.mae[finished_run.champion] < 0.6 * board.mae["seasonal-naive"]


def test_the_test_span_decides_nothing(tmp_path):
    frame, runs = daily_frame(), []
    for factor in (1, 1000):
        frame.loc[120:, "y"] *= factor
        settings = {"models": "ridge,ga-mlp,stack,greedy", "model": {"ga-mlp": {"search": TINY_GA}}, "clean": True}
        runs.append(evoforecast.run(frame, test_start=frame.time[120], out=tmp_path / str(factor), **settings, **SMALL))
    assert runs[0].champion == runs[1].champion
    assert runs[0].leaderboard.validation_mae.equals(runs[1].leaderboard.validation_mae)
    pd.testing.assert_frame_equal(
        *(run.backtest[run.backtest.origin == frame.time[119]].drop(columns="actual") for run in runs)
    )


def test_naive_scores_its_known_error_on_pld_north(real_data, tmp_path):
    run = evoforecast.run(
        real_data / "tasks/pld-north.csv", horizon=12, test_start="2007-11-17", models="naive", workers=1, out=tmp_path
    )
    assert run.leaderboard.mae[0] == pytest.approx(52.3649, abs=1e-4)


def test_cleaning_changes_inputs_but_not_actuals(tmp_path):
    frame = hourly_frame().drop(columns="temperature")
    frame.loc[935, "load"] = 9000
    run = evoforecast.run(frame, models="linear", clean=True, out=tmp_path, **SMALL | {"horizon": 24})
    assert run.backtest.actual.max() == 9000
    assert run.backtest.forecast.max() < 2000
    assert run.optional_table("cleaning").original.tolist() == [9000]
    pd.testing.assert_frame_equal(evoforecast.predict(run, frame), run.forecast, check_dtype=False)


def test_a_diverging_network_and_a_hopeless_search_fail_alone(tmp_path):
    wild = {"settings": {"optimizer": "sgd", "learning_rate": 1e12, "loss": "mse", "activation": "relu"}}
    run = evoforecast.run(
        daily_frame(), model={"mlp": wild, "ga-mlp": wild | {"search": TINY_GA}, "linear": {}}, out=tmp_path, **SMALL
    )
    assert run.champion == "linear"
    assert "diverged" in run.failures["mlp"]
    assert "trials failed" in run.failures["ga-mlp"]
    assert "diverged" in run.report.read_text()[:20_000]


def test_without_future_covariates_the_rest_is_written(tmp_path):
    run = evoforecast.run(hourly_frame(), known="temperature", models="linear", out=tmp_path, **SMALL)
    assert run.forecast is None
    assert "no forecast.csv" in run.notes[-1]
    assert run.report.exists()


@pytest.mark.parametrize("method", ["genetic", "bayesian", "random", "grid"])
def test_any_searcher_tunes_a_users_own_model(method, tmp_path):
    class Shifted(Forecaster):
        def fit(self, history):
            pass

        def predict(self, windows):
            return windows.target([0]) + self.settings["slope"] * windows.steps

    evoforecast.register_model("shifted", Shifted, space={"slope": Float(0, 4, steps=5)})
    search = {"method": method} | ({"trials": 5, "initial": 4} if method == "bayesian" else {})
    run = evoforecast.run(
        daily_frame().assign(y=3.0 * np.arange(160)), model={"shifted": {"search": search}}, out=tmp_path, **SMALL
    )
    assert run.analysis["models"]["shifted"]["settings"] == {"slope": 3}
    assert json.loads((tmp_path / "trials.jsonl").read_text().splitlines()[0])["state"] == "complete"


@pytest.mark.parametrize(
    "pinned", [{"units": [5]}, {"transform": "none"}, {"covariates": []}, {"strategy": "recursive"}]
)
def test_pinned_settings_outrank_the_search(pinned, tmp_path):
    model = {"ga-mlp": {"settings": pinned, "search": TINY_GA}}
    run = evoforecast.run(daily_frame().assign(x=range(160)), past="x", model=model, out=tmp_path, **SMALL)
    assert pinned.items() <= run.analysis["models"]["ga-mlp"]["settings"].items()


@pytest.mark.tensorflow
def test_the_tensorflow_engine_runs_a_search(tmp_path):
    model = {
        "ga-mlp": {"preset": "published", "search": {"population": 3, "generations": 1}, "settings": {"epochs": 20}}
    }
    run = evoforecast.run(daily_frame(), model=model, engine="tensorflow", out=tmp_path, **SMALL)
    assert run.leaderboard.set_index("model").mae["ga-mlp"] < 5
    assert run.analysis["models"]["ga-mlp"]["search"]["failed"] == 0


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"horizon": 170}, "Too few rows"),
        ({"horizn": 2}, "Did you mean 'horizon'"),
        ({"models": "rige"}, "Did you mean 'ridge'"),
        ({"past": "rain"}, "Unknown column 'rain'"),
        ({"model": {"mlp": {"settings": {"epochs": 0}}}}, "Model 'mlp'.*epochs"),
        ({"model": {"ga-mlp": {"search": {"popuation": 3}}}}, "Did you mean 'population'"),
        ({"test_start": "2030-01-01"}, "Move `test_start`"),
        ({"country": "Atlantis"}, "ISO code"),
    ],
)
def test_bad_settings_are_refused_before_anything_is_written(settings, message, tmp_path):
    with pytest.raises(InputError, match=message):
        evoforecast.run(daily_frame(), out=tmp_path / "run", **SMALL | settings)
    assert not (tmp_path / "run").exists()


def test_a_search_can_trade_error_against_size(tmp_path):
    table = {"objectives": ["error", "size"], "search": {"trials": 8}, "settings": {"epochs": 3}}
    run = evoforecast.run(daily_frame(), model={"ga-mlp": table}, folds=1, out=tmp_path, **SMALL)
    front = sorted(trial["scores"] for trial in run.analysis["models"]["ga-mlp"]["search"]["front"])
    assert [size for _, size in front] == sorted({size for _, size in front}, reverse=True)
    assert "Pareto" in run.report.read_text()


def test_a_run_shows_itself_in_a_notebook(finished_run):
    assert f"{finished_run.champion}, chosen on the validation span" in finished_run._repr_html_()
    assert finished_run.plot().data[-1].y == pytest.approx(finished_run.forecast.forecast.tolist(), rel=1e-5)
