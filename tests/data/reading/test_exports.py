"""The forms that operators' exports take. All values are invented."""

import ast
import json
import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import evoforecast
from evoforecast import InputError

HOURS = pd.date_range("2024-03-30", periods=60, freq="h")
VALUES = 500 + 1.5 * np.arange(len(HOURS))


@pytest.fixture
def read(tmp_path):
    def read_text(text, name="export.csv", **settings):
        (tmp_path / name).write_text(text, "utf-8")
        return evoforecast.read(tmp_path / name, **settings)

    return read_text


def table(sizes):
    columns = {name: size * (1 + np.arange(len(HOURS)) / 100) if size else 0 for name, size in sizes.items()}
    return pd.DataFrame({"time": HOURS} | columns)


@pytest.mark.parametrize(
    "sizes",
    [
        {"MW": 500, "LOAD_TYPE": 0},
        {"Prices": 40, "Generation forecast": 5e4, "System load forecast": 5e4},
        {"Zonal price": 30, "System load forecast": 9e4, "Zonal load foecast": 1e4},
        {"Actual Total Load [MW]": 7000, "Day-ahead Total Load Forecast [MW]": 7000},
        {"load": 900, "solar": 800, "wind": 700},
        {"Ontario Demand": 15e3, "temperature": 9},
        {"Load forecast": 900, "temperature": 9},
    ],
)
def test_the_obvious_target_is_chosen(sizes):
    assert evoforecast.read(table(dict(reversed(sizes.items())))).columns[1] == next(iter(sizes))


@pytest.mark.parametrize(
    "sizes",
    [
        {"Thermal_Generation": 15e3, "Manual_Load_Reduction": 900, "Wind": 1500},
        {"ND": 25e3, "TSD": 26e3, "ENGLAND_WALES_DEMAND": 22e3},
        {"load": 900, "price": 40},
        {"load": 0, "temperature": 9},
        {"Load forecast": 900, "Wind": 300},
    ],
)
def test_real_rivals_for_the_target_are_a_question(sizes):
    with pytest.raises(InputError, match="`target`"):
        evoforecast.read(table(sizes))


@pytest.mark.parametrize(
    ("opening", "hours_ahead"),
    [
        ("HourUTC", 0), ("datetime_utc", 0), ("Time (UTC+01:00)", 1), ("All times in GMT\ntime", 0),
        ("latitude,utc_offset_seconds,timezone\n50.1,7200,Europe/Berlin\n\ntime", 2),
        ("Time zone:,Asia/Tokyo\ntime", 9),
    ],
)  # fmt: skip
def test_a_stated_zone_is_converted(read, opening, hours_ahead):
    rows = "".join(f"{time},{value}\n" for time, value in zip(HOURS, VALUES, strict=True))
    frame = read(f"{opening},y\n{rows}", timezone="Europe/Copenhagen")
    assert frame.time.tolist() == (HOURS - pd.Timedelta(hours=hours_ahead)).tz_localize("UTC").tolist()


def test_the_zone_of_a_files_own_creation_says_nothing_of_its_rows(read):
    assert read("Created 2024-05-01 08:00 UTC\n" + table({"y": 5}).to_csv(index=False)).time.dt.tz is None


@pytest.mark.parametrize("header", ["MTU (CET/CEST)", "MTU"])
@pytest.mark.parametrize("day", ["2024-03-30", "2024-10-26"])
def test_only_the_times_beside_a_clock_change_carry_their_zone(read, day, header):
    times = pd.date_range(day, periods=50, freq="h", tz="Europe/Berlin")
    near = abs(times - times[26]) <= pd.Timedelta(hours=1)
    labels = [
        f"{time:%d/%m/%Y %H:%M}" + f" ({time:%Z})" * int(is_near) for time, is_near in zip(times, near, strict=True)
    ]
    rows = "".join(f"{labels[row]} - {labels[row + 1]},{row + 1}\n" for row in range(49))
    assert read(f"{header},load\n{rows}").time.tolist() == times[:49].tolist()


def test_a_day_of_46_periods_needs_its_zone(read):
    times = pd.date_range("2024-03-30", "2024-04-01 23:30", freq="30min", tz="Europe/London")
    frame = pd.DataFrame({"DATE": times.date, "SETTLEMENT_PERIOD": 1, "ND": np.arange(len(times)) + 1.0})
    text = frame.assign(SETTLEMENT_PERIOD=frame.groupby("DATE").cumcount() + 1).to_csv(index=False)
    with pytest.raises(InputError, match=r"46 periods.*`timezone`"):
        read(text)
    assert read(text, timezone="Europe/London").time.tolist() == times.tolist()


def test_a_sentinel_in_a_large_file(read):
    frame = table({"load": 5}).assign(note="x" * 30_000)
    frame.loc[3, "load"] = -999
    assert read(frame.to_csv(index=False)).load.isna().sum() == 1


@pytest.mark.parametrize("clock", [" {0.hour}:00", ""])
def test_dates_without_separators_follow_their_neighbours(read, clock):
    times = pd.date_range("2011-01-01", "2012-02-01", freq="12h" if clock else "D")
    rows = "".join(("{0.month}{0.day}{0.year}" + clock + ",5\n").format(time) for time in times)
    assert read("TIMESTAMP,LOAD\n" + rows).time.tolist() == times.tolist()


RECORDS = [{"HourUTC": str(time), "value": value} for time, value in zip(HOURS, VALUES, strict=True)]
CELLS = "".join(
    f"<tr><td>{time:%d/%m/%Y %H:%M}</td><td>{value:.2f}</td></tr>" for time, value in zip(HOURS, VALUES, strict=True)
)


@pytest.mark.parametrize(
    "text",
    [
        json.dumps({"total": 60, "records": RECORDS}),
        json.dumps({"timezone": "GMT", "hourly": {"time": HOURS.astype(str).tolist(), "heat": VALUES.tolist()}}),
        "\n".join(map(json.dumps, RECORDS)),
        f"<html><table><tr><th colspan=2>Preço</th></tr><tr><th>Data</th><th>Médio</th></tr>{CELLS.replace('.', ',')}",
    ],
    ids=["records", "columns", "lines", "html"],
)
def test_json_and_html_are_told_by_their_content(read, text):
    frame = read(text, "export.xls")
    assert frame.time.dt.tz_localize(None).tolist() == HOURS.tolist()
    np.testing.assert_allclose(frame.iloc[:, 1], VALUES)


def test_the_hint_to_pick_a_series_names_the_column_that_tells_them_apart(read):
    areas = [table({"MW": size}).assign(until=HOURS + pd.Timedelta(hours=1), area=f"Area {size}") for size in (1, 2, 3)]
    text = pd.concat(areas).to_csv(index=False)
    with pytest.raises(InputError) as error:
        read(text)
    choice = ast.literal_eval(re.search(r"where=(.*), or run", str(error.value))[1])
    assert len(read(text, where=choice)) == len(HOURS)


def test_the_hint_for_a_column_of_periods_gives_the_time_flag(read):
    text = "made,at\n20250416,12:00:00\ndate,slot,load\n" + "".join(f"20250416,{n},{n}00\n" for n in range(1, 49))
    with pytest.raises(InputError, match="time='date,slot'"):
        read(text)
    assert read(text, time="date,slot").time.iloc[-1] == pd.Timestamp("2025-04-16 23:30")


@pytest.mark.parametrize(
    "text",
    [
        "100,NEM12,202304010900\n200,NMI0,E1,kWh,30\n"
        + "".join(f"300,2023030{day}" + ",0.5" * 48 + ",A\n" for day in "123"),
        "Precio;22/10/2020\n\n;" + ";".join(map(str, range(1, 25))) + "\nA" + ";45,5" * 24 + "\nB" + ";46,5" * 24,
        "<?xml version='1.0'?><Document><Point>1</Point></Document>",
        '{"a": 1}',
    ],
    ids=["record types", "date in the title", "xml", "no records"],
)
def test_other_layouts_are_refused_as_such(read, text):
    with pytest.raises(InputError, match=r"not supported|without an HTML table"):
        read(text)


def test_whole_numbers_are_years_or_unsupported():
    years = evoforecast.read(pd.DataFrame({"ds": range(1970, 2020), "y": 1.0}))
    assert years.time.tolist() == pd.date_range("1970", periods=50, freq="YS").tolist()
    with pytest.raises(InputError, match="Whole numbers are not supported"):
        evoforecast.read(pd.DataFrame({"ds": range(50), "y": 1.0}), time="ds")


def test_frames_of_other_types():
    days = pd.DataFrame({"time": pd.date_range("2021", periods=30), "y": VALUES[:30]})
    for data in (days.astype({"time": "date32[pyarrow]"}), pa.Table.from_pandas(days), days.astype({"y": "category"})):
        assert evoforecast.read(data).equals(evoforecast.read(days))
    with pytest.raises(InputError, match="ndarray is not supported"):
        evoforecast.read(VALUES)


def test_a_zone_from_dateutil():
    try:
        hours = pd.date_range("2021", periods=60, freq="h", tz="dateutil/Europe/Berlin")
    except AttributeError:
        pytest.skip("this pandas cannot use this dateutil's zones")
    assert str(evoforecast.read(pd.Series(VALUES, hours)).time.dt.tz) == "Europe/Berlin"
