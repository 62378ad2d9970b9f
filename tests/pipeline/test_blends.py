"""Which of a search's trials an evolved model is made of."""

import numpy as np
import pytest

import evoforecast
from evoforecast.presets.recipe import Recipe
from evoforecast.presets.registry import recipe_of
from evoforecast.search import Choice, Grid, Space
from tests.samples import daily_frame


class Offset(evoforecast.Forecaster):
    def fit(self, history):
        self.learned = {"level": float(np.median(history.y))}

    def predict(self, windows):
        return np.full((len(windows), windows.horizon), self.learned["level"] + self.settings["offset"])


def test_a_blend_takes_the_finalist_that_offsets_its_best(tmp_path, monkeypatch):
    evoforecast.register_model("offset", Offset)
    offsets = Space({"offset": Choice([1.0, 1.01, 1.02, 1.03, -1.04])})
    recipe = Recipe(Offset, {}, offsets, Grid(), finalists=2, blends=True, spare_finalists=3)
    monkeypatch.setattr(
        "evoforecast.planning.model_set.recipe_of",
        lambda kind, *rest: recipe if kind == "offset" else recipe_of(kind, *rest),
    )
    frame = daily_frame().assign(y=50 + np.resize([0.1, -0.1, 0.0], 160))
    run = evoforecast.run(frame, horizon=1, models="offset", workers=1, out=tmp_path)
    assert run.backtest.query("model == 'offset'").forecast.to_numpy() == pytest.approx(50 - 0.02)
