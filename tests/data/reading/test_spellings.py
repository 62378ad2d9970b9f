"""Exports whose times or values are written oddly: each is read, or refused with advice that works."""

import re
import shlex
import struct
from io import StringIO

import numpy as np
import pandas as pd
import pytest

import evoforecast

TIMES = pd.date_range("2023-05-13", periods=72, freq="h")
VALUES = (100 + 10 * np.sin(np.arange(72))).round(2)


def export(form, header="time;load", times=TIMES):
    return "\n".join([header, *(f"{time:{form}};{value}" for time, value in zip(times, VALUES, strict=True))]) + "\n"


def read(text, tmp_path, **settings):
    (tmp_path / "a.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    notes = []
    return evoforecast.read(tmp_path / "a.csv", notify=notes.append, **settings), " ".join(notes)


def assert_right(table):
    assert table.time.tolist() == TIMES.tolist()
    np.testing.assert_allclose(table.iloc[:, 1].astype(float), VALUES)


READ_AS_THEY_ARE = [
    export("%Y-%m-%d %H.%M"),
    export("%d.%m.%Y %H.%M.%S"),
    export("%Y%m%d:%H%M"),
    export("%Y-%m-%d Kl. %H-%H"),
    export("%d.%m.%Y klo %H.%M"),
    export("%d.%m.%Y %H:%M Uhr"),
    export("%Y-%m-%d %H:%M:00\u00a0 to %Y-%m-%d %H:59:59"),
    export("%d;%m;%Y;%H", "dd;mm;yyyy;hh;load"),
    export("%Y;%j;%H", "year;day;hour;load"),
    export("%H:%M", "Market;\n;2023-05-13\n;load"),
    export("%Y-%m-%d %H:%M", "Averaging: End of Period\ntime;load", TIMES + pd.Timedelta("1h")),
    export("%Y-%m-%d %H:%M") + "\n" + export("%Y-%m-%d %H:%M", "time;solar"),
]


@pytest.mark.parametrize("text", READ_AS_THEY_ARE, ids=range(len(READ_AS_THEY_ARE)))
def test_usual_spellings(text, tmp_path):
    assert_right(read(text, tmp_path)[0])


@pytest.mark.parametrize(
    ("form", "header"),
    [
        ("%Hh %d~%m~%y", "when;load"),
        ("D%j/%Y@%H", "t;load"),
        ("%y;%m;%d;%H", "a;b;c;d;load"),
        ("%I%p/%b%d'%Y", "t;load"),
    ],
)
def test_time_format_reads_any_other(form, header, tmp_path):
    with pytest.raises(evoforecast.InputError, match="time_format"):
        read(export(form, header), tmp_path)
    assert_right(read(export(form, header), tmp_path, time_format=form.replace(";", " "))[0])


def test_a_time_format_keeps_offsets_and_serves_new_rows(tmp_path):
    form = "%Hh %d~%m~%y %z"
    text = export(form, times=TIMES.tz_localize("Etc/GMT-2"))
    assert read(text, tmp_path, time_format=form)[0].time[0] == pd.Timestamp("2023-05-12 22:00Z")
    model = evoforecast.AutoForecaster(3, models="naive", time_format=form, workers=1).fit(tmp_path / "a.csv")
    (tmp_path / "b.csv").write_text("time;load\n00h 16~05~23 +0200;111\n")
    assert model.predict(tmp_path / "b.csv").origin[0] == pd.Timestamp("2023-05-15 22:00Z")


@pytest.mark.parametrize("form", ["%d %H", "%Y %d", "%Y-%M-%d", "%Y %Q"])
def test_a_time_format_that_leaves_a_part_open_is_refused(form, tmp_path):
    with pytest.raises(evoforecast.InputError, match="time_format"):
        read(export("%F %R"), tmp_path, time_format=form)


def test_an_absent_month_is_never_january(tmp_path):
    with pytest.raises(evoforecast.InputError, match="give the month"):
        read(export("%d;%m;%Y;%H", "day;x;year;hour;load"), tmp_path, target="load")


def test_what_is_no_reading_counts_as_missing(tmp_path):
    frame = pd.DataFrame({"time": TIMES, "load": VALUES, "load_status": "ok", "wind_status": "invalid"})
    frame.loc[3:5, "load"], frame.loc[9, ["load", "load_status"]] = -9900, [0, "Invalid"]
    table, notes = read(frame.to_csv(index=False), tmp_path)
    assert table.index[table.load.isna()].tolist() == [3, 4, 5, 9]
    assert "1 value of 'load'" in notes


def test_a_run_of_another_absurd_value_is_named_and_kept(tmp_path):
    frame = pd.DataFrame({"time": TIMES, "load": np.where(np.arange(72) % 30 == 5, 65535, VALUES)})
    table, notes = read(frame.to_csv(index=False), tmp_path)
    assert table.load.max() == 65535
    assert "missing=65535" in notes


def test_bursts_do_not_hide_the_step(tmp_path):
    regular = pd.date_range("2024-01-01", periods=288, freq="5min")
    bursts = [pd.date_range(f"2024-01-01 {hour}:00:07", periods=160, freq="11s") for hour in (3, 9)]
    frame = pd.DataFrame({"time": regular.append(bursts).unique().sort_values()}).assign(
        y=lambda rows: rows.time.dt.hour
    )
    assert read(frame.to_csv(index=False), tmp_path, freq="h")[0].y.tolist() == list(range(24))


def test_one_sign_does_not_spoil_the_code_page(tmp_path):
    text = export("%F %R", "Example®, Inc.\ntime;PM (µg/m3)").encode("cp1252")
    assert_right(read(text, tmp_path, target="PM (µg/m3)")[0])


def test_a_workbook_of_excel_2(tmp_path):
    def record(code, body):
        return struct.pack("<HH", code, len(body)) + body

    def cell(row, column, value):
        place = struct.pack("<HH3x", row, column)
        if isinstance(value, str):
            return record(4, place + bytes([len(value)]) + value.encode())
        return record(3, place + struct.pack("<d", value))

    rows = [("time", "load"), *zip(TIMES.astype(str), VALUES, strict=True)]
    cells = b"".join(cell(row, column, value) for row, pair in enumerate(rows) for column, value in enumerate(pair))
    assert_right(read(record(9, struct.pack("<HH", 7, 16)) + cells + record(10, b""), tmp_path)[0])


PLAIN = export("%F %R")
REFUSED = {
    "--where": (export("%F %R;N", "time;zone;load") + export("%F %R;S", "").replace(";1", ";2"), VALUES),
    "--sheet 1": (PLAIN + PLAIN.replace(";1", ";2"), VALUES),
    "--time-format": (export("%Hh %d~%m~%y"), VALUES),
    "--target": (export("%F %R;7.%H", "time;b;a"), VALUES),
    "--missing": (PLAIN.replace(str(VALUES[5]), "E404"), np.where(np.arange(72) == 5, np.nan, VALUES)),
    "--repeats": (PLAIN + "2023-05-13 00:00;1\n", VALUES),
}
ANSWERS = {"--time-format": "'%Hh %d~%m~%y'", "--target": "a", "--missing": "E404", "--repeats": "first"}
"""What only the user can know."""


@pytest.mark.parametrize("advice", REFUSED)
def test_following_the_advice_gives_the_right_values(advice, cli, tmp_path):
    text, right = REFUSED[advice]
    (tmp_path / "a.csv").write_text(text)
    status, _, error = cli("read", "a.csv")
    assert status == 2
    followed = re.search(rf"{advice}( zone=\w)?", error)[0] + " " + ANSWERS.get(advice, "")
    status, out, error = cli("read", "a.csv", *shlex.split(followed))
    assert status == 0, error
    np.testing.assert_allclose(pd.read_csv(StringIO(out)).iloc[:, 1], right)


def test_rows_too_sparse_to_resample_name_the_way_out(cli, tmp_path):
    times = pd.date_range("2024-01-01", periods=600, freq="min")
    pd.DataFrame({"time": times, "y": times.hour})[times.minute < 20].to_csv("a.csv", index=False)
    assert "--min-coverage 0" in cli("read", "a.csv", "--freq", "h")[2]
    assert pd.read_csv(StringIO(cli("read", "a.csv", "--freq", "h", "--min-coverage", 0)[1])).y.tolist() == [*range(10)]
