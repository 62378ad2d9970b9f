import gzip

import pytest

import evoforecast
from evoforecast._utils.limits import Limit

MINUTES = "time,y\n" + "".join(f"2020-01-01 00:{minute:02},{minute}\n" for minute in range(40))
CASES = {
    "date_order=": "time,y\n01/02/2020 00:00,1\n01/02/2020 01:00,2\n01/02/2020 02:00,3\n",
    "decimal=": "time;y\n2020-01-01;1.234\n2020-01-02;2.345\n2020-01-03;3.456\n",
    "`target`": "time,a,b\n2020-01-01,1,2\n2020-01-02,1,2\n",
    "`repeats`": MINUTES + "2020-01-01 00:05,77\n",
    "`time`": "a,y\n1,2\n3,4\n",
    "year mistyped": MINUTES + "2120-01-01 00:41,1\n",
    "line 7.*not a number": MINUTES.replace(",5\n", ",5x5\n"),
    "not a valid time": MINUTES.replace("2020-01-01 00:07", "2020-02-31 00:07"),
    "more cells": MINUTES.replace(",5\n", ",5,25\n"),
    "empty|no rows": "",
}


@pytest.mark.parametrize("message", CASES)
def test_the_error_names_the_cause_and_the_fix(message, tmp_path):
    (tmp_path / "a.csv").write_text(CASES[message])
    with pytest.raises(evoforecast.InputError, match=message):
        evoforecast.read(tmp_path / "a.csv")


def test_flags_settle_ambiguities(tmp_path):
    (tmp_path / "a.csv").write_text(CASES["date_order="])
    (tmp_path / "b.csv").write_text(CASES["decimal="])
    assert evoforecast.read(tmp_path / "a.csv", date_order="dmy")["time"][0].month == 2
    assert evoforecast.read(tmp_path / "b.csv", decimal=",")["y"][0] == 1234


@pytest.mark.parametrize("limit", ["FILE_BYTES", "UNPACKED_BYTES", "ROWS", "STEPS"])
def test_limits(limit, tmp_path, monkeypatch):
    assert Limit[limit].most > 20_000_000
    monkeypatch.setattr(Limit[limit], "most", 20)
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(MINUTES.encode()))
    with pytest.raises(evoforecast.InputError, match="limit"):
        evoforecast.read(tmp_path / "a.csv.gz")


def test_a_missing_public_file_gives_its_fetch_command(tmp_path):
    with pytest.raises(evoforecast.InputError, match="evoforecast fetch ons-load --years 2019"):
        evoforecast.read(tmp_path / "ons/CURVA_CARGA_2019.csv")
