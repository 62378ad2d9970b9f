import json
from pathlib import Path

import pytest
from deap import tools

from evoforecast import InputError
from evoforecast.search import Float, Genetic, Integer, minimize

SPACE = {"x": Float(-1, 1), "n": Integer(0, 63)}
PLAIN = {"population": 10, "generations": 6}


def bowl(settings):
    return settings["x"] ** 2 + abs(settings["n"] - 20) / 50


def tried(searcher, **more):
    return [trial.settings for trial in minimize(bowl, SPACE, searcher, workers=1, **more).trials]


@pytest.mark.parametrize(
    "change",
    [
        {"mate": "cxUniform"}, {"mate": {"name": "cxUniform", "indpb": 0.1}}, {"mate": tools.cxOnePoint},
        {"select": "selRoulette"}, {"select": "selBest"}, {"select": "selStochasticUniversalSampling"},
        {"mutate": "mutShuffleIndexes"}, {"mutate": lambda bits: (bits[::-1],)}, {"gray": False},
    ],
)  # fmt: skip
def test_an_operator_changes_the_search_and_is_seeded(change):
    assert tried(Genetic(**PLAIN, **change)) == tried(Genetic(**PLAIN, **change)) != tried(Genetic(**PLAIN))


def test_an_unknown_operator_is_refused_at_once():
    with pytest.raises((InputError, ValueError), match="cxUniform"):
        Genetic(mate="cxUnifrom")


def test_each_child_has_its_parents_bits():
    table = minimize(bowl, SPACE, Genetic(**PLAIN, mutation=0), workers=1).to_frame().set_index("trial")
    children = table[table.parents.map(len) > 0]
    assert len(children) > 2 and (children.generation > table.generation.min()).all()
    for child in children.itertuples():
        parents = table.loc[list(child.parents)]
        assert (parents.generation < child.generation).all()
        assert all(bit in bits for bit, *bits in zip(child.chromosome, *parents.chromosome, strict=True))


def test_plain_binary_chromosomes_are_the_numbers():
    result = minimize(lambda point: point["n"], {"n": Integer(0, 63)}, Genetic(**PLAIN, gray=False), workers=1)
    assert [int(bits, 2) for bits in result.to_frame().chromosome] == [trial.score for trial in result.trials]


def test_callbacks_see_each_trial_once(tmp_path):
    seen = []
    first = tried(Genetic(trials=20), journal=tmp_path / "trials.jsonl", callbacks=[seen.append])
    tried(Genetic(trials=20), journal=tmp_path / "trials.jsonl", callbacks=[seen.append])
    assert sorted(map(str, first)) == sorted(str(trial.settings) for trial in seen)


def test_a_journal_of_release_0_3_resumes_as_it_would_have(tmp_path):
    lines = (Path(__file__).parent / "release-0.3.jsonl").read_text().splitlines(keepends=True)
    (tmp_path / "trials.jsonl").write_text("".join(lines[:15]))
    with pytest.warns(UserWarning, match="which objective"):
        resumed = tried(Genetic(trials=40), journal=tmp_path / "trials.jsonl")
    assert sorted(map(str, resumed)) == sorted(str(json.loads(line)["settings"]) for line in lines)


def test_mlflow_gets_every_trial(tmp_path, monkeypatch):
    from mlflow import MlflowClient

    from evoforecast.integrations.mlflow import MLflowCallback

    monkeypatch.setenv("MLFLOW_ALLOW_FILE_STORE", "true")
    monkeypatch.setenv("MLFLOW_DISABLE_TELEMETRY", "true")
    store = (tmp_path / "mlruns").as_uri()
    result = minimize(bowl, SPACE, trials=4, workers=1, callbacks=[MLflowCallback("bowl", store)])
    client = MlflowClient(store)
    runs = client.search_runs([client.get_experiment_by_name("bowl").experiment_id])
    logged = {float(run.data.params["x"]): run.data.metrics["score"] for run in runs if run.data.params}
    assert logged == {trial.settings["x"]: trial.score for trial in result.trials}
