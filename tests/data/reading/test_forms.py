"""One series, written as operators and spreadsheets write it."""

import gzip
import zipfile

import numpy as np
import pandas as pd
import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st

import evoforecast

TIMES = pd.date_range("2021-02-10", periods=24 * 6, freq="h")
VALUES = 900.25 + 7.5 * np.arange(len(TIMES))
FRAME = pd.DataFrame({"time": TIMES, "load": VALUES})


def check(source, **settings):
    notes = []
    frame = evoforecast.read(source, notify=notes.append, **settings)
    assert frame["time"].dt.tz_localize(None).tolist() == TIMES.tolist()
    np.testing.assert_allclose(frame.iloc[:, 1], VALUES)
    return " ".join(notes)


def continental(value):
    return f"{value:,.2f}".translate(str.maketrans(",.", ".,"))


def lines(header, row):
    return "\n".join([header, *(row(time, value) for time, value in zip(TIMES, VALUES, strict=True))]) + "\n"


def by_day(header, row):
    return "\n".join(
        [
            header,
            *(
                row(day, ",".join(map(str, values)))
                for day, values in zip(TIMES[::24], VALUES.reshape(-1, 24), strict=True)
            ),
        ]
    )


TIDY, HOUR = lines("time,load", lambda t, v: f"{t},{v}"), pd.Timedelta(hours=1)
FORMS = {
    "day first, decimal comma": lines("Data;Carga", lambda t, v: f"{t:%d/%m/%Y %H:%M};{continental(v)}"),
    "month first, AM and PM": lines("Date,Load", lambda t, v: f'{t:%m/%d/%Y %I:%M %p},"{v:,.2f}"'),
    "tabs and spaced thousands": lines("time\tload", lambda t, v: f"{t}\t{f'{v:,}'.replace(',', ' ')}"),
    "Portuguese months": lines("data|hora|carga", lambda t, v: f"{t.day} de fevereiro de {t.year}|{t:%H:%M}|{v}"),
    "hours 1 to 24": lines("date,hour,load", lambda t, v: f"{t:%Y-%m-%d},{t.hour + 1},{v}"),
    "24:00": lines("date,time,load", lambda t, v: f"{t:%F},{t:%H:%M},{v}" if t.hour else f"{t - HOUR:%F},24:00,{v}"),
    "parts": lines("ano,mes,dia,hora,carga", lambda t, v: f"{t.year},{t.month},{t.day},{t.hour},{v}"),
    "intervals": lines("MTU,Load", lambda t, v: f'"{t:%d.%m.%Y %H:%M} - {t + HOUR:%d.%m.%Y %H:%M}","{v}"'),
    "offsets": lines("time,load", lambda t, v: f"{t:%FT%T}+05:30,{v}"),
    "Unix times": lines("timestamp,load", lambda t, v: f"{t.timestamp():.0f},{v}"),
    "weather station": lines(
        "REGIAO:;NE\nFUNDACAO:;21/02/03\nData;Hora UTC;VENTO;",
        lambda t, v: f"{t:%Y/%m/%d;%H%M} UTC;{str(v).replace('.', ',')};",
    ),
    "title, total and footnote": "Load report\nMade 2021-03-01\n\n" + TIDY + ",\nTotal,12345.5\n* provisional\n",
    "hour ranges": lines(";Hours;SYS", lambda t, v: f"{t:%d-%m-%Y};{t:%H}\u00a0-\u00a0{t + HOUR:%H};{continental(v)}"),
    "clock ranges": lines("Datum;Uhrzeit;Last", lambda t, v: f"{t:%d.%m.%Y};{t:%H:%M} - {t + HOUR:%H:%M};{v}"),
    "start and end": lines("Datum;Anfang;Ende;Netzlast", lambda t, v: f"{t:%d.%m.%Y;%H:%M};{t + HOUR:%H:%M};{v}"),
    "month code and day": lines(
        "MES_REFERENCIA;PERIODO_COMERCIALIZACAO;DIA;HORA;PLD_HORA",
        lambda t, v: f"{t:%Y%m};{24 * t.day + t.hour};{t.day};{t.hour};{v}",
    ),
    "bare ISO hours": lines("period,value", lambda t, v: f"{t:%FT%H},{v}"),
    "compact ISO": lines("period,value", lambda t, v: f"{t:%Y%m%dT%H}Z,{v}"),
    "milliseconds": lines("startTime,value", lambda t, v: f"{t:%FT%T}.000Z,{v}"),
    "compact hours": lines("STATIONS_ID;MESS_DATUM;TT_TU;eor", lambda t, v: f"   44;{t:%Y%m%d%H};  {v};eor"),
    "commented header": lines(
        "# Source: station 260\n#\n# YYYYMMDD,   HH,    T", lambda t, v: f"{t:%Y%m%d},{t.hour + 1:5},  {v}"
    ),
    "backslashed titles": lines(
        "\\\\Report,,\n\\\\Created at 2021-03-01 08:00:00,,\nDate,Hour,Demand", lambda t, v: f"{t:%F},{t.hour + 1},{v}"
    ),
    "short month names": lines(
        "SETTLEMENT_DATE,SETTLEMENT_PERIOD,ND", lambda t, v: f"{t:%d-%b-%y},{t.hour + 1},{v}".upper()
    ),
    "hour ending labels": lines("Date,HE,Load", lambda t, v: f"{t:%m/%d/%Y},HE{t.hour + 1:02},{v}"),
    "French hours": lines("Date;Heure;Consommation", lambda t, v: f"{t:%F};{t.hour};{v}"),
    "two header rows": lines(",Actual\ntime,load", lambda t, v: f"{t},{v}"),
    "an index column": FRAME.to_csv(),
    "undated total first": TIDY.replace("\n", "\n,99999.5\n", 1),
    "units row": TIDY.replace("\n", "\n,MW\n", 1),
    "no header": TIDY.partition("\n")[2],
    "backwards and repeated": "\n".join(["time,load", *TIDY.splitlines()[:0:-1], TIDY.splitlines()[5]]),
    "hours across": by_day(
        "year,month,day," + ",".join(f"h{h}" for h in range(1, 25)),
        lambda d, cells: f"{d.year},{d.month},{d.day},{cells}",
    ),
    "days across": FRAME.pivot_table("load", TIMES.hour.rename("Hora"), TIMES.date).to_csv(),
}


@pytest.mark.parametrize("form", FORMS)
def test_text_forms(form, tmp_path):
    (tmp_path / "load.csv").write_text(FORMS[form])
    check(tmp_path / "load.csv")


@given(
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(",;\t|"),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_any_encoding_separator_and_line_end(tmp_path_factory, encoding, separator, end):
    path = tmp_path_factory.mktemp("text") / "load.txt"
    path.write_bytes(TIDY.replace("load", "Geração Média").replace(",", separator).replace("\n", end).encode(encoding))
    assert "Geração Média" in check(path, target="geracao_media")


@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
def test_a_sheet_is_chosen_by_name(suffix, tmp_path):
    with pd.ExcelWriter(tmp_path / f"book.{suffix}") as book:
        FRAME.assign(load=1).to_excel(book, sheet_name="Plan", index=False)
        FRAME.to_excel(book, sheet_name="Real", index=False, startrow=3, startcol=1)
    check(tmp_path / f"book.{suffix}", sheet="real")
    with pytest.raises(evoforecast.InputError, match="`sheet`"):
        check(tmp_path / f"book.{suffix}")


def test_xls(tmp_path):
    book, style = xlwt.Workbook(), xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm")
    sheet = book.add_sheet("load")
    for row, (time, value) in enumerate([("time", "load"), *zip(TIMES.to_pydatetime(), VALUES.tolist(), strict=True)]):
        sheet.write(row, 0, time, style)
        sheet.write(row, 1, value)
    book.save(tmp_path / "book.xls")
    check(tmp_path / "book.xls")


def test_parquet_gzip_zip_and_several_files(tmp_path):
    FRAME[:40].to_parquet(tmp_path / "load1.parquet")
    (tmp_path / "load2.csv.gz").write_bytes(gzip.compress(FRAME[40:80].to_csv(index=False).encode()))
    with zipfile.ZipFile(tmp_path / "load3.zip", "w") as archive:
        archive.writestr("inner/load.csv", FRAME[80:].rename(columns=str.upper).to_csv(index=False))
    check(tmp_path / "load*")


def test_long_form():
    long = pd.concat([FRAME.assign(Região="Sul", load=1), FRAME.assign(Região="Norte")])
    check(long, where={"regiao": "norte"})
    with pytest.raises(evoforecast.InputError, match="where="):
        check(long)


def test_frames_with_an_index_or_the_usual_names():
    check(FRAME.set_index("time")["load"])
    check(pd.DataFrame({"unique_id": "a", "ds": TIMES, "y": VALUES, "other": 1.0}))


@pytest.mark.parametrize("mark", ["-9999", "", "NA", "n/e", "-", "#N/A"])
def test_missing_marks(mark, tmp_path):
    (tmp_path / "load.csv").write_text(TIDY.replace(",907.75", f",{mark}"))
    assert evoforecast.read(tmp_path / "load.csv")["load"].isna().tolist() == [row == 1 for row in range(len(TIMES))]
