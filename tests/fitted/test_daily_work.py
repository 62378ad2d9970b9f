"""`update`, `--explain`, and `predict` as a scheduled job."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import evoforecast
from evoforecast import InputError
from tests.samples import hourly_frame

FRAME = hourly_frame(70, future=24)


def run(out, models="linear", frame=FRAME[: 24 * 56], **settings):
    return evoforecast.run(
        frame, horizon=24, known="temperature", models=models, effort="quick", workers=1, out=out, **settings
    )


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    return run(tmp_path_factory.mktemp("old"), "linear,mlp,vote")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_update_makes_a_new_run_and_leaves_the_old_one_whole(old, tmp_path):
    before = contents(old.folder)
    new = evoforecast.update(old, FRAME[24 * 56 :], out=tmp_path / "new")
    assert contents(old.folder) == before
    assert new.champion == old.champion
    assert new.forecast.origin[0] == FRAME.time[24 * 70 - 1]
    pd.testing.assert_frame_equal(evoforecast.predict(new, FRAME), new.forecast, check_dtype=False)
    assert not np.allclose(evoforecast.predict(old, FRAME).forecast, new.forecast.forecast)
    assert "No new search is needed." in new.notes
    assert "No new search is needed." in new.report.read_text()


def test_update_scores_the_old_model_as_predict_would_have(old, tmp_path):
    rows = FRAME[: 24 * 58]
    errors = [
        evoforecast.predict(old, rows.assign(load=rows.load[: 24 * day])).forecast
        - rows.load[24 * day :][:24].to_numpy()
        for day in (56, 57)
    ]
    new = evoforecast.update(old, rows, out=tmp_path / "new")
    assert new.analysis["update"]["mae"] == pytest.approx(np.abs(errors).mean())


def test_a_changed_series_calls_for_a_new_search(old, tmp_path):
    changed = FRAME.assign(
        load=FRAME.load - 40 * FRAME.temperature * (FRAME.index >= 24 * 56) + 800 * (FRAME.index >= 24 * 56)
    )
    assert evoforecast.update(old, changed, out=tmp_path / "new").analysis["update"]["search_advised"]


def test_update_refuses_to_overwrite_or_to_learn_nothing(old, tmp_path):
    (tmp_path / "mine.txt").write_text("mine")
    for out, data, message in [
        (old.folder, FRAME, "own folder"),
        (tmp_path, FRAME, "already holds"),
        (tmp_path / "new", FRAME[: 24 * 50], "no value after"),
    ]:
        with pytest.raises(InputError, match=message):
            evoforecast.update(old, data, out=out)
    assert [path.name for path in tmp_path.iterdir()] == ["mine.txt"]


@pytest.mark.parametrize("model", ["linear", "ga-mlp", "arima-auto"])
def test_contributions_add_up_and_recover_a_known_effect(tmp_path, model):
    random = np.random.default_rng(5)
    frame = FRAME.assign(noise=random.normal(size=len(FRAME)), price=random.normal(size=len(FRAME)))
    frame["load"] -= 30 * frame.price
    settings = {"known": "temperature,price,noise", "horizon": 24, "effort": "quick", "workers": 1, "folds": 1}
    tables = {"ga-mlp": {"search": {"trials": 2}}, "arima-auto": {"settings": {"max_order": 1}}}
    result = evoforecast.run(frame, models=model, model=tables, out=tmp_path, **settings)
    table = evoforecast.predict(result, frame, explain=True)
    np.testing.assert_allclose(table.baseline + table.filter(like="from ").sum(axis=1), table.forecast)
    assert np.polyfit(frame.price[-24:], table["from price"], 1)[0] == pytest.approx(-30, rel=0.2)
    assert table["from noise"].abs().mean() < 0.2 * table["from price"].abs().mean()
    assert min(result.analysis["drivers"], key=result.analysis["drivers"].get) == "noise"


def test_strict_gives_a_doubtful_forecast_its_own_status(old, cli):
    FRAME.to_csv("whole.csv", index=False)
    FRAME.drop(index=range(1600, 1610)).to_csv("holed.csv", index=False)
    assert cli("predict", old.folder, "whole.csv", "--strict")[0] == 0
    assert cli("predict", old.folder, "holed.csv")[0] == 0
    assert cli("predict", old.folder, "holed.csv", "--strict", "--out", "out.csv")[0] == 3
    assert len(pd.read_csv("out.csv")) == 24


def test_predict_loads_no_slow_library(old, tmp_path):
    FRAME.to_csv(tmp_path / "new.csv", index=False)
    code = "import sys, evoforecast; evoforecast.predict(*sys.argv[1:]); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code, old.folder, tmp_path / "new.csv"], text=True).split()
    assert "pandas" in loaded
    assert not {"numba", "sklearn", "tensorflow", "keras", "plotly"} & set(loaded)
