import subprocess
import sys

import pandas as pd
import pytest


def test_help_imports_nothing_heavy():
    imported = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "evoforecast", "run", "--help"], capture_output=True, text=True
    )
    assert "--horizon" in imported.stdout
    assert not {"numpy", "pandas", "tensorflow"} & set(imported.stderr.split())


def test_run_predict_and_compare(cli, load_csv, tmp_path):
    for seed in (0, 1, 1):
        status, out, _ = cli("run", load_csv, "--horizon", 24, "--models", "linear,mlp", "--workers", 1, "--seed", seed)
        assert status == 0
        assert "Test MAE" in out
    first, second = sorted((tmp_path / "runs").iterdir())
    assert cli("predict", first, load_csv)[1] == (first / "forecast.csv").read_text()
    assert "seed" in cli("compare", first, second, "--out", "both")[1]
    assert (tmp_path / "both/report.html").exists()
    assert cli("compare", first, second, "--out", first)[0] == 2


def test_the_demo_beats_seasonal_naive(cli, tmp_path):
    assert cli("demo", "--out", "demo", "--models", "ridge,mlp,greedy", "--workers", 1)[0] == 0
    board = pd.read_csv(tmp_path / "demo/leaderboard.csv", index_col="model")
    assert board.mae[board.champion].item() < board.mae["seasonal-naive"]


def test_read_prints_the_series_and_notes_apart(cli, load_csv):
    status, out, notes = cli("read", load_csv, "--freq", "D")
    assert (status, out.splitlines()[0], len(out.splitlines())) == (0, "time,load", 43)
    assert "Resampled" in notes


def test_clean_writes_a_table_and_a_page_and_overwrites_nothing(cli, load_csv, tmp_path):
    before = load_csv.read_bytes()
    assert cli("clean", load_csv, "--out", load_csv)[0] == 2
    assert load_csv.read_bytes() == before
    assert cli("clean", load_csv, "--out", "tidy.csv", "--preset", "published")[0] == 0
    assert (tmp_path / "tidy.csv").read_text().startswith("time,value,original,flag\n")
    assert (tmp_path / "tidy.html").exists()


@pytest.mark.parametrize(
    "words",
    [
        "run load.csv", "run load.csv --horizon 0", "run load.csv --horizon 5000",
        "run load.csv --horizon 2 --effort huge",
        "run absent.csv --horizon 2", "read load.csv --target lod", "read load.csv --where x",
        "read load.csv --freq often",
        "read load.csv --timezone Mars", "predict . load.csv", "compare . .", "fetch ons-load", "fetch ccee",
    ],
)  # fmt: skip
def test_bad_input_gives_one_plain_message_and_status_2(cli, load_csv, words):
    status, out, notes = cli(*words.split())
    assert (status, out, notes.count("\n")) == (2, "", 1)
    assert notes.startswith("Error: ")


PLUGIN = """
import evoforecast

class Halved(evoforecast.Forecaster):
    def fit(self, history):
        pass

    def predict(self, windows):
        return (windows.target(windows.steps - 168) + windows.target(windows.steps - 24)) / 2

evoforecast.register_model("halved", Halved)
"""


def test_a_plugin_reaches_worker_processes(cli, load_csv, tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN)
    assert (
        cli(
            "run",
            load_csv,
            *["--horizon", "24", "--models", "halved", "--plugin", "mine.py", "--workers", "2", "--out", "run"],
        )[0]
        == 0
    )
    assert "halved" in pd.read_csv(tmp_path / "run/leaderboard.csv").model.tolist()
