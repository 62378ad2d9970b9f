"""Nothing after an origin may change a forecast from it, or the champion."""

from typing import ClassVar

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import evoforecast

TIMES, TEST_START, HORIZON = pd.date_range("2021-01-01", periods=200), 170, 3
KINDS = {
    "single": {"where": {"site": "a"}},
    "gap": {"where": {"site": "a"}, "gap": 2},
    "refitted": {"where": {"site": "a"}, "refit_every": 9},
    "separate": {"by": "site"},
    "pooled": {"by": "site", "pooled": True},
    "summed": {"by": "site", "pooled": True, "total": True},
    "pretrained": {"by": "site", "pooled": True, "gap": 1},
}


class Fragile(evoforecast.Forecaster):
    """Good until it reads a huge value, which only the altered test span holds."""

    pools: ClassVar[bool] = True

    def fit(self, history):
        pass

    def predict(self, windows):
        if (np.abs(windows.target([0])) > 5000).any():
            raise OverflowError("Too large.")
        return windows.target(windows.steps - 7)


def sites():
    random, parts = np.random.default_rng(5), []
    for site, level in (("a", 20), ("b", 300)):
        price, heat = random.normal(size=(2, len(TIMES)))
        y = level * (1 + 0.2 * (TIMES.day_of_week < 5) + 0.03 * (heat + np.roll(price, 3) + random.normal(size=200)))
        parts.append(pd.DataFrame({"site": site, "time": TIMES, "y": y, "price": price, "heat": heat}))
    frame = pd.concat(parts, ignore_index=True)
    # A covariate that starts late must not be filled backwards.
    frame.loc[(frame.site == "b") & (frame.time < TIMES[TEST_START + 12]), "price"] = np.nan
    return frame


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", KINDS)
def test_altering_everything_after_an_origin_changes_nothing_before_it(kind, tmp_path_factory, request):
    weights = {"pretrained": request.getfixturevalue("tiny_weights")} if kind == "pretrained" else {}
    evoforecast.register_model("fragile", Fragile)
    gap = KINDS[kind].get("gap", 0)

    def run(frame):
        return evoforecast.run(
            frame, target="y", known="heat", past="price", horizon=HORIZON, stride=1, test_start=str(TIMES[TEST_START]),
            models="linear,fragile,greedy,adaptive", effort="quick", workers=1, out=tmp_path_factory.mktemp(kind),
            **KINDS[kind] | weights,
        )  # fmt: skip

    original = run(sites())

    @settings(max_examples=3, phases=[Phase.generate])
    @given(st.integers(TEST_START - 1 - gap, TEST_START + 18), st.sampled_from([1e5, -3.0, 0.0]))
    def alter(origin, factor):
        frame = sites()
        frame.loc[frame.time > TIMES[origin], ["y", "price"]] *= factor
        frame.loc[frame.time > TIMES[origin + gap + HORIZON], "heat"] *= factor
        changed = run(frame)
        before, after = (one.backtest[one.backtest.origin <= TIMES[origin]] for one in (original, changed))
        assert changed.leaderboard.champion.tolist() == original.leaderboard.champion.tolist()
        pd.testing.assert_frame_equal(before.drop(columns="actual"), after.drop(columns="actual"), rtol=1e-5)

    alter()
