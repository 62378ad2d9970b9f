"""Public data sets, and downloading them."""

import http.client
import re
import time
import urllib.error
import urllib.request
import zipfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from evoforecast.errors import InputError, unknown
from evoforecast.reading import limits
from evoforecast.storage import atomic_file

ATTEMPTS = 4
Progress = Callable[[str, float], None]


@dataclass(frozen=True)
class Dataset:
    """`{}` in `path` stands for a year or a market."""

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
_BY_HAND = {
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
            choice = (
                f"--market {match[1]}"
                if name == "prices"
                else f"--years {match[1] if match[1].isdigit() else 'FIRST-LAST'}"
            )
            return f"Get it with: evoforecast fetch {name} {choice} --data {folder}"
    return _BY_HAND.get(path.parent.name)


def parse_years(text: str) -> list[str]:
    spans = [re.fullmatch(r"\s*(\d{4})(?:-(\d{4}))?\s*", part) for part in text.split(",")]
    years = [str(year) for span in spans if span for year in range(int(span[1]), int(span[2] or span[1]) + 1)]
    if not all(spans) or not years:
        raise InputError(f"Give --years as 2019, 2016-2019 or 2016,2018, not '{text}'.")
    return years


def download(url: str, path: Path, timeout: float, progress: Progress, pause: float = 1.0) -> None:
    """Retries passing faults with a growing pause. A cut transfer never reaches `path`."""
    for attempt in range(1, ATTEMPTS + 1):
        try:
            request = urllib.request.Request(url, headers={"User-Agent": "evoforecast"})
            with urllib.request.urlopen(request, timeout=timeout) as response, atomic_file(path) as file:
                expected = int(response.headers.get("Content-Length") or 0)
                if response.headers.get_content_type() == "text/html":
                    raise InputError(f"{url} gave a web page instead of data. Download it in a browser to {path}.")
                while chunk := response.read(2**16):
                    file.write(chunk)
                    limits.check(f"The size of {url} in bytes", max(file.tell(), expected), limits.FILE_BYTES)
                    progress(path.name, file.tell() / expected if expected else 0.0)
                if file.tell() < max(expected, 1):
                    raise ConnectionError(f"only {file.tell()} of {expected} bytes arrived")
            return
        except (OSError, http.client.HTTPException) as error:
            final = isinstance(error, urllib.error.HTTPError) and error.code < 500 and error.code not in (408, 429)
            if final or attempt == ATTEMPTS:
                raise InputError(
                    f"{url} could not be downloaded ({error}). Check the year and the connection, "
                    f"or save it as {path} by hand."
                ) from None
            time.sleep(pause * 2 ** (attempt - 1))


def _extract_station(path: Path, station: str) -> list[Path]:
    try:
        with zipfile.ZipFile(path) as archive:
            members = [
                member for member in archive.infolist() if station.casefold() in Path(member.filename).name.casefold()
            ]
            if not members:
                raise InputError(f"{path} has no station '{station}'. Give a code such as A307, or a town.")
            limits.check(
                f"The unpacked size of {path}", sum(member.file_size for member in members), limits.UNPACKED_BYTES
            )
            # Only a member's own name is used, so that it cannot land outside the folder.
            targets = [path.parent / Path(member.filename).name for member in members]
            for member, target in zip(members, targets, strict=True):
                if not target.exists() or target.stat().st_mtime < path.stat().st_mtime:
                    with atomic_file(target) as file:
                        file.write(archive.read(member))
            return targets
    except zipfile.BadZipFile:
        raise InputError(f"{path} is damaged. Fetch it again with --refresh.") from None


def fetch(
    name: str,
    parts: Sequence[str],
    folder: Path,
    *,
    station: str | None = None,
    refresh: bool = False,
    mirror: str | None = None,
    timeout: float = 60,
    progress: Progress = lambda name, share: None,
) -> list[Path]:
    """Download the years or markets in `parts`. Files already in `folder` are kept, unless `refresh`."""
    if name not in DATASETS:
        raise InputError(_BY_HAND["ccee"]) if name in ("ccee", "pld") else unknown("data set", name, DATASETS)
    if mirror and not mirror.startswith(("http://", "https://")):
        raise InputError(f"--mirror must start with http:// or https://, but is '{mirror}'.")
    dataset, paths = DATASETS[name], []
    for part in parts:
        if name == "prices" and part not in MARKETS:
            raise unknown("market", part, MARKETS)
        address = dataset.path.format(part)
        path = folder / dataset.folder / Path(address).name
        path.parent.mkdir(parents=True, exist_ok=True)
        if refresh or not path.exists():
            download(f"{(mirror or dataset.server).rstrip('/')}/{address}", path, timeout, progress)
        paths += _extract_station(path, station) if station and name == "inmet" else [path]
    return paths
