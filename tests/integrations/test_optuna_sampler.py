import numpy as np
import pytest

optuna = pytest.importorskip("optuna", reason="the extra 'optuna' is not installed")

from evoforecast.integrations.optuna import GeneticSampler  # noqa: E402
from evoforecast.integrations.optuna.encoding import Encoding  # noqa: E402


def conditional(trial):
    if trial.suggest_categorical("kind", ["tree", "linear", None]) == "tree":
        return abs(trial.suggest_int("depth", 1, 1000, log=True) - 30) / 100 + trial.suggest_float(
            "share", 0, 1, step=0.25
        )
    return 0.5 + abs(np.log10(trial.suggest_float("penalty", 1e-4, 1, log=True)) + 2)


def studied(objective, count, sampler=None, **options):
    study = optuna.create_study(sampler=sampler or GeneticSampler(seed=0, trials=50), **options)
    study.optimize(objective, count, catch=ZeroDivisionError)
    return study


def test_it_learns_the_conditions_and_repeats_nothing():
    study = studied(conditional, 50)
    assert study.best_value < 0.03
    space = Encoding(study.sampler.infer_relative_search_space(study, study.trials[-1]), study.trials).space
    assert (space.dimensions["depth"].conditions, space.dimensions["penalty"].conditions) == (
        {"kind": ["0"]},
        {"kind": ["1", "2"]},
    )
    assert len({str(trial.params) for trial in study.trials[12:]}) == 38


def test_it_moves_away_from_pruned_and_failed_trials_when_maximising():
    def objective(trial):
        x = trial.suggest_float("x", -1, 1)
        if x > 0.5:
            trial.report(100.0, 0)
            raise optuna.TrialPruned
        return 1 / 0 if x < -0.5 else float("nan") if x < -0.4 else -abs(x - 0.2)

    study = studied(objective, 50, direction="maximize")
    assert {trial.state.name for trial in study.trials} == {"COMPLETE", "PRUNED", "FAIL"}
    assert study.best_params["x"] == pytest.approx(0.2, abs=0.01)
    assert np.mean([trial.state.name == "COMPLETE" for trial in study.trials[-20:]]) > 0.8


def test_a_study_resumed_from_storage_is_the_unbroken_one(tmp_path):
    stored = {"storage": f"sqlite:///{tmp_path / 'study.db'}", "study_name": "study", "load_if_exists": True}
    studied(conditional, 15, **stored)
    resumed = studied(conditional, 10, **stored)
    assert [trial.params for trial in resumed.trials] == [trial.params for trial in studied(conditional, 25).trials]


def test_trials_under_way_differ_and_ranges_may_move():
    study = studied(lambda trial: trial.suggest_float("x", 0, 1) + trial.suggest_int("n", 0, trial.number + 1), 20)
    pending = [study.ask() for _ in range(4)]
    assert len({(trial.suggest_float("x", 0, 1), trial.suggest_int("n", 0, 30)) for trial in pending}) == 4


def test_several_objectives_give_a_front():
    def objective(trial):
        x, waste = trial.suggest_float("x", 0, 1), trial.suggest_float("waste", 0, 1)
        return x + waste, 1 - x + waste

    front = studied(objective, 50, directions=["minimize"] * 2).best_trials
    assert np.median([trial.params["waste"] for trial in front]) < 0.05


@pytest.mark.skipif(not hasattr(optuna.Trial, "set_constraint"), reason="this Optuna has no constraints on a trial")
def test_constraints_steer_it():
    def objective(trial):
        x, y = trial.suggest_float("x", 0, 10), trial.suggest_float("y", 0, 10)
        trial.set_constraint("enough", 10 - x - y)
        return x * x + y * y

    study = optuna.create_study(sampler=GeneticSampler(seed=0, trials=60))
    study.optimize(objective, n_trials=60)
    assert min(trial.value for trial in study.trials if trial.constraints["enough"] <= 0) < 56
    assert sum(trial.constraints["enough"] <= 0 for trial in study.trials[30:]) >= 8
