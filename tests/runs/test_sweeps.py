import shutil
import subprocess
import sys
import time

import pandas as pd
import pytest

import evoforecast
from evoforecast import InputError
from evoforecast.report.sweep.latex import escaped
from tests.samples import daily_frame

ODD = "=a_b & <i>50%</i> $x^2$ \N{GREEK SMALL LETTER ALPHA}≤1 \\end #{"
FILE = f"""
horizon = 2
models = ["ridge", "linear"]
effort = "quick"
folds = 1
refit_every = 0
stride = 2
seeds = 2
[task.first]
files = "first.csv"
[task.'{ODD}']
files = "second.csv"
[variant.genetic]
model.ridge.search = {{ population = 3, generations = 2 }}
[variant.random]
model.ridge.search = {{ method = "random", trials = 4 }}
"""


def written(folder):
    for seed, name in enumerate(["first", "second"]):
        daily_frame(seed=seed).to_csv(folder / f"{name}.csv", index=False)
    (folder / "sweep.toml").write_text(FILE)
    return folder / "sweep.toml"


def timeless(sweep):
    return sweep.scores.drop(columns="seconds")


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    file = written(tmp_path_factory.mktemp("sweep"))
    return evoforecast.sweep(file, file.parent / "out", workers=1)


def test_a_sweep_gives_a_papers_tables_and_figures(swept):
    assert len(swept.scores.query("champion")) == 8 and swept.scores.query("model == 'ridge'").trials.min() > 1
    assert set(swept.curves.variant) == {"genetic", "random"} and set(swept.summary.task) == {"first", ODD}
    assert set(swept.tests.verdict) == {"too little evidence"}
    page = swept.report.read_text()
    assert "too little evidence for a verdict" in page and "population 3" in page and "<i>50" not in page
    assert f"'{ODD}" in (swept.folder / "scores.csv").read_text()
    assert escaped(ODD) in (swept.folder / "tables/errors.tex").read_text()
    assert {path.name for path in (swept.folder / "figures").glob("*.pdf")} == {
        "spread.pdf", "critical-difference.pdf", "convergence-trials.pdf", "convergence-time.pdf",
    }  # fmt: skip


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
def test_its_latex_compiles(swept, tmp_path):
    tables = [rf"\input{{{path}}}\par" for path in (swept.folder / "tables").iterdir()]
    (tmp_path / "paper.tex").write_text(
        rf"\documentclass{{article}}\begin{{document}}{''.join(tables)}\end{{document}}"
    )
    assert subprocess.run(["pdflatex", "-halt-on-error", "paper"], cwd=tmp_path, input=b"").returncode == 0


def test_a_cell_equals_the_run_made_alone(swept, tmp_path):
    settings = {"horizon": 2, "models": "ridge,linear", "effort": "quick", "seed": 1, "workers": 1}
    settings |= {"folds": 1, "refit_every": 0, "stride": 2}
    search = {"ridge": {"search": {"method": "random", "trials": 4}}}
    alone = evoforecast.run(swept.folder.parent / "first.csv", out=tmp_path / "run", model=search, **settings)
    pd.testing.assert_frame_equal(alone.backtest, swept.run("random", "first", 1).backtest)


def test_a_killed_sweep_resumes_to_the_same_scores(swept, tmp_path):
    file, out = written(tmp_path), tmp_path / "out"
    process = subprocess.Popen([sys.executable, "-m", "evoforecast", "sweep", file, "--out", out, "--workers", "1"])
    while len(list(out.glob("cells/*/*/*/trials.jsonl"))) < 2 and process.poll() is None:
        time.sleep(0.02)
    process.kill()
    process.wait()
    with pytest.raises(InputError, match="has not finished"):
        evoforecast.open_sweep(out)
    pd.testing.assert_frame_equal(timeless(evoforecast.sweep(file, out, workers=2)), timeless(swept))


def test_dask_gives_the_same_scores(swept, tmp_path):
    from distributed import LocalCluster

    with LocalCluster(n_workers=1, threads_per_worker=1, dashboard_address=None, host="127.0.0.1") as cluster:
        again = evoforecast.sweep(written(tmp_path), tmp_path / "out", scheduler=cluster.scheduler_address, seeds=1)
    pd.testing.assert_frame_equal(timeless(again), timeless(swept).query("seed == 0"))


def test_a_new_seed_costs_only_its_cells(swept, tmp_path):
    out, trials = shutil.copytree(swept.folder, tmp_path / "out"), []
    more = evoforecast.sweep(swept.folder.parent / "sweep.toml", out, seeds=3, workers=1, callbacks=[trials.append])
    assert {trial.details["cell"]["seed"] for trial in trials} == {2}
    pd.testing.assert_frame_equal(more.scores.query("seed < 2"), swept.scores)


def test_a_failing_cell_costs_only_itself(tmp_path, monkeypatch):
    from evoforecast.runs.sweeps import running

    launch = running.launch
    monkeypatch.setattr(running, "launch", lambda plans, *rest: 1 / plans[0].experiment.seed and launch(plans, *rest))
    with pytest.warns(UserWarning, match="1 cell failed"):
        sweep = evoforecast.sweep(
            {"data": daily_frame(), "horizon": 2, "models": "linear", "seeds": 2}, tmp_path, workers=1
        )
    assert set(sweep.scores.seed) == {1} and "ZeroDivisionError" in sweep.failures.error[0]


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"variant": {"good": {}, "bad": {"horizn": 2}}}, "Variant 'bad'.*horizn"),
        ({"task": {"gone": {"files": "gone.csv"}}}, "task 'gone'"),
        ({"grid": {"effort": "quick"}}, "needs a list"),
        ({"seeds": 0}, "seeds is 0"),
        ({"seeds": 10**9}, "limit"),
    ],
)
def test_the_whole_file_is_checked_first(load_csv, tmp_path, fault, words):
    with pytest.raises(InputError, match=words):
        evoforecast.sweep({"files": str(load_csv), "horizon": 24} | fault, tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("command", [("run", "first.csv", "--horizon", 2, "--models", "linear"), ("sweep", "one.toml")])
def test_rerun_tells_the_same_from_changed_data(cli, tmp_path, command):
    written(tmp_path)
    (tmp_path / "one.toml").write_text('files = "first.csv"\nhorizon = 2\nmodels = ["linear"]\n')
    assert cli(*command, "--out", "stored", "--workers", 1)[0] == 0
    assert cli("rerun", "stored", "--out", "same")[0] == 0
    daily_frame().assign(y=lambda frame: frame.y.mask(frame.index == 150, 53.0)).to_csv("first.csv", index=False)
    status, output, notes = cli("rerun", "stored", "--out", "other")
    assert status == 3 and "The data differ in first.csv" in output + notes and "The scores differ" in output + notes
