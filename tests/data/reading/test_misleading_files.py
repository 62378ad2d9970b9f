"""Files that read as a plausible but wrong series unless their form is recognised."""

import numpy as np
import pandas as pd
import pytest

import evoforecast
from evoforecast import InputError

HOURS = pd.date_range("2024-03-04", periods=48, freq="h")
HALVES = pd.date_range("2024-03-04", periods=96, freq="30min")
LOAD = (50 + 9 * np.sin(np.arange(96))).round(2)


@pytest.fixture
def read(tmp_path):
    def read_lines(lines, name="file.csv", **settings):
        (tmp_path / name).write_text("\n".join(lines) + "\n")
        notes = []
        return evoforecast.read(tmp_path / name, notify=notes.append, **settings), " ".join(notes)

    return read_lines


def check(frame, times, values):
    assert frame["time"].dt.tz_localize(None).tolist() == times.tolist()
    np.testing.assert_allclose(frame.iloc[:, 1], values[: len(times)])


def rows(template, times=HOURS):
    return [template.format(time=time, load=load) for time, load in zip(times, LOAD, strict=False)]


@pytest.mark.parametrize("row", ['"{time}","BZN|DE-LU","{load}"', "{time},DE|LU,{load}"])
def test_a_bar_in_an_area_code_is_no_separator(read, row):
    check(read(["time,area,price", *rows(row)])[0], HOURS, LOAD)


def test_a_bar_still_separates_dates_that_hold_a_comma(read):
    check(read(["time|price", *rows("{time:%b %d, %Y %H:%M}|{load}")])[0], HOURS, LOAD)


def test_a_register_is_named_and_differenced_across_a_reset(read):
    readings = np.r_[1000 + np.r_[0, LOAD[:29].cumsum()], LOAD[29:47].cumsum()]
    lines = ["time,kWh", *(f"{time},{value:.2f}" for time, value in zip(HOURS, readings, strict=True))]
    frame, notes = read(lines, cumulative=True)
    check(frame, HOURS[:-1], LOAD)
    assert "reset" in notes
    assert "cumulative=True" in read(lines[:30])[1]


def test_a_load_is_refused_as_a_register(read):
    with pytest.raises(InputError, match="falls too often"):
        read(["time,load", *rows("{time},{load}")], cumulative=True)


def test_days_that_close_at_2400_are_stamped_at_their_ends(read):
    ends = [f"{time:%Y-%m-%d},{(number % 48 + 1) // 2}:{30 * (~number % 2):02}" for number, time in enumerate(HALVES)]
    check(read(["date,time,load", *rows("{time},{load}", ends)])[0], HALVES, LOAD)


def test_columns_that_close_at_midnight_are_stamped_at_their_ends(read):
    header = ",".join(["date", *(f"{time:%H:%M}" for time in HALVES[1:49])])
    days = [",".join([f"2024-03-0{4 + day}", *map(str, LOAD[48 * day :][:48])]) for day in range(2)]
    check(read([header, *days])[0], HALVES, LOAD)


def test_times_that_may_be_ends_get_a_note(read):
    assert "stamps='end'" in read(["time,load", *rows("{time},{load}", HALVES + pd.Timedelta("30min"))])[1]


@pytest.mark.parametrize("settings", [{}, {"freq": "h"}])
def test_hourly_rows_survive_a_switch_to_quarter_hours(read, settings):
    quarters = pd.date_range(HOURS[40], periods=32, freq="15min")
    later = [f"{time},{load}" for time, load in zip(quarters, LOAD[40:48].repeat(4), strict=True)]
    frame, _ = read(["time,price", *rows("{time},{load}", HOURS[:40]), *later], **settings)
    check(frame.set_index("time").loc[HOURS].rename_axis("time").reset_index(), HOURS, LOAD)


def test_energy_per_row_is_summed_on_request(read):
    frame, _ = read(["time,energy", *rows("{time},{load}", HALVES)], freq="h", aggregate="sum")
    check(frame, HOURS, LOAD.reshape(-1, 2).sum(axis=1))


def test_row_names_do_not_shift_the_header(read):
    lines = [f'"{number + 1}",{row},7' for number, row in enumerate(rows("{time},{load}"))]
    check(read(["time,load,other", *lines], target="load")[0], HOURS, LOAD)


def test_an_unclosed_quote_is_refused_with_its_line(read):
    lines = ["time,load,remark", *rows("{time},{load},ok")]
    lines[20] = lines[20].replace("ok", '"meter swapped')
    with pytest.raises(InputError, match="line 21"):
        read(lines)


def test_two_values_of_where_keep_both(read):
    tariffs = np.where(HOURS.hour < 7, "night", "day")
    lines = [f"{row},{tariff}" for row, tariff in zip(rows("{time},{load}"), tariffs, strict=True)]
    frame, _ = read(["time,kWh,tariff", *lines, *rows("{time},0,export")], where={"tariff": ["night", "day"]})
    check(frame, HOURS, LOAD)


def test_calm_is_no_wind(read):
    lines = ["time,speed", *rows("{time},{load}")]
    lines[5] = f"{HOURS[4]},Calm"
    assert read(lines)[0]["speed"][4] == 0


def test_stacked_tables_are_refused_with_the_way_to_pick_one(read):
    lines = ["time,load", *rows("{time},1{load}"), "", "time,load", *rows("{time},{load}")]
    with pytest.raises(InputError, match="sheet=1"):
        read(lines)
    check(read(lines, sheet="2")[0], HOURS, LOAD)
