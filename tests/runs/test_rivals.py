import numpy as np
import pandas as pd
import pytest

import evoforecast
from evoforecast import AutoForecaster, InputError
from evoforecast.report import verdict
from tests.samples import hourly_frame, zones_frame

SETTINGS = {"horizon": 24, "rival": "operator", "models": "linear,adaptive", "workers": 1}


def with_operator(frame, error=0.15):
    random = np.random.default_rng(5)
    operator = frame.load * (1 + random.normal(0, error, len(frame)))
    return frame.assign(operator=operator.mask(random.random(len(frame)) < 0.1).round(2))


def champion_rows(run):
    return run.backtest[run.backtest.model == run.champion]


def test_the_figures_are_those_of_the_file_on_the_values_that_both_have(tmp_path):
    frame = with_operator(hourly_frame())
    run = evoforecast.run(frame, out=tmp_path, known="temperature", **SETTINGS)
    rows = champion_rows(run).merge(frame, on="time").dropna(subset="operator")
    ours, theirs = (rows.forecast - rows.load).abs().mean(), (rows.operator - rows.load).abs().mean()
    assert run.leaderboard.set_index("model").mae["operator"] == pytest.approx(theirs)
    headline, figures, when, *_ = verdict(run)
    assert headline == f"The champion beats 'operator': its error is {100 * (1 - ours / theirs):.1f}% lower."
    assert f"{len(rows)} test values" in figures
    assert "lead is real" in figures
    assert when == "It wins at every hour, and on every kind of day."
    assert run.analysis["diebold_mariano"]["operator"]["verdict"] == "worse"


def test_a_rival_is_no_input_and_is_not_needed_later(tmp_path):
    frame = with_operator(hourly_frame()).drop(columns="temperature")
    run = evoforecast.run(frame, out=tmp_path / "with", **SETTINGS)
    plain = evoforecast.run(frame[["time", "load"]], out=tmp_path / "without", **SETTINGS | {"rival": None})
    pd.testing.assert_frame_equal(run.forecast, plain.forecast)
    later = hourly_frame(43)[["time", "load"]].tail(24)
    assert len(evoforecast.predict(run, later)) == 24
    assert "beats 'operator'" in verdict(evoforecast.update(run, later, out=tmp_path / "later"))[0]


def test_a_known_rival_joins_the_committee(tmp_path):
    frame = with_operator(hourly_frame(), 0.001).drop(columns="temperature")
    frame["operator"] = frame.operator.fillna(frame.load + 0.5)
    run = evoforecast.run(frame, out=tmp_path, known="operator", **SETTINGS | {"models": "tree,greedy"})
    assert run.analysis["committees"]["greedy"]["any"]["members"][0] == "operator-member"


def test_the_rival_of_a_sum_is_the_sum_of_the_rivals(tmp_path):
    frame = with_operator(zones_frame(2, 28)).drop(columns=["region", "temperature"])
    run = evoforecast.run(frame, out=tmp_path, by="zone", pooled=True, total=True, **SETTINGS)
    rival = run.backtest.query("model == 'operator'").pivot(index="time", columns="series", values="forecast").dropna()
    np.testing.assert_allclose(rival.total, rival.z0 + rival.z1, rtol=1e-6)
    assert "'operator'" in verdict(run)[0]


def test_a_rival_is_summed_up_as_the_target_is():
    frame = hourly_frame(10).assign(operator=lambda rows: rows.load + 1)
    days = evoforecast.read(frame, target="load", rival="operator", freq="D", aggregate="sum")
    np.testing.assert_allclose(days.operator - days.load, 24)


def test_the_estimator_lists_the_rival():
    board = AutoForecaster(**SETTINGS).fit(with_operator(hourly_frame(21))).leaderboard_
    assert board.set_index("model").validation_mae["operator"] > 0


def test_a_rival_that_cannot_be_scored_is_refused_before_training(tmp_path):
    frame = with_operator(hourly_frame())
    with pytest.raises(InputError, match="'operator' has no value in the test span"):
        evoforecast.run(frame.assign(operator=frame.operator[:500]), out=tmp_path / "run", **SETTINGS)
    with pytest.raises(InputError, match="name of a model"):
        evoforecast.run(frame.assign(naive=frame.operator), out=tmp_path / "run", **SETTINGS | {"rival": "naive"})
    assert not (tmp_path / "run").exists()
