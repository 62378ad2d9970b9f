from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from evoforecast._utils.serialization import read_state, write_state
from evoforecast.data.series import Bounds, Forecast, Panel, Windows, outcomes
from evoforecast.ensemble.committees import Correction
from evoforecast.ensemble.quantiles.calibration import ForecastBatch
from tests.samples import series_of

RANDOM = np.random.default_rng(0)
SIGNAL = 50 + 10 * np.sin(np.arange(24 * 200) * np.pi / 12) + RANDOM.normal(0, 4, 24 * 200)
SERIES = series_of(SIGNAL + RANDOM.normal(0, 1, len(SIGNAL)), "h", 168)
STRAY = SIGNAL + RANDOM.normal(0, 3, len(SIGNAL))


def issue(series, members, origins, horizon=24, gap=0):
    windows = Windows.at(series, origins, horizon, gap)
    points = [member[np.add.outer(windows.origins, windows.steps)] for member in members]
    unbounded = Bounds(np.full(series.count, -np.inf), np.full(series.count, np.inf))
    return ForecastBatch(Forecast(np.mean(points, axis=0)), windows, series, unbounded), points


def late_errors(members):
    plain, points = issue(SERIES, members, np.arange(167, 24 * 199, 24))
    corrected, _ = Correction.start(plain, 24).apply(plain, points)
    return [np.abs(outcomes(SERIES, plain.windows) - batch.forecast.point)[100:].mean() for batch in (plain, corrected)]


@pytest.mark.parametrize("members", [[SIGNAL + 3], [SIGNAL, STRAY], [0.7 * SIGNAL + 15]], ids=["bias", "stray", "flat"])
def test_it_learns_what_is_wrong(members):
    plain, corrected = late_errors(members)
    best_possible = np.sqrt(2 / np.pi)
    assert corrected - best_possible < 0.4 * (plain - best_possible)


def test_it_does_next_to_no_harm_where_nothing_is_wrong():
    plain, corrected = late_errors([SIGNAL])
    assert corrected < 1.01 * plain


@given(st.sampled_from([1, 5, 24]), st.sampled_from([3, 24, 40]), st.sampled_from([0, 14]), st.integers(1, 29))
def test_going_on_later_changes_nothing_and_no_origin_sees_ahead(stride, horizon, gap, cut):
    origins, members = 200 + stride * np.arange(30), [SIGNAL + 2, STRAY]
    whole = issue(SERIES, members, origins, horizon, gap)
    start = Correction.start(whole[0], stride)
    expected = start.apply(*whole)[0].forecast.point
    spoilt = replace(SERIES, y=np.where(np.arange(len(SERIES)) > origins[cut - 1], -99, SERIES.y))
    first, paused = start.apply(*issue(spoilt, members, origins[:cut], horizon, gap))
    second, _ = paused.apply(*issue(SERIES, members, origins[cut:], horizon, gap))
    np.testing.assert_allclose(np.vstack([first.forecast.point, second.forecast.point]), expected, rtol=1e-5)


def test_each_series_of_a_panel_learns_alone(tmp_path):
    origins, members = np.arange(167, 24 * 30, 24), [SIGNAL, STRAY]
    alone = issue(SERIES, members, origins)
    start = Correction.start(alone[0], 24)
    panel = Panel.of({"a": SERIES, "b": replace(SERIES, y=SERIES.y + 9)})
    _, learned = start.apply(*issue(panel, members, origins[:-1]))
    write_state(tmp_path / "state", learned.to_state())
    together, _ = Correction.from_state(read_state(tmp_path / "state")).apply(*issue(panel, members, origins[-1:]))
    np.testing.assert_allclose(together.forecast.point[0], start.apply(*alone)[0].forecast.point[-1], rtol=1e-5)
    assert (together.forecast.point[1] - together.forecast.point[0]).mean() > 3
