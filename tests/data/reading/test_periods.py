"""A value stays in its own period, and nothing from after a period's end is joined onto it."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import evoforecast
from evoforecast.data.reading import Reading, read_series

ZONES = st.sampled_from([None, "Europe/Berlin", "America/Sao_Paulo", "Australia/Sydney", "Asia/Kolkata"])
FIRST_DAYS = st.sampled_from(["2018-02-14", "2018-03-22", "2018-10-04", "2018-10-25", "2018-11-01"])
MONTHLY = [
    "MS", "ME", "BME", "BMS", "2MS", "2ME", "QS", "QE", "QS-FEB", "QE-JAN", "BQE-DEC", "6MS", "6ME", "YS", "YE",
    "YS-JUL", "YE-MAR",
]  # fmt: skip


def counted(times):
    return pd.DataFrame({"time": times, "y": np.arange(1.0, len(times) + 1)})


@settings(max_examples=60)
@given(
    st.sampled_from(["15min", "30min", "h"]), ZONES, FIRST_DAYS, st.sampled_from(["start", "end", "clock plus step"])
)
def test_short_periods_keep_their_values_across_clock_changes(freq, zone, day, convention):
    starts = pd.date_range(day, pd.Timestamp(day) + pd.Timedelta(days=6), freq=freq, tz=zone, inclusive="left")
    step = starts[1] - starts[0]
    written = {
        "start": starts.tz_localize(None),
        "end": (starts + step).tz_localize(None),
        "clock plus step": starts.tz_localize(None) + step,
    }[convention]
    options = {"timezone": zone, "stamps": "start" if convention == "start" else "end"}
    frame = evoforecast.read(counted(written), **options)
    assert frame.time.tolist() == starts.tolist()
    assert frame.y.tolist() == counted(starts).y.tolist()
    daily = evoforecast.read(counted(written), freq="D", **options)
    np.testing.assert_allclose(daily.y, counted(starts).y.groupby(starts.date).mean())


@settings(max_examples=60)
@given(st.sampled_from(MONTHLY), st.integers(1, 12))
def test_calendar_periods_continue_their_own_pattern(freq, month):
    times = pd.date_range(f"1980-{month}-01", periods=42, freq=freq)
    [loaded] = read_series(Reading(), counted(times[:40]))
    assert loaded.series.y.tolist() == counted(times[:40]).y.tolist()
    assert loaded.series.extended(2).times.tolist() == times.tolist()


@pytest.mark.parametrize("freq", ["M", "Q", "Y", *MONTHLY])
def test_days_are_resampled_into_the_period_that_their_label_lies_in(freq):
    days = pd.date_range("2010-01-01", "2015-12-31")
    months = pd.DataFrame({"time": days, "y": 12.0 * days.year + days.month})
    ends = "E" in freq.partition("-")[0]
    frame = evoforecast.read(months, freq=freq, aggregate={"y": "max" if ends else "min"}, min_coverage=1).dropna()
    assert len(frame) >= 5
    assert frame.y.tolist() == (12 * frame.time.dt.year + frame.time.dt.month).tolist()


def test_fiscal_quarters_are_not_forced_into_calendar_ones():
    with pytest.raises(evoforecast.InputError, match="Leave `freq` out"):
        evoforecast.read(counted(pd.date_range("2000-02-01", periods=20, freq="QS-FEB")), freq="Q")


@pytest.mark.parametrize(
    ("freq", "first", "start"),
    [("W-SUN", "2021-01-10", "2021-01-04"), ("MS", "2021-02-01", "2021-01-01"), ("D", "2021-01-02", "2021-01-01")],
)
def test_long_periods_that_are_stamped_at_their_end(freq, first, start):
    assert evoforecast.read(counted(pd.date_range(first, periods=9, freq=freq)), stamps="end").time[0] == pd.Timestamp(
        start
    )


SPANS = {"h": "h", "D": "D", "W-SAT": "W-FRI", "W-MON": "W-SUN", "M": "M", "Q-JAN": "Q-JAN"}


def stamped(span, stamps, first, last, zone):
    """A table whose value is the end of each row's period, in days; and the settings that read it."""
    periods = pd.period_range(first, last, freq=SPANS[span])
    starts, ends = periods.start_time, (periods + 1).start_time
    if span == "h" and zone:
        starts = pd.date_range(first, last, freq="h", tz=zone)
        ends = starts + pd.Timedelta(hours=1)
    inclusive = ends if span in ("h", "D") else ends - pd.Timedelta(days=1)
    # The later of two equal clock times stands for both, which keeps the order of the values.
    days = pd.Series((ends.tz_localize(None) - pd.Timestamp("2018")) / pd.Timedelta(days=1)).cummax()
    return pd.DataFrame({"time": starts if stamps == "start" else inclusive, "end": days}), {"stamps": stamps}


@settings(max_examples=80)
@given(*[st.sampled_from(list(SPANS)), st.sampled_from(["start", "end"])] * 2, ZONES)
def test_no_past_value_is_joined_before_its_period_is_over(
    tmp_path_factory, span, stamps, source_span, source_stamps, zone
):
    target, options = stamped(span, stamps, "2018-01-01", "2019-03-01", zone)
    source, source_options = stamped(source_span, source_stamps, "2017-06-01", "2019-09-01", zone)
    path = tmp_path_factory.mktemp("source") / "source.csv"
    source.rename(columns={"end": "x"}).to_csv(path, index=False)
    sources = [{"files": path, "past": "x", "aggregate": {"x": "max"}, **source_options}]
    joined = evoforecast.read(target.rename(columns={"end": "y"}), timezone=zone, sources=sources, **options)
    assert joined.x.notna().all()
    assert (joined.x <= joined.y + 1e-9).all()
    assert (joined.y - joined.x).max() <= np.diff(source.end).max() + (0 if source_span == span else 7)


def test_a_join_says_what_it_assumed_of_weeks(tmp_path):
    counted(pd.date_range("2021-01-01", periods=90)).rename(columns={"y": "x"}).to_csv(tmp_path / "x.csv", index=False)
    weeks, notes = counted(pd.date_range("2021-01-10", periods=9, freq="W")), []
    sources = [{"files": tmp_path / "x.csv", "past": "x"}]
    assert evoforecast.read(weeks, sources=sources, notify=notes.append).x[0] == 13
    assert any("stamps=" in note for note in notes)
    assert evoforecast.read(weeks, sources=sources, stamps="end").x[0] == 7


def test_a_weekend_is_not_joined_onto_friday(tmp_path):
    counted(pd.date_range("2021-01-01", periods=60)).rename(columns={"y": "x"}).to_csv(tmp_path / "x.csv", index=False)
    working = counted(pd.bdate_range("2021-01-01", periods=30))
    assert evoforecast.read(working, sources=[{"files": tmp_path / "x.csv", "past": "x"}]).x[:2].tolist() == [1, 4]


def test_steps_of_several_hours_may_follow_the_wall_clock():
    times = pd.date_range("2021-03-20", periods=60, freq="6h")
    assert evoforecast.read(counted(times), timezone="Europe/Berlin").time.tolist() == times.tolist()
