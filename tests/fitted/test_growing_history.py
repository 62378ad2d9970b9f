"""Properties of the history, on data with gaps, stuck values, spikes, zeros and categories."""

import copy
import functools
import pickle
import tempfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import evoforecast
from evoforecast import AutoForecaster, InputError
from evoforecast._utils.notes import collecting
from evoforecast.fitted.observing import observe

DAYS, FITTED = 44, 32
TIMES = pd.date_range("2021-03-01", periods=24 * DAYS, freq="h")
SMALL = {"models": ["linear", "adaptive"], "effort": "quick", "workers": 1, "folds": 1, "target": "y", "known": "kind"}
KINDS = {
    "hours": {"horizon": 24},
    "hours to six": {"horizon": 4, "freq": "6h"},
    "register": {"horizon": 24, "cumulative": True},
    "pooled sums": {"horizon": 24, "by": "site", "pooled": True, "total": True},
}
each_kind = pytest.mark.parametrize("kind", KINDS)
few = settings(max_examples=6)
seeds = st.integers(0, 10**6)


def quiet(_):
    pass


def one_site(seed, is_register):
    """The rows of the fit are the same for every seed, and have faults of their own."""
    columns = []
    for random, days, labels in ((np.random.default_rng(0), FITTED, "ab"), (np.random.default_rng(seed), 12, "abc")):
        y = 100 + 30 * np.sin(np.arange(24 * days) * np.pi / 12) + random.normal(0, 2, 24 * days)
        kind = random.choice(list(labels), days).repeat(24)
        y += 10 * (kind == "b")
        stuck, zeros, spike, gap = random.integers(24, 24 * (days - 4), 4)
        y[stuck : stuck + random.integers(3, 60)] = y[stuck]
        y[zeros : zeros + random.integers(3, 60)] = 0
        y[spike] = 900
        columns.append(
            pd.DataFrame({"y": y.round(3), "kind": kind, "lost": np.isin(range(len(y)), gap + np.arange(5))})
        )
    frame = pd.concat(columns, ignore_index=True).assign(time=TIMES)
    y = 5000 + frame.y.cumsum().shift(fill_value=0) if is_register else frame.y
    return frame.assign(y=y.mask(frame.pop("lost")))


def faulty(kind, seed):
    if "by" not in KINDS[kind]:
        return one_site(seed, kind == "register")
    sites = [one_site(seed + number, False).assign(site=name) for number, name in enumerate("ns")]
    return pd.concat([sites[0], sites[1].assign(y=sites[1].y.shift(7).fillna(99.0) * 3)], ignore_index=True)


def before(kind, frame, time):
    """The rows before a time. A register's reading at that time closes the last step."""
    return frame[frame.time <= time] if kind == "register" else frame[frame.time < time]


def known_at(kind, frame, time):
    return frame.assign(y=before(kind, frame, time).y)


@functools.cache
def fitted(kind):
    return AutoForecaster(**KINDS[kind], **SMALL).fit(before(kind, faulty(kind, 0), TIMES[24 * FITTED]))


def with_pieces(kind, frame, random):
    """The fitted estimator, having observed the rows in overlapping pieces and out of order."""
    cuts = [0, *sorted(random.choice(range(24 * FITTED - 50, len(TIMES) - 30, 13), 4, replace=False)), len(TIMES)]
    forecaster = copy.copy(fitted(kind))
    for number in random.permutation(len(cuts) - 1):
        piece = frame[frame.time.isin(TIMES[max(cuts[number] - random.integers(4), 0) : cuts[number + 1]])]
        with collecting():
            forecaster._model = observe(forecaster._model, {}, piece.sample(frac=1, random_state=0)).model
        forecaster = pickle.loads(pickle.dumps(forecaster))
    return forecaster


@each_kind
@few
@given(seed=seeds)
def test_the_same_rows_in_any_pieces_and_any_order_give_the_same_forecast(kind, seed):
    frame = known_at(kind, faulty(kind, seed), TIMES[-24])
    forecast = with_pieces(kind, frame, np.random.default_rng(seed)).predict(notify=quiet)
    pd.testing.assert_frame_equal(forecast, fitted(kind).predict(frame, notify=quiet), rtol=1e-9)


@each_kind
@few
@given(seed=seeds)
def test_no_observed_value_is_ever_lost(kind, seed):
    frame, random = faulty(kind, seed), np.random.default_rng(seed)
    forecaster = with_pieces(kind, frame, random)
    forecaster.update(frame[frame.time.isin(TIMES[100:160])], exclude="2021-02-28/2021-03-04", notify=quiet)
    for name, observed in forecaster._model.parts[None].history.observed.items():
        if name != "total":
            given = frame[frame.site == name] if name else frame
            kept = observed.rows.y if len(observed.rows) else pd.Series(observed.series.y, observed.series.times)
            np.testing.assert_array_equal(kept.reindex(given.time), given.y)


@each_kind
@settings(max_examples=2)
@given(seed=seeds)
def test_the_backtest_equals_predict_at_each_origin(kind, seed):
    frame = faulty(kind, seed)
    with tempfile.TemporaryDirectory() as folder:
        run = evoforecast.run(frame, test_start=TIMES[24 * FITTED], refit_every=0, out=folder, **KINDS[kind], **SMALL)
        champions = run.leaderboard.loc[run.leaderboard.champion].filter(["series", "model"])
        backtest = run.backtest.merge(champions)
    for origin, expected in backtest.groupby("origin"):
        predicted = fitted(kind).predict(frame, origin=origin, notify=quiet)
        keys = expected.filter(["series", "time"])
        pd.testing.assert_frame_equal(
            keys.merge(predicted)[predicted.columns],
            expected[predicted.columns].reset_index(drop=True),
            check_dtype=False,
            rtol=1e-4,
        )


@each_kind
@few
@given(seed=seeds, day=st.integers(FITTED - 4, DAYS - 2))
def test_rows_after_an_origin_change_nothing(kind, seed, day):
    frame, start = faulty(kind, seed), TIMES[24 * day]
    origin = start - pd.Timedelta(KINDS[kind].get("freq", "1h"))
    altered = frame.assign(
        y=known_at(kind, frame, start).y.where(frame.index.isin(before(kind, frame, start).index), 0.0),
        kind=frame.kind.mask(frame.time >= start + pd.Timedelta(days=1), "later"),
    )
    forecasts = [fitted(kind).predict(rows, origin=origin, notify=quiet) for rows in (frame, altered)]
    assert forecasts[0].time[0] == start
    pd.testing.assert_frame_equal(*forecasts)


@pytest.mark.parametrize(
    ("origin", "message"),
    [
        ("2021-03-20 10:30", "no step of the history"),
        ("2031-01-01", "no step of the history"),
        ("2020-01-01", "no history before"),
        ("2021-03-01 03:00", "cannot be fitted up to that origin"),
        ("yesterday", "not a time"),
    ],
)
def test_an_origin_outside_the_history_is_refused(origin, message):
    with pytest.raises(InputError, match=message):
        fitted("hours").predict(origin=origin, notify=quiet)
