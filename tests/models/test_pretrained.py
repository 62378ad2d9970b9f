import json
import pickle
import shutil

import numpy as np
import pandas as pd
import pytest

import evoforecast
from evoforecast import InputError
from evoforecast.data.series import Windows
from evoforecast.models.contract.forecaster import Task
from evoforecast.models.pretrained import model as member
from evoforecast.models.pretrained.inputs import DAYS_OFF, inputs_at
from tests.samples import daily_frame, series_of

FRAME = daily_frame(200).assign(shift=np.random.default_rng(0).choice(["early", "late", "none"], 200))
SETTINGS = {"horizon": 3, "models": "linear,adaptive", "past": "shift", "effort": "quick", "workers": 1, "folds": 1}


@pytest.fixture(autouse=True)
def own_cache(tiny_weights, tmp_path, monkeypatch):
    monkeypatch.setenv("EVOFORECAST_CACHE", str(tmp_path / "cache"))


@pytest.fixture
def always_asked(monkeypatch):
    monkeypatch.setattr("evoforecast.selection.tuning.tune.LEAST_SHARE_IF_COSTLY", 0)


@pytest.fixture
def asked(monkeypatch):
    """The inputs that have reached the network."""
    inputs, quantiles = [], member._quantiles
    monkeypatch.setattr(
        member, "_quantiles", lambda model, batch, steps: inputs.extend(batch) or quantiles(model, batch, steps)
    )
    return inputs


def test_the_real_model_earns_weight_and_the_committee_keeps_up_with_it(real_weights, tmp_path):
    run = evoforecast.run(
        FRAME, pretrained=real_weights, out=tmp_path / "run", **SETTINGS | {"models": "naive,adaptive", "stride": 3}
    )
    losses = run.leaderboard.set_index("model").pinball
    assert run.champion == "adaptive" and run.analysis["mixed_in"]["pretrained"] > 0.5
    assert losses["adaptive"] < min(1.1 * losses["pretrained"], losses["seasonal-naive"])
    assert len(run.settings["pretrained_revision"]) == 40


def test_the_real_model_forecasts_an_origin_alike_alone_and_among_others(real_weights, tmp_path, monkeypatch):
    series = series_of(FRAME.y, known={"x": np.roll(FRAME.y, 1)})
    model = member.Pretrained({"weights": real_weights, "context": 150}, Task(24))
    model.fit(series)
    origins = Windows.at(series, np.arange(150, 170, 2), 24)
    together = model.predict(origins)
    monkeypatch.setenv("EVOFORECAST_CACHE", str(tmp_path / "another"))
    alone = [model.predict(origins.select(slice(at, at + 1)))[0] for at in range(len(origins))]
    np.testing.assert_allclose(alone, together, rtol=1e-5)


def test_workers_and_a_cold_cache_change_nothing(tiny_weights, tmp_path, monkeypatch, always_asked):
    backtests = []
    for workers in (1, 2):
        monkeypatch.setenv("EVOFORECAST_CACHE", str(tmp_path / f"cache-{workers}"))
        settings = SETTINGS | {"workers": workers, "pretrained": tiny_weights}
        backtests.append(evoforecast.run(FRAME, out=tmp_path / str(workers), **settings).backtest)
    pd.testing.assert_frame_equal(*backtests, check_exact=True)
    assert "pretrained" in set(backtests[0].model)


def test_a_member_without_weight_is_not_asked_again(tiny_weights, tmp_path, asked):
    weekly = FRAME.assign(y=FRAME.y + 100 * (FRAME.index % 7 == 0))
    run = evoforecast.run(weekly, pretrained=tiny_weights, out=tmp_path / "run", **SETTINGS)
    assert any("not asked again" in note for note in run.notes) and "pretrained" not in set(run.leaderboard.model)
    assert 0 < len(asked) < 50


def test_no_forecast_is_made_twice(tiny_weights, asked):
    settings = SETTINGS | {"models": "pretrained", "pretrained": tiny_weights}
    evoforecast.AutoForecaster(**settings).fit(FRAME)
    count = len(asked)
    evoforecast.AutoForecaster(**settings, seed=1).fit(FRAME)
    assert len(asked) == count > 0


def test_a_saved_model_says_which_weights_it_needs(tiny_weights, tmp_path, always_asked):
    weights = shutil.copytree(tiny_weights, tmp_path / "weights")
    fitted = evoforecast.AutoForecaster(pretrained=weights, **SETTINGS).fit(FRAME[:180]).update(FRAME[180:190])
    folder = fitted.save(tmp_path / "saved")
    expected = fitted.predict(FRAME[190:], explain=True)
    pd.testing.assert_frame_equal(evoforecast.predict(folder, FRAME[190:], explain=True), expected)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(fitted)).predict(FRAME[190:], explain=True), expected)
    assert list(json.loads((folder / "model/model.json").read_text())["weights"]) == [str(weights)]
    shutil.rmtree(weights)
    with pytest.raises(InputError, match=r"needs the weights sha256:.* not there"):
        evoforecast.predict(folder, FRAME[190:])


@pytest.mark.parametrize("fault", ["extra", "no model", "cut", "memory", "hub"])
def test_what_cannot_work_is_refused_before_any_work(tiny_weights, tmp_path, monkeypatch, fault):
    weights = shutil.copytree(tiny_weights, tmp_path / "weights")
    if fault == "extra":
        monkeypatch.setattr("evoforecast.models.pretrained.weights.find_spec", lambda _: None)
    elif fault == "memory":
        monkeypatch.setattr("evoforecast._utils.memory.memory_limit", lambda: 10**8)
    elif fault == "hub":
        monkeypatch.setattr("huggingface_hub.snapshot_download", lambda *_, **__: 1 / 0)
        weights = "someone/something"
    else:
        (weights / ("config.json" if fault == "no model" else "model.safetensors")).write_text("{}")
    words = {"extra": "extra 'pretrained'", "no model": "no Chronos model", "cut": "cannot be loaded", "memory": "GB"}
    with pytest.raises(InputError, match=words.get(fault, "could not be downloaded")):
        evoforecast.run(FRAME, pretrained=weights, out=tmp_path / "run", **SETTINGS)
    assert not (tmp_path / "run").exists()


def test_it_is_shown_gaps_categories_and_holidays():
    kinds = {"kind=a": np.arange(30.0) % 2, "kind=b": 1 - np.arange(30.0) % 2}
    series = series_of([1, np.nan, *range(28)], known=kinds, holidays=["2020-01-21"])
    columns = [{"names": list(kinds), "is_known": True, "is_text": True}]
    plain, festive = (inputs_at(Windows.at(series, [origin], 2), 100, columns, 1) for origin in (3, 19))
    np.testing.assert_array_equal(plain.target, [1, np.nan, 0, 1])
    assert plain.covariates["column 0"].tolist() == ["1", "0"] * 3 and DAYS_OFF not in plain.covariates
    assert festive.covariates[DAYS_OFF][-3:].tolist() == [0, 1, 0]
