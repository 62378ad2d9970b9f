"""The sweeps and ledgers that release 0.4 stored open, and go on. The cells are kept without their large reports."""

import shutil

import pandas as pd
import pytest

import evoforecast
from tests.runs.test_release_0_3 import STORED, check


def test_a_sweep_of_format_1(tmp_path):
    sweep = evoforecast.open_sweep(shutil.copytree(STORED / "sweep-1", tmp_path / "sweep"))
    linear = sweep.summary[sweep.summary.model == "linear"].set_index("variant")
    assert linear["median"].to_dict() == pytest.approx({"lags=2": 0.776425, "lags=7": 0.782382}, rel=1e-5)
    cell = sweep.run("lags=7", "task")
    assert evoforecast.predict(cell, STORED / "daily.csv").forecast.tolist() == cell.forecast.forecast.tolist()


def test_a_ledger_of_format_1(tmp_path):
    ledger = shutil.copy(STORED / "ledger-1.sqlite", tmp_path)
    scores = evoforecast.score(ledger).iloc[0]
    assert (scores["count"], scores.mae) == (6, pytest.approx(1.630804))
    rows = pd.read_csv(STORED / "sites.csv").query("time >= '2021-05-14'")
    check(evoforecast.predict(STORED / "format-4", rows, ledger=ledger), "format-3")
    assert evoforecast.score(ledger)["count"].item() == 9
