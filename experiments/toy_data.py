"""Generated stand-ins for the publishers' files, with their names and columns."""

from pathlib import Path

import numpy as np
import pandas as pd

_WEATHER = {
    "VENTO, VELOCIDADE HORARIA (m/s)": 4, "TEMPERATURA DO AR - BULBO SECO, HORARIA (°C)": 26,
    "UMIDADE RELATIVA DO AR, HORARIA (%)": 55, "PRESSAO ATMOSFERICA AO NIVEL DA ESTACAO, HORARIA (mB)": 970,
    "VENTO, DIREÇÃO HORARIA (gr) (° (gr))": 110,
}  # fmt: skip


def write_toy_data(folder: Path) -> Path:
    random = np.random.default_rng(0)

    def wavy(times: pd.DatetimeIndex, level: float) -> np.ndarray:
        shape = 1 + 0.1 * np.sin(times.hour / 24 * 2 * np.pi) - 0.08 * (times.day_of_week > 4)
        return (level * np.asarray(shape) * random.normal(1, 0.01, len(times))).round(2)

    def write(name: str, columns: dict, separator: str = ";") -> None:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        if name.endswith(".xls"):
            with (folder / name).open("wb") as file:
                pd.DataFrame(columns).to_excel(file, index=False, engine="openpyxl")
        else:
            pd.DataFrame(columns).to_csv(folder / name, sep=separator, index=False)

    for year in range(2000, 2007):
        hours = (
            pd.date_range(f"{year}", f"{year}-12-31 23:00", freq="h", tz="America/Sao_Paulo").tz_localize(None).unique()
        )
        write(
            f"ons/CURVA_CARGA_{year}.csv",
            {"id_subsistema": "SE", "din_instante": hours, "val_cargaenergiahomwmed": wavy(hours, 3e4)},
        )
    weeks = pd.date_range("2001-06-30", "2010-01-30", freq="7D")
    write("ccee/Historico_do_Preco_Medio_Semanal.xls", {"DATA_INICIO": weeks, "NORTE": wavy(weeks, 60)})
    drivers = {name: wavy(weeks, 100) for name in ("hydro", "thermal", "load", "stored", "inflow")}
    write("tasks/pld-north.csv", {"time": weeks} | drivers, ",")
    hours = pd.date_range("2011-06-01", "2014-06-01", freq="6h")
    clock = {"DATA (YYYY-MM-DD)": hours.strftime("%Y-%m-%d"), "HORA (UTC)": hours.strftime("%H:%M")}
    write(
        "inmet/INMET_NE_PE_A307_PETROLINA_2011.CSV",
        clock | {name: wavy(hours, level) for name, level in _WEATHER.items()},
    )
    days = pd.date_range("2000", "2002")
    write(
        "inmet/dados_83781_D_2000.csv",
        {"Data Medicao": days, "TEMPERATURA MEDIA COMPENSADA, DIARIA(°C)": wavy(days, 20)},
    )
    return folder
