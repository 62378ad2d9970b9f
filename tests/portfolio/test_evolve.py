import json
from pathlib import Path

import pytest

import evoforecast
from evoforecast import AutoForecaster, InputError
from evoforecast.models.presets.genomes import EVOLVABLE
from evoforecast.models.presets.portfolio import Portfolio, ProblemKind, shipped_portfolio
from tests.samples import daily_frame

SIZES = {"size": 2, "trials": 3}
PARENTS = 'format = 1\n[kinds.daily]\ngenomes = [{ model = "ridge" }, { model = "seasonal-median" }]\n'


def write_tasks(folder, alter_test_spans=False):
    tables = []
    for number in range(3):
        frame = daily_frame(110, number)
        frame.loc[90:, "y"] *= 1 + alter_test_spans
        frame.to_csv(folder / f"{number}.csv", index=False)
        tables.append(f'[task{number}]\nfiles = "{number}.csv"\nhorizon = 3\nfolds = 1\ntest_start = "2020-03-31"')
    (folder / "tasks.toml").write_text("\n".join(tables))
    (folder / "parents.toml").write_text(PARENTS)
    return folder / "tasks.toml"


def evolve(tasks, out, **settings):
    return evoforecast.evolve(
        tasks, out, portfolio=tasks.with_name("parents.toml"), **SIZES | {"workers": 1} | settings
    )


@pytest.fixture(scope="module")
def evolved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("evolved")
    return evolve(write_tasks(folder), folder / "mine.toml")


def test_a_run_and_an_estimator_start_from_the_portfolio(evolved, tmp_path):
    genomes = Portfolio.read(evolved).kinds[ProblemKind.DAILY].genomes
    assert len(genomes) == 2
    run = evoforecast.run(daily_frame(), horizon=3, portfolio=evolved, effort="quick", workers=1, out=tmp_path)
    always = {"naive", "seasonal-naive", "ets", "theta", "seasonal-median"}
    assert set(run.analysis["models"]) == always | {genome["model"] for genome in genomes}
    forecaster = AutoForecaster(3, portfolio=evolved, effort="quick", workers=1).fit(daily_frame())
    assert set(forecaster.leaderboard_.model) == set(run.leaderboard.model)
    assert "evolved on 3 tasks" in Path(f"{evolved}.evolution/report.html").read_text()


def test_candidates_meet_a_few_tasks_first(evolved):
    lines = Path(f"{evolved}.evolution/trials.jsonl").read_text().splitlines()
    met = [json.loads(line)["details"].get("tasks") for line in lines]
    assert 0 < met.count(3) < met.count(2)


def test_it_resumes_with_other_workers_and_sees_no_test_span(evolved, tmp_path):
    def interrupt(_, share):
        if share > 0.6:
            raise KeyboardInterrupt

    tasks = write_tasks(tmp_path, alter_test_spans=True)
    with pytest.raises(KeyboardInterrupt):
        evolve(tasks, tmp_path / "mine.toml", progress=interrupt)
    assert evolve(tasks, tmp_path / "mine.toml", workers=2).read_text() == evolved.read_text()
    assert evolve(tasks, tmp_path / "mine.toml", progress=interrupt).exists()


def test_a_task_that_fails_costs_only_itself_and_no_file_is_overwritten(tmp_path, cli):
    tasks = write_tasks(tmp_path)
    tasks.write_text(tasks.read_text().replace("1.csv", "absent.csv"))
    words = ["evolve", tasks, "--size", 1, "--trials", 1, "--workers", 1, "--portfolio", "parents.toml", "--out"]
    with pytest.warns(UserWarning, match="'task1' is left out"):
        evolve(tasks, tmp_path / "first.toml", size=1, trials=1)
    status, printed, _ = cli(*words, "mine.toml")
    assert (status, "evolved on 2 tasks" in printed) == (0, True)
    status, _, notes = cli(*words, "parents.toml")
    assert (status, "never overwritten" in notes, Path("parents.toml").read_text()) == (2, True, PARENTS)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PARENTS[:40], "not a readable portfolio"),
        ("", "no format number"),
        (PARENTS.replace("format = 1", "format = 99"), "format 99.*Upgrade"),
        (PARENTS.replace("ridge", "oracle"), "model 'oracle'"),
        (PARENTS.replace('"ridge"', '"ridge", centre = "sideways"'), "'centre' cannot be 'sideways'"),
        (PARENTS.replace('"ridge"', '"ridge", center = "last"'), "Unknown gene 'center'"),
    ],
)
def test_a_damaged_or_newer_portfolio_is_refused(text, message, tmp_path):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        AutoForecaster(3, portfolio=tmp_path / "mine.toml").fit(daily_frame())


def test_the_shipped_portfolio_covers_every_kind_and_says_how_it_was_made():
    shipped = shipped_portfolio()
    assert set(shipped.kinds) == set(ProblemKind)
    assert {genome["model"] for part in shipped.kinds.values() for genome in part.genomes} <= set(EVOLVABLE)
    assert shipped.provenance["command"].startswith("python -m experiments.portfolio")
