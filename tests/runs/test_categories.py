import numpy as np
import pytest

import evoforecast
from evoforecast import AutoForecaster, InputError
from tests.samples import daily_frame, zones_frame

EFFECTS = {"none": 0, "peak": -15, "saver": 15}


def with_tariff(rows=400):
    frame = daily_frame(rows)
    tariff = np.random.default_rng(3).choice(list(EFFECTS), rows)
    return frame.assign(y=frame.y + [EFFECTS[name] for name in tariff], tariff=tariff)


def ahead(frame, tariff):
    rows = frame.tail(10).copy()
    rows.loc[rows.index[-3:], ["y", "tariff"]] = np.nan, tariff
    return rows


@pytest.mark.parametrize("model", ["ridge", "xgboost", "ga-mlp"])
def test_categories_are_learned_and_a_new_one_is_an_average_one(model, tmp_path):
    frame, notes = with_tariff(), []
    forecaster = AutoForecaster(3, known="tariff", models=model, effort="quick", workers=1).fit(frame[:-3])
    forecaster = evoforecast.load(forecaster.save(tmp_path / "saved"))
    low, high = (forecaster.predict(ahead(frame, tariff)).forecast.mean() for tariff in ("peak", "saver"))
    assert high - low == pytest.approx(30, abs=9)
    new = forecaster.predict(ahead(frame, "night"), explain=True, notify=notes.append)
    assert low - 2 < new.forecast.mean() < high + 2
    assert "new to the run: 'night'" in " ".join(notes)
    assert "from tariff" in new


def test_a_class_that_is_constant_within_each_series_needs_no_future_rows(tmp_path):
    frame = zones_frame(4, 42).drop(columns="temperature")
    run = evoforecast.run(
        frame, horizon=24, by="zone", known="region", pooled=True, models="linear", out=tmp_path, workers=1
    )
    assert (len(run.forecast), run.notes, run.settings["known"]) == (96, [], ["region=N", "region=S"])


def test_an_empty_cell_is_a_category_and_files_may_differ_in_theirs(tmp_path):
    frame = daily_frame(30).assign(school=[""] * 12 + ["Easter"] * 5 + [""] * 8 + ["summer"] * 5)
    for number in range(3):
        frame[10 * number : 10 * number + 10].to_csv(tmp_path / f"{number}.csv", index=False)
    read = evoforecast.read(sorted(tmp_path.glob("*.csv")), known="school")
    assert read.filter(like="school").sum().to_dict() == {"school=(empty)": 20, "school=Easter": 5, "school=summer": 5}


def test_numbers_with_stray_words_stay_numbers():
    frame = daily_frame(40).assign(heat=[*map(str, range(37)), "error", "broken", "error"])
    assert evoforecast.read(frame, known="heat").heat.sum() == sum(range(37))


def test_rare_categories_share_an_indicator_and_thousands_are_refused():
    frame = daily_frame(2000)
    read = evoforecast.read(frame.assign(town=[f"town {n % 100}" for n in range(2000)]), known="town")
    assert (len(read.columns), read["town=(rare)"].mean()) == (35, 0.68)
    with pytest.raises(InputError, match="'ticket' has 2,000 different texts"):
        evoforecast.read(frame.assign(ticket=[f"ticket-{n}" for n in range(2000)]), known="ticket")
