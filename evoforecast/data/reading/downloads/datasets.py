"""Where the public data sets are."""

import re
from dataclasses import dataclass
from pathlib import Path

from evoforecast._utils.errors import InputError


@dataclass(frozen=True)
class Dataset:
    """Where a public data set is downloaded from.

    `{}` in `path` stands for a year or a market.
    """

    server: str
    path: str
    folder: str


_ONS = "https://ons-aws-prod-opendata.s3.amazonaws.com"
DATASETS = {
    "ons-load": Dataset(_ONS, "dataset/curva-carga-ho/CURVA_CARGA_{}.csv", "ons"),
    "ons-daily-load": Dataset(_ONS, "dataset/carga_energia_di/CARGA_ENERGIA_{}.csv", "ons"),
    "ons-stored": Dataset(_ONS, "dataset/ear_subsistema_di/EAR_DIARIO_SUBSISTEMA_{}.csv", "ons"),
    "ons-inflow": Dataset(_ONS, "dataset/ena_subsistema_di/ENA_DIARIO_SUBSISTEMA_{}.csv", "ons"),
    "ons-balance": Dataset(_ONS, "dataset/balanco_energia_subsistema_ho/BALANCO_ENERGIA_SUBSISTEMA_{}.csv", "ons"),
    "inmet": Dataset("https://portal.inmet.gov.br", "uploads/dadoshistoricos/{}.zip", "inmet"),
    "prices": Dataset("https://zenodo.org", "records/4624805/files/{}.csv", "prices"),
}
MARKETS = ("NP", "DE", "BE", "FR", "PJM")
BY_HAND = {
    "ccee": "Download the weekly PLD history from dadosabertos.ccee.org.br by hand; the site refuses scripts.",
    "inmet": "Export the station's daily data from INMET's BDMEP portal by hand.",
    "tasks": "Task files are derived from the publishers' files; experiments/README.md says how.",
    "published": "Download the forecasts from the epftoolbox repository's folder 'forecasts'.",
}


def how_to_get(path: Path) -> str | None:
    """The command or step that supplies a missing public file."""
    folder = path.parent.parent
    if station := re.match(r"INMET_.*?([A-Z]\d{3}).*?(\d{4})?\.CSV", path.name):
        choice = f"--years {station[2] or 'FIRST-LAST'} --station {station[1]}"
        return f"Get it with: evoforecast fetch inmet {choice} --data {folder}"
    for name, dataset in DATASETS.items():
        pattern = re.escape(Path(dataset.path).name).replace(r"\{\}", "(.+)")
        if path.parent.name == dataset.folder and (match := re.fullmatch(pattern, path.name)):
            years = match[1] if match[1].isdigit() else "FIRST-LAST"
            choice = f"--market {match[1]}" if name == "prices" else f"--years {years}"
            return f"Get it with: evoforecast fetch {name} {choice} --data {folder}"
    return BY_HAND.get(path.parent.name)


def parse_years(text: str) -> list[str]:
    """The years in a text such as 2016-2018,2020."""
    spans = [re.fullmatch(r"\s*(\d{4})(?:-(\d{4}))?\s*", part) for part in text.split(",")]
    years = [str(year) for span in spans if span for year in range(int(span[1]), int(span[2] or span[1]) + 1)]
    if not all(spans) or not years:
        raise InputError(f"Give --years as 2019, 2016-2019 or 2016,2018, not '{text}'.")
    return years
