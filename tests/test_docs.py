"""The manual's examples run, in order, on generated files. `console` blocks need a network or a cluster, and do not."""

import re
import shlex
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest
from nbclient import NotebookClient

from docs.notebook import NOTEBOOK, from_tutorial
from experiments import headline
from tests.samples import hourly_frame, weather_forecasts

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def examples(page):
    return re.findall(r"^```(sh|toml|python)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


def write_mornings():
    frame, since = hourly_frame(42).assign(operator=lambda rows: rows.load + 30), "2021"
    ends = {"history": "04-04 09", "rows-04-05": "04-05 09", "rows-04-06": "04-06 09", "rows-noon": "04-06 12"}
    for name, end in (ends | {"rows-04-07": "04-07 09"}).items():
        origin = pd.Timestamp(f"2021-{end}:00")
        rows = frame[(frame.time > since) & (frame.time < origin.normalize() + pd.Timedelta(days=2))]
        rows.assign(load=rows.load.where(rows.time <= origin)).to_csv(f"{name}.csv", index=False)
        since = origin


@pytest.mark.parametrize(
    "page", [page for page in PAGES if examples(page) and page.stem != "tutorial"], ids=lambda page: page.name
)
def test_examples(page, cli, load_csv, monkeypatch):
    monkeypatch.setattr(
        "evoforecast.selection.planning.model_set.default_models", lambda _: ["linear", "mlp", "adaptive"]
    )
    monkeypatch.setattr("evoforecast._utils.execution.opening.count_cores", lambda: 1)
    monkeypatch.setattr("evoforecast.selection.planning.refits.MOST_FITS_OF_SMALL_DATA", 2)
    monkeypatch.setattr("evoforecast.selection.splits.DEFAULT_FOLDS", 1)
    load = pd.read_csv(load_csv)
    pd.concat([load.assign(region="North", load=load.load / 2), load.assign(region="South")]).to_csv(
        "regions.csv", index=False
    )
    hourly_frame(44).drop(columns="load").to_csv("weather.csv", index=False)
    weather_forecasts(hourly_frame(44)).to_csv("forecasts.csv", index=False)
    utility = hourly_frame(future=24).drop(columns="temperature")
    utility["operator"] = utility.load.ffill() + np.random.default_rng(0).normal(0, 40, len(utility))
    utility.assign(tariff=np.where(utility.time.dt.hour > 17, "peak", "standard")).to_csv("utility.csv", index=False)
    write_mornings()
    zones = [f"{zone}-{kind}" for zone in ("DE", "FR", "NL", "PL", "DK") for kind in ("load", "wind", "sun")]
    europe = pd.DataFrame(np.random.default_rng(0).normal(size=(24 * 120, 15)), columns=zones).round(3)
    price = 50 + europe.filter(like="load").sum(axis=1) - europe.filter(like="wind").sum(axis=1) + europe["PL-sun"] ** 2
    europe.assign(time=hourly_frame(120).time, price=price).to_csv("europe.csv", index=False)
    scope = {"__name__": "example"}
    for language, text in examples(page):
        if language == "python":
            exec(text, scope)
        elif language == "toml":
            Path(text.split()[1]).write_text(text)
        else:
            for line in text.replace("\\\n", "").splitlines():
                status, _, notes = cli(*shlex.split(line, comments=True)[1:])
                assert status == 0, notes


@pytest.mark.parametrize(
    "page",
    [*PAGES, ROOT / "experiments/README.md", *sorted(ROOT.glob("C*.md")), *sorted(ROOT.glob("results/**/*.md"))],
    ids=lambda page: str(page.relative_to(ROOT)),
)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]


def test_the_headline_table_is_that_of_the_stored_scores():
    [shown] = headline.README_TABLE.findall((ROOT / "README.md").read_text("utf-8"))
    assert shown.strip() == headline.tables(ROOT / "results").strip()


def test_the_notebook_is_the_page():
    assert nbformat.read(NOTEBOOK, 4).cells == from_tutorial().cells, "Run: python docs/notebook.py"


def test_the_notebook_runs_and_shows_a_verdict_and_a_fan_chart(tmp_path):
    notebook = nbformat.read(NOTEBOOK, 4)
    NotebookClient(notebook, timeout=None, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("The champion is" in data.get("text/html", "") for data in shown)
    assert any("application/vnd.plotly.v1+json" in data for data in shown)
