import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from evoforecast._utils.execution import Workers
from evoforecast.search import Choice, Float, Genetic, Racing, Random, Study, minimize

SPACE = {"x": Float(-1, 1), "y": Float(-1, 1), "kind": Choice(["a", "b"])}


def score(settings, budget=1):
    return settings["x"] ** 2 + settings["y"] ** 2 + (settings["kind"] == "a") + 0.1 / budget


def search(order_seed, racing=None, journal=None, stop_after=None, **settings):
    """Tells one of the trials under way at a time, picked at random. Returns the study and how many were."""
    study = Study(SPACE, Genetic(**{"trials": 30, "parallel": 4} | settings), racing=racing, journal=journal)
    order, counts = random.Random(order_seed), []
    while (proposals := study.ask()) and len(counts) != stop_after:
        counts.append(len(proposals))
        proposal = order.choice(proposals)
        study.tell(proposal, score(proposal.settings, proposal.budget))
    return study, counts


def trials_of(study):
    return [(trial.settings, trial.budget) for trial in study.result.trials]


@pytest.mark.parametrize("racing", [None, Racing(rungs=(0.3,))])
def test_the_order_of_results_changes_nothing_and_a_journal_resumes(racing, tmp_path):
    whole, counts = search(0, racing)
    assert (max(counts), np.median(counts)) == (4, 4)
    search(1, racing, tmp_path / "trials.jsonl", stop_after=17)
    resumed, later = search(2, racing, tmp_path / "trials.jsonl")
    assert trials_of(resumed) == trials_of(whole)
    assert len(later) == len(counts) - 17
    assert whole.result.best.budget == 1


@given(st.integers(1, 12), st.integers(1, 20))
def test_the_budget_is_spent_on_distinct_candidates(parallel, trials):
    study, counts = search(0, trials=trials, parallel=parallel, screening=1)
    assert max(counts) <= parallel
    assert len({str(settings) for settings, _ in trials_of(study)}) == len(counts) == trials


def test_it_beats_random_search_and_proposes_no_near_copies():
    study, _ = search(0, trials=80, parallel=8)
    assert study.result.best.score < minimize(score, SPACE, Random(trials=80), workers=1).best.score
    points = study.result.to_frame()[["x", "y"]].to_numpy()[12:36]
    assert np.median(np.linalg.norm(np.diff(points, axis=0), axis=1)) > 0.2


def test_a_target_ends_it_early():
    assert len(search(0, trials=200, target=0.3)[1]) < 100


def test_minimize_says_when_workers_would_stand_idle(monkeypatch, recwarn):
    monkeypatch.setattr(Workers, "count", 16)
    minimize(score, SPACE, Genetic(trials=5, parallel=16), workers=1)
    assert not recwarn
    with pytest.warns(UserWarning, match=r"14 of the 16 workers mostly stand idle. Use Genetic\(parallel=16\)"):
        minimize(score, SPACE, trials=5, workers=1)
