import gc
import math
import random
import tracemalloc

import numpy as np
import pytest

from evoforecast.search import Bayesian, Choice, Float, Genetic, Grid, Integer, Random, SearchFailed, minimize

BOWL = {"x": Float(-5, 5), "y": Integer(-4, 4)}
SEARCHERS = [Genetic(population=12, generations=10), Random(trials=90), Grid(points=11), Bayesian(trials=16, initial=8)]


def bowl(settings):
    return (settings["x"] - 1) ** 2 + (settings["y"] + 2) ** 2


def history(result):
    return [(trial.settings, trial.score) for trial in result.trials]


@pytest.mark.parametrize("searcher", SEARCHERS, ids=lambda searcher: type(searcher).__name__)
def test_it_finds_the_minimum_and_resumes_from_a_torn_journal(searcher, tmp_path):
    whole = minimize(bowl, BOWL, searcher, workers=1, journal=tmp_path / "journal")
    assert whole.best.score < 1.1
    lines, calls = (tmp_path / "journal").read_text().splitlines(keepends=True), []
    (tmp_path / "journal").write_text("".join(lines[:5]) + lines[5][:30])
    resumed = minimize(
        lambda own: calls.append(own) or bowl(own), BOWL, searcher, workers=1, journal=tmp_path / "journal"
    )
    assert history(resumed) == history(whole)
    assert len(calls) == len(lines) - 5


def test_genomes_that_decode_alike_are_evaluated_once():
    calls = []
    minimize(lambda own: calls.append(own["n"]) or 0, {"n": Integer(1, 5)}, Genetic(), workers=1)
    assert sorted(calls) == [1, 2, 3, 4, 5]


def test_the_elite_keeps_the_best():
    best = [row["best"] for row in minimize(bowl, BOWL, Genetic(mutation=0.4), workers=1).generations]
    assert best == sorted(best, reverse=True)


@pytest.mark.parametrize(("rule", "generations"), [({}, 20), ({"stagnation": 3}, 4), ({"target": 1.0}, 1)])
def test_stopping_rules(rule, generations):
    assert len(minimize(lambda _: 1.0, BOWL, Genetic(**rule), workers=1).generations) == generations


def test_nan_and_errors_rank_last():
    space = {"score": Choice(["1", "nan", "9", "broken"])}
    assert minimize(lambda own: float(own["score"]), space, Genetic(), workers=1).best.score == 1
    with pytest.raises(SearchFailed, match="All 4 trials failed"):
        _ = minimize(lambda _: math.nan, space, Genetic(), workers=1).best


def test_the_global_random_state_neither_enters_nor_changes():
    random.seed(1)
    first = minimize(bowl, BOWL, workers=1)
    assert random.random() == random.Random(1).random()
    assert history(minimize(bowl, BOWL, workers=1)) == history(first)


def test_racing_gives_few_candidates_the_full_budget():
    result = minimize(
        lambda own, budget: bowl(own) + 1 / budget, BOWL, Genetic(racing=(0.1, 0.3), screening=4), workers=1
    )
    budgets = [trial.budget for trial in result.trials]
    assert budgets.count(1) < budgets.count(0.1) / 3
    assert result.best.budget == 1
    assert bowl(result.best.settings) < 0.01


def test_memory_stays_flat_over_trials():
    def peak(trials):
        gc.collect()
        tracemalloc.start()
        minimize(lambda own: np.full(500_000, own["x"]).mean(), BOWL, Random(trials=trials), workers=1)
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
