import json
import pickle

import numpy as np
import pandas as pd
import pytest

import evoforecast
from evoforecast import AutoForecaster, InputError

CHEAP = {"horizon": 24, "models": "ridge", "effort": "quick", "workers": 1}
DAYS = 100


def noise(random, count, prefix, days=DAYS):
    return pd.DataFrame(random.normal(size=(24 * days + 24, count))).ewm(alpha=0.3).mean().add_prefix(prefix)


def with_time(frame, y):
    return frame.assign(time=pd.date_range("2023", periods=len(frame), freq="h"), y=y[:-24])


def few_drivers():
    random = np.random.default_rng(0)
    frame = noise(random, 40, "x")
    return with_time(frame, 100 + 9 * frame.x3 - 6 * frame.x17 + random.normal(0, 1, len(frame)))


def residual_load():
    random = np.random.default_rng(0)
    load, wind, junk = noise(random, 10, "load"), noise(random, 10, "wind"), noise(random, 10, "junk")
    y = 50 + 3 * (load.sum(axis=1) - wind.sum(axis=1)) + random.normal(0, 1, len(load))
    return with_time(pd.concat([load, wind, junk], axis=1), y)


def test_patterns_match_neither_time_target_rival_nor_series():
    frame = few_drivers().assign(theirs=1.0, site="a", remark=lambda rows: [f"no. {n} of many" for n in rows.index])
    table = evoforecast.read(frame, target="y", known="x1*", past="*", rival="theirs", by="site")
    assert list(table.columns[:4]) == ["time", "y", "x1", "x10"]
    assert len(table.columns) == 2 + 40 + 2
    with pytest.raises(InputError, match="pattern 'z\\*' matches no column"):
        evoforecast.read(frame, target="y", known="x1,z*")


def test_a_few_drivers_are_kept_as_they_are_and_predict_needs_no_others(tmp_path):
    frame = few_drivers()
    frame = frame.assign(x40=1.0, x41=np.nan, x42=frame.x3, x43=frame.x5.where(frame.index > 2000))
    run = evoforecast.run(frame, known="x*", keep="x9", out=tmp_path / "run", **CHEAP)
    table = run.covariates.set_index("name")
    assert list(table.index[table.kept]) == ["x3", "x9", "x17"]
    assert table.gain["x3"] > table.gain["x17"] > 0.2 > abs(table.gain["x9"])
    assert list(table.use[-4:]) == [f"dropped: {why}" for why in ("constant", "empty", "same as 'x3'", "empty")]
    for rows in (frame, frame[["time", "y", "x3", "x9", "x17"]]):
        notes = []
        forecast = evoforecast.predict(run, rows[-48:], notify=notes.append)
        np.testing.assert_allclose(forecast.forecast, run.forecast.forecast)
        assert notes == []


@pytest.fixture(scope="module")
def summed(tmp_path_factory):
    return evoforecast.run(residual_load(), known="*", out=tmp_path_factory.mktemp("sums") / "run", **CHEAP)


def test_it_finds_load_less_wind(summed, tmp_path):
    uses = summed.covariates.set_index("name").use
    signs = [{use.split(" in sum 1")[0] for use in uses.filter(like=kind)} for kind in ("load", "wind")]
    assert sorted(map(tuple, signs)) == [("added",), ("subtracted",)]
    assert not uses.filter(like="junk").str.contains("sum 1").any()
    frame = residual_load()
    frame["truth"] = frame.filter(like="load").sum(axis=1) - frame.filter(like="wind").sum(axis=1)
    told = evoforecast.run(frame, known="truth", target="y", out=tmp_path / "told", **CHEAP)
    assert summed.leaderboard.mae[0] < 1.2 * told.leaderboard.mae[0]
    assert "load0" in summed.report.read_text()


def test_sums_survive_saving_pickling_and_updating(summed, tmp_path):
    frame, model = residual_load(), evoforecast.load(summed)
    pd.testing.assert_frame_equal(model.covariates_, summed.covariates)
    for copy in (pickle.loads(pickle.dumps(model)), evoforecast.load(model.save(tmp_path / "saved"))):
        np.testing.assert_allclose(copy.predict().forecast, summed.forecast.forecast)
    earlier = AutoForecaster(known="*", **CHEAP).fit(frame[:-96])
    assert earlier.update(frame[-96:], notify=len).review_.mae < 2


def test_the_choice_sees_nothing_from_validation_on_and_resumes_from_its_journal(summed, tmp_path):
    frame, start = residual_load(), summed.settings["validation_start"]
    frame.loc[frame.time >= start, "y"] += 20 * frame.junk0
    spoilt = evoforecast.run(frame, known="*", out=tmp_path / "run", **CHEAP | {"workers": 2})
    assert spoilt.covariates.use.tolist() == summed.covariates.use.tolist()
    journal, manifest = spoilt.folder / "covariates.jsonl", spoilt.folder / "run.json"
    lines = journal.read_text().splitlines(keepends=True)
    journal.write_text("".join(lines[:300]))
    manifest.write_text(json.dumps(spoilt.manifest | {"status": "running"}))
    resumed = evoforecast.run(frame, known="*", out=spoilt.folder, **CHEAP)
    assert journal.read_text().splitlines(keepends=True)[:300] == lines[:300]
    assert len(journal.read_text().splitlines()) == len(lines) > 1000
    pd.testing.assert_frame_equal(resumed.backtest, spoilt.backtest)


def test_each_series_of_a_panel_finds_its_own_stations():
    random = np.random.default_rng(0)
    weather = noise(random, 6, "t")
    own = {"a": ["t0", "t1"], "b": ["t4", "t5"]}
    loads = {name: 100 + 30 * weather[mine].mean(axis=1).abs() for name, mine in own.items()}
    frame = pd.concat(
        with_time(weather, y + random.normal(0, 0.3, len(y))).assign(zone=name) for name, y in loads.items()
    )
    model = AutoForecaster(known="t*", by="zone", pooled=True, select="always", **CHEAP).fit(frame)
    [chosen] = model._model.parts[None].history.chosen.sums
    assert [[name for name, weight in zip(chosen.columns, row, strict=True) if weight] for row in chosen.weights] == [
        *own.values()
    ]


def test_never_keeps_all_and_a_wrong_keep_is_refused():
    frame = few_drivers().iloc[:, 26:]
    assert AutoForecaster(known="*", select="never", **CHEAP).fit(frame).covariates_.kept.all()
    with pytest.raises(InputError, match="Unknown column 'x3'"):
        AutoForecaster(known="*", keep="x3", **CHEAP).fit(frame)


def test_the_time_may_follow_many_columns(tmp_path):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(50, 100))).add_prefix("x")
    frame.assign(time=pd.date_range("2020", periods=50), y=1.5).to_csv(tmp_path / "wide.csv", index=False)
    assert evoforecast.read(tmp_path / "wide.csv", target="y", known="x*").shape == (50, 102)


def test_the_ridge_sum_leaves_out_columns_that_hardly_move_it(summed):
    kept = summed.covariates.set_index("name").kept
    assert kept.filter(regex="load|wind").all() and kept.filter(like="junk").sum() <= 2


@pytest.mark.parametrize("count", [1, 4, 20])
def test_intervals_allow_for_the_failed_columns_of_a_sum(count):
    frame, notes = residual_load(), []
    model = AutoForecaster(known="*", **CHEAP).fit(frame[:-240].assign(y=frame.y[:-264]))
    failed, rows = list(frame.columns[:count]), []
    for end in range(len(frame) - 216, len(frame), 24):
        morning = frame[:end].copy()
        morning.loc[end - 24 :, ["y", *failed]] = np.nan
        rows.append(model.predict(morning, notify=notes.append).merge(frame[["time", "y"]]))
    rows = pd.concat(rows)
    assert 0.68 < rows.y.between(rows.lower_80, rows.upper_80).mean() < 0.92
    assert sum("the intervals are wider" in note for note in notes) == 9  # One for each morning.
