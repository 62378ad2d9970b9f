import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from evoforecast.data.series import Windows
from evoforecast.data.series.calendar import DAY_TYPES, Calendar
from evoforecast.data.series.filling import fill_from_past
from evoforecast.data.series.holidays import holiday_dates, holiday_notes
from tests.samples import series_of


@given(st.lists(st.floats(-9, 9) | st.just(np.nan), min_size=2, max_size=60), st.integers(1, 7), st.integers(1, 60))
def test_filling_uses_the_past_alone(values, period, cut):
    values = np.array(values)
    np.testing.assert_array_equal(fill_from_past(values, period)[:cut], fill_from_past(values[:cut], period))


def test_windows_refuse_the_future():
    windows = Windows.at(series_of(range(20), known={"k": np.arange(20.0)}, past={"p": np.arange(20.0)}), [9], 3)
    assert windows.target([-1, 0]).tolist() == [[8, 9]]
    assert windows.covariate("k", [3]).tolist() == [[12]]
    for read in (lambda: windows.target([1]), lambda: windows.covariate("p", [1]), lambda: windows.covariate("k", [4])):
        with pytest.raises(LookupError):
            read()


def test_earlier_windows_are_shared_and_never_later():
    windows = Windows.at(series_of(range(20)), [3, 9, 11], 2)
    earlier, places = windows.earlier([0, -2, -5])
    assert earlier.origins.tolist() == [0, 1, 3, 4, 6, 7, 9, 11]
    assert earlier.origins[places].tolist() == [[3, 1, 0], [9, 7, 4], [11, 9, 6]]
    assert windows.advanced(np.zeros((3, 1))).earlier([0])[0].origins.tolist() == [3, 9, 11]
    with pytest.raises(LookupError):
        windows.earlier([1])


def test_brazilian_holidays_include_carnival_and_corpus_christi():
    days = pd.date_range("2019", "2019-12-31")
    calendar = Calendar(days, "BR")
    codes, types = pd.Series(calendar.holiday_code, days), pd.Series(calendar.day_type, days)
    assert codes[["2019-03-05", "2019-04-19", "2019-06-20"]].tolist() == [1, 1, 1]
    assert codes[["2019-06-19", "2019-06-21", "2019-06-25"]].tolist() == [2, 3, 0]
    assert "bridge" in DAY_TYPES[types["2019-06-21"]]
    assert len(DAY_TYPES) == 13


def test_a_subdivision_adds_its_holidays():
    epiphany = pd.date_range("2021-01-06", periods=2)
    assert [Calendar(epiphany, country).holiday_code[0] for country in ("DE", "DE-BY")] == [0, 1]


def test_the_calendar_follows_local_time():
    calendar = Calendar(pd.date_range("2022-10-30", periods=5, freq="h", tz="Europe/Berlin"), None)
    np.testing.assert_allclose(24 * calendar.day_share, [0, 1, 2, 2, 3])


def test_sundays_are_no_holidays_and_a_town_can_be_a_subdivision():
    assert 10 < len(holiday_dates("SE", 2023, 2023)) < 20
    assert np.datetime64("2023-08-08") in holiday_dates("de-augsburg", 2023, 2023)


def test_what_the_holidays_lack_is_said():
    assert [bool(holiday_notes(country, 2020, 2023)) for country in ("GB", "CH", "CA", "GB-ENG", "BR")] == [
        1,
        1,
        1,
        0,
        0,
    ]
    assert "other years" in holiday_notes("DE-BY", 1980, 2023)[0]


@pytest.mark.parametrize(
    ("zone", "expected"), [("Europe/Dublin", [0, 1]), ("Europe/Istanbul", [0, 0]), ("Australia/Sydney", [1, 0])]
)
def test_daylight_saving_is_the_summers(zone, expected):
    assert Calendar(pd.DatetimeIndex(["2020-01-20", "2020-07-20"], tz=zone), None).daylight_saving.tolist() == expected
