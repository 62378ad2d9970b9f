"""Writing a study's or benchmark's scores, with where they came from."""

import argparse
import datetime
import json
import subprocess
from pathlib import Path

import pandas as pd

from evoforecast.experiment.environment import hardware, library_versions

ROOT = Path(__file__).resolve().parents[1]


def arguments(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"), help="the data folder")
    parser.add_argument("--results", type=Path, default=ROOT / "results", help="where scores and pages go")
    parser.add_argument("--runs", type=Path, default=ROOT / "runs", help="where resumable run folders go")
    return parser


def _commit() -> str:
    described = subprocess.run(["git", "rev-parse", "--short", "HEAD"], cwd=ROOT, capture_output=True, text=True)
    return described.stdout.strip() or "unknown"


# Read at start-up: the checkout may move on during a long run.
COMMIT = _commit()


def record(results: Path, name: str, command: str, **tables: pd.DataFrame) -> Path:
    """Write each table as `results/name/TABLE.csv`, and the provenance beside them."""
    folder = results / name
    folder.mkdir(parents=True, exist_ok=True)
    for table_name, table in tables.items():
        table.to_csv(folder / f"{table_name}.csv", index=False, float_format="%.6g")
    provenance = {
        "command": command,
        "commit": COMMIT,
        "date": str(datetime.date.today()),
        "hardware": hardware(),
        "versions": library_versions(),
    }
    (folder / "provenance.json").write_text(json.dumps(provenance, indent=1) + "\n")
    return folder
