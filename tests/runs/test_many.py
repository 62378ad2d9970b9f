"""Many series in one run, and many runs in one comparison."""

import numpy as np
import pandas as pd
import pytest

import evoforecast
from evoforecast import InputError
from evoforecast.runs import launch
from tests.samples import daily_frame

SMALL = {"horizon": 2, "models": "linear", "workers": 1}


def long_frame(names, rows=80):
    return pd.concat([daily_frame(rows, seed).assign(site=name) for seed, name in enumerate(names)], ignore_index=True)


def test_a_fault_in_the_last_of_101_series_is_found_before_training(tmp_path):
    frame = long_frame([f"s{number}" for number in range(101)], 30)
    with pytest.raises(InputError, match=r"Series 's100'.*repeated"):
        evoforecast.run(pd.concat([frame, frame.tail(1).assign(y=0)]), by="site", out=tmp_path / "run", **SMALL)
    assert not (tmp_path / "run").exists()


def test_names_stay_text_and_inside_the_folder(tmp_path):
    names, column = ["=1+1", "../x", "007"], "<script>alert(1)</script>"
    frame = long_frame(names).rename(columns={"y": column})
    run = evoforecast.run(frame, by="site", target=column, out=tmp_path / "inner/run", **SMALL)
    assert [path.name for path in tmp_path.glob("*")] + [path.name for path in tmp_path.glob("inner/*")] == [
        "inner",
        "run",
    ]
    assert list(run.series) == run.forecast.series.unique().tolist() == names
    for name in ("summary.csv", "forecast.csv"):
        assert "\n'=1+1," in (run.folder / name).read_text()
    assert all(column not in page.read_text() for page in run.folder.rglob("*.html"))
    np.testing.assert_allclose(evoforecast.predict(run, frame).forecast, run.forecast.forecast)


def test_one_failing_series_costs_only_itself(tmp_path, monkeypatch):
    original = launch.run_series
    monkeypatch.setattr(
        launch, "run_series", lambda out, plan, *rest: 1 / 0 if plan.loaded.name == "a" else original(out, plan, *rest)
    )
    with pytest.warns(UserWarning, match="'a' failed. ZeroDivisionError"):
        run = evoforecast.run(long_frame("ab"), by="site", out=tmp_path, **SMALL)
    assert "1 / 0" in (tmp_path / "errors.log").read_text()
    assert (list(run.series), list(run.failures)) == (["b"], ["a"])
    monkeypatch.undo()
    assert list(evoforecast.run(long_frame("ab"), by="site", out=tmp_path, **SMALL).series) == ["a", "b"]


def test_comparison(tmp_path):
    cases = {"linear": (0, "linear"), "naive": (0, "naive"), "other data": (1, "naive")}
    runs = [
        evoforecast.run(daily_frame(400, seed), out=tmp_path / name, **SMALL | {"models": models})
        for name, (seed, models) in cases.items()
    ]
    alike, unlike = evoforecast.compare(runs[:2]), evoforecast.compare(runs)
    assert alike.differences.setting.tolist() == ["models"]
    assert not any("not comparable" in warning for warning in alike.warnings)
    assert any("different data" in warning for warning in unlike.warnings)
    assert unlike.tests[["first", "second"]].to_numpy().tolist() == [["linear", "naive"]]
    assert unlike.tests.p[0] < 0.05
    assert unlike.ranks.mean_rank.tolist() == [1, 2]
