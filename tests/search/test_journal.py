"""A journal keeps every study's trials, and answers only for the objective that wrote them."""

import pytest
from sklearn.model_selection import KFold

from evoforecast.search import Float, Random, Study, minimize

SPACE = {"x": Float(0, 1)}


def study(journal, name="search"):
    return Study(SPACE, Random(trials=6), journal=journal, name=name)


def test_two_studies_take_turns_on_one_journal(tmp_path):
    studies = [study(tmp_path / "journal", name) for name in ("load", "price")]
    for proposals in zip(*(one.ask() for one in studies), strict=True):
        for one, proposal in zip(studies, proposals, strict=True):
            one.tell(proposal, proposal.settings["x"])
    assert [len(study(tmp_path / "journal", name).result.trials) for name in ("load", "price")] == [6, 6]


def test_a_proposal_from_before_a_restart_can_be_told(tmp_path):
    first = study(tmp_path / "journal")
    told, outstanding, *_ = first.ask()
    first.tell(told, 2.0)
    resumed = study(tmp_path / "journal")
    resumed.tell(outstanding, 1.0)
    assert [trial.score for trial in resumed.result.ranking] == [1.0, 2.0]


def test_a_changed_library_object_makes_another_objective(tmp_path):
    def search(splitter):
        return minimize(lambda _: splitter.n_splits, SPACE, trials=3, workers=1, journal=tmp_path / "journal")

    assert search(KFold(2)).best.score == 2
    with pytest.warns(UserWarning, match="another objective"):
        assert search(KFold(5)).best.score == 5
