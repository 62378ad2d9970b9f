import gc
import math
import random
import threading
import tracemalloc

import numpy as np
import pandas as pd
import pytest

from evoforecast import InputError
from evoforecast.search import (
    Bayesian,
    Choice,
    Flag,
    Float,
    Genetic,
    Grid,
    Integer,
    Outcome,
    Proposal,
    Racing,
    Random,
    SearchFailed,
    Study,
    minimize,
)

BOWL = {"x": Float(-5, 5), "y": Integer(-4, 4)}
SEARCHERS = [
    Genetic(trials=40),
    Genetic(population=12, generations=10),
    Random(trials=90),
    Grid(points=11),
    Bayesian(trials=16, initial=8),
]


def bowl(settings):
    return (settings["x"] - 1) ** 2 + (settings["y"] + 2) ** 2


def history(result):
    return [(trial.settings, trial.score) for trial in result.trials]


@pytest.mark.parametrize("searcher", SEARCHERS, ids=lambda searcher: type(searcher).__name__)
def test_it_finds_the_minimum_and_resumes_from_a_torn_journal(searcher, tmp_path):
    calls = []

    def counted(settings):
        calls.append(settings)
        return bowl(settings)

    whole = minimize(counted, BOWL, searcher, workers=1, journal=tmp_path / "journal")
    assert whole.best.score < 1.1
    lines = (tmp_path / "journal").read_text().splitlines(keepends=True)
    (tmp_path / "journal").write_text("".join(lines[:5]) + lines[5][:30])
    calls.clear()
    resumed = minimize(counted, BOWL, searcher, workers=1, journal=tmp_path / "journal")
    assert history(resumed) == history(whole)
    assert len(calls) == len(lines) - 5


def test_an_edited_objective_does_not_get_the_old_scores(tmp_path):
    options = {"searcher": Grid(), "workers": 1, "journal": tmp_path / "journal"}
    assert minimize(lambda settings: settings["y"], BOWL, **options).best.settings["y"] == -4
    with pytest.warns(UserWarning, match="another objective"):
        assert minimize(lambda settings: -settings["y"], BOWL, **options).best.settings["y"] == 4


def test_a_budget_is_spent_exactly_and_beats_random_search():
    space = {f"x{number}": Float(-5, 5) for number in range(8)} | {"kind": Choice(["a", "b", "c"])}

    def objective(settings):
        return sum((settings[f"x{number}"] - 1.3) ** 2 for number in range(8)) + 5 * (settings["kind"] != "b")

    ours, drawn = (minimize(objective, space, kind(trials=101), workers=1) for kind in (Genetic, Random))
    assert len(ours.trials) == 101
    assert ours.best.score < 0.1 * drawn.best.score


@pytest.mark.parametrize(
    "searcher", [Genetic(trials=500), Genetic(), Random(trials=99), Grid(), Bayesian(trials=8, initial=8)], ids=repr
)
def test_a_setting_that_is_switched_off_is_no_difference(searcher):
    space = {
        "nesterov": Flag().when(momentum=[1, 2]),
        "optimizer": Choice(["adam", "sgd"]),
        "momentum": Integer(0, 2).when(optimizer="sgd"),
    }
    tried = [trial.settings for trial in minimize(len, space, searcher, workers=1).trials]
    assert tried.count({"optimizer": "adam"}) == 1
    assert all(("nesterov" in settings) == bool(settings.get("momentum")) for settings in tried)
    assert len(tried) == 6 or isinstance(searcher, Bayesian)


def test_several_objectives_give_the_pareto_front():
    space = {"x": Float(-2, 4, steps=61), "y": Float(-3, 3, steps=61)}
    result = minimize(
        lambda settings: (settings["x"] ** 2 + settings["y"] ** 2, (settings["x"] - 2) ** 2 + settings["y"] ** 2),
        space,
        workers=1,
    )
    front = pd.DataFrame([trial.settings for trial in result.pareto_front])
    assert len(front) >= 15
    assert front.x.between(0, 2).all() and front.y.abs().max() <= 0.2
    assert (front.x.min(), front.x.max()) == pytest.approx((0, 2), abs=0.11)
    assert {"score", "score_2", "x"} <= set(result.to_frame())


def test_ask_and_tell_in_any_order_is_minimize():
    study = Study(BOWL, Genetic(trials=30))
    while proposals := study.ask():
        study.tell(proposals[-1], bowl(proposals[-1].settings))
    assert history(study.result) == history(minimize(bowl, BOWL, trials=30, workers=1))
    with pytest.raises(InputError, match="once"):
        study.tell(Proposal("other", {}, 1, 0), 1)


def trained(settings, budget, state):
    """Its state lists the budgets that it has passed, and its score depends on them."""
    passed = [*(state or []), budget]
    return Outcome(bowl(settings) + 1 / sum(passed), {"passed": passed}, passed)


@pytest.mark.parametrize("searcher", SEARCHERS, ids=lambda searcher: type(searcher).__name__)
def test_any_searcher_races_and_promoted_trials_continue_even_after_a_kill(searcher, tmp_path):
    options = {"racing": Racing(rungs=(0.1, 0.3)), "workers": 1, "journal": tmp_path / "journal"}
    whole = minimize(trained, BOWL, searcher, **options)
    budgets = [trial.budget for trial in whole.trials]
    assert budgets.count(1) < budgets.count(0.3) < budgets.count(0.1)
    assert whole.best.details["passed"] == [0.1, 0.3, 1]
    lines = (tmp_path / "journal").read_text().splitlines(keepends=True)
    (tmp_path / "journal").write_text("".join(lines[: budgets.index(1)]))
    assert history(minimize(trained, BOWL, searcher, **options)) == history(whole)


def test_importance_and_the_progress_bar(capsys):
    result = minimize(
        lambda settings: settings["x"] ** 2,
        BOWL | {"idle": Choice(["a", "b", "c"])},
        trials=60,
        workers=1,
        progress=True,
    )
    assert result.importance()["x"] > 0.6
    assert "100%" in capsys.readouterr().err


def test_genomes_that_decode_alike_are_evaluated_once():
    calls = []
    minimize(lambda settings: calls.append(settings["n"]) or 0, {"n": Integer(1, 5)}, Genetic(), workers=1)
    assert sorted(calls) == [1, 2, 3, 4, 5]


def test_the_elite_keeps_the_best():
    best = [row["best"] for row in minimize(bowl, BOWL, Genetic(mutation=0.4), workers=1).generations]
    assert best == sorted(best, reverse=True)


@pytest.mark.parametrize(("rule", "generations"), [({}, 20), ({"stagnation": 3}, 4), ({"target": 1.0}, 1)])
def test_stopping_rules(rule, generations):
    assert len(minimize(lambda _: 1.0, BOWL, Genetic(**rule), workers=1).generations) == generations


@pytest.mark.filterwarnings("ignore:.*trials failed")
def test_nan_and_errors_rank_last():
    space = {"score": Choice(["1", "nan", "9", "broken"])}
    assert minimize(lambda settings: float(settings["score"]), space, Genetic(), workers=1).best.score == 1
    with pytest.raises(SearchFailed, match="All 4 trials failed"):
        _ = minimize(lambda _: math.nan, space, Genetic(), workers=1).best


def test_the_global_random_state_neither_enters_nor_changes():
    random.seed(1)
    first = minimize(bowl, BOWL, workers=1)
    assert random.random() == random.Random(1).random()
    assert history(minimize(bowl, BOWL, workers=1)) == history(first)


@pytest.mark.parametrize("parallel", [None, 4])
def test_another_thread_that_draws_random_numbers_changes_nothing(parallel):
    searcher, stop = Genetic(trials=60, parallel=parallel), threading.Event()

    def draw():
        while not stop.wait(1e-4):
            random.random()

    alone = minimize(bowl, BOWL, searcher, workers=1)
    threading.Thread(target=draw).start()
    try:
        assert history(minimize(bowl, BOWL, searcher, workers=1)) == history(alone)
    finally:
        stop.set()


def test_racing_gives_few_candidates_the_full_budget():
    result = minimize(
        lambda settings, budget: bowl(settings) + 1 / budget, BOWL, Genetic(racing=(0.1, 0.3), screening=4), workers=1
    )
    budgets = [trial.budget for trial in result.trials]
    assert budgets.count(1) < budgets.count(0.1) / 3
    assert result.best.budget == 1
    assert bowl(result.best.settings) < 0.01


def test_memory_stays_flat_over_trials():
    def peak(trials):
        gc.collect()
        tracemalloc.start()
        minimize(lambda settings: np.full(500_000, settings["x"]).mean(), BOWL, Random(trials=trials), workers=1)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(1)
    assert peak(200) < 1.2 * peak(20)


def test_slow_starters_race_in_their_own_heat():
    def objective(settings, budget):
        return bowl(settings) / 100 + (1 / budget if settings["slow"] else 3)

    searcher = Genetic(racing=(0.1,), promote=0.1, generations=3, heats=("slow",))
    assert minimize(objective, BOWL | {"slow": Choice([False, True])}, searcher, workers=1).best.settings["slow"]


@pytest.mark.parametrize("original", [Genetic(trials=40, population=10), Genetic(trials=30), Genetic(generations=3)])
def test_a_copy_made_from_a_dump_searches_alike(original):
    space = {f"x{number}": Float(-5, 5) for number in range(4)}
    first, second = (
        minimize(lambda point: sum(map(abs, point.values())), space, searcher, workers=1).to_frame().score.tolist()
        for searcher in (original, Genetic(**original.model_dump()))
    )
    assert first == second
