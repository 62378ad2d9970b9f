import numpy as np
import pandas as pd
import pytest

import evoforecast

HOURS = pd.date_range("2023-01-01", periods=24 * 70, freq="h")
USE = np.random.default_rng(0).uniform(0.6, 1.4, len(HOURS))
ROW = np.arange(len(HOURS))
SOUND = 15000 + USE.cumsum() - USE


def counted_within(periods):
    """The reading at the start of a period still has the total of the one before."""
    return np.r_[0, pd.Series(USE).groupby(periods).cumsum()[:-1]]


# The readings, and how many hours may be missing.
REGISTERS = {
    "zero for 60 hours": (np.where((ROW >= 500) & (ROW < 560), 0, SOUND), 61),
    "often zero": (np.where(ROW % 200 == 199, 0, SOUND), 16),
    "two high readings": (SOUND + 5000 * np.isin(ROW, [500, 501]), 2),
    "first reading zero": (np.where(ROW == 0, 0, SOUND), 1),
    "swapped for a higher one": (SOUND + 40000 * (ROW >= 500), 1),
    "swapped for a lower one": (SOUND - 9000 * (ROW >= 500), 1),
    "rolls over": ((SOUND + 84500) % 100_000, 0),
    "reset every day": (counted_within(HOURS.date), 0),
    "reset every month": (counted_within(HOURS.month), 0),
    "zero at every midnight": (np.where(HOURS.hour == 0, 0, counted_within(HOURS.date)), 69),
}


def use_of(readings, **settings):
    frame = pd.DataFrame({"time": HOURS[: len(readings)], "meter": readings})
    return evoforecast.read(frame, cumulative=True, **settings).set_index("time").meter


@pytest.mark.parametrize("name", REGISTERS)
def test_each_hour_has_its_use_or_is_missing_whatever_follows(name):
    readings, most_missing = REGISTERS[name]
    use, notes = use_of(readings).reindex(HOURS[:-1]), []
    np.testing.assert_allclose(use.dropna(), USE[:-1][use.notna()], atol=1e-6)
    assert use.isna().sum() <= most_missing
    for count in (501, 502, 503, 561, 562):
        pd.testing.assert_series_equal(
            use_of(readings[:count]).dropna(), use[: count - 1].dropna(), check_freq=False, check_names=False
        )
    use_of(readings, notify=notes.append)
    assert "caution" in [note.category for note in notes]


def test_a_lasting_rise_in_use_is_believed():
    assert use_of((USE * np.where(ROW < 500, 1, 100)).cumsum())[510:].min() > 50


def test_jumps_can_be_kept():
    assert use_of(REGISTERS["swapped for a higher one"][0], repairs="none").max() > 40000


def test_days_that_all_lack_their_last_hour_are_refused():
    with pytest.raises(evoforecast.InputError, match="reset in every step"):
        use_of(REGISTERS["zero at every midnight"][0], freq="D")


@pytest.mark.parametrize("is_apart", [False, True])
def test_a_rival_is_summed_as_the_use_is(is_apart, tmp_path):
    frame = pd.DataFrame({"time": HOURS, "meter": SOUND, "supplier": USE})
    frame[["time", "supplier"]].to_csv(tmp_path / "supplier.csv", index=False)
    sources = [{"files": tmp_path / "supplier.csv", "known": "supplier"}] * is_apart
    days = evoforecast.read(
        frame, target="meter", rival="supplier", cumulative=True, freq="D", sources=sources
    ).dropna()
    np.testing.assert_allclose(days.supplier, days.meter)
