"""Comparing runs: across seeds, settings and data sets."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from evoforecast._utils.errors import InputError
from evoforecast._utils.files import to_json
from evoforecast.data.reading.options import Reading
from evoforecast.data.series.frequency import steps_per_day
from evoforecast.runs.folder import Status
from evoforecast.runs.results import Results
from evoforecast.runs.sweeps.statistics import Standings, compare_scores, mean_ranks
from evoforecast.selection.significance import diebold_mariano, holm, loss_series

_COMPARABLE_IN = {
    "data_hash": "data",
    "horizon": "horizons",
    "gap": "gaps",
    "stride": "strides",
    "test_start": "test spans",
}


_OF_THE_DATA = ("seed", "validation_start", "series_hash")


@dataclass(frozen=True)
class Comparison:
    """The tables that compare several runs.

    `scores` has each run's models, `ranks` their mean rank, `tests` paired tests of champions. `standings` is the
    comparison of a sweep, in which runs that differ only in their seed are seeds of one variant on one task.
    """

    scores: pd.DataFrame
    ranks: pd.DataFrame
    tests: pd.DataFrame
    differences: pd.DataFrame
    warnings: list[str]
    standings: Standings | None = None


def _labelled(runs: Sequence[Results]) -> dict[str, Results]:
    names = [run.folder.resolve().name for run in runs]
    labels = names if len(set(names)) == len(names) else [str(run.folder) for run in runs]
    labelled: dict[str, Results] = {}
    for label, run in zip(labels, runs, strict=True):
        labelled |= {f"{label}/{name}": part for name, part in run.series.items()} or {label: run}
    return labelled


def _paired_test(first: Results, second: Results) -> dict[str, float] | None:
    """None unless the champions forecast the same actuals from some of the same origins."""
    left, right = (run.backtest[run.backtest.model == run.champion].astype({"origin": str}) for run in (first, second))
    both = left.merge(right, on=["origin", "step"]).dropna(subset=["actual_x", "actual_y"])
    if both.empty or not np.allclose(both.actual_x, both.actual_y):
        return None
    stride = max(first.settings["stride"], second.settings["stride"])
    shared_steps = min(first.settings["horizon"], second.settings["horizon"])
    reach = shared_steps + (first.settings.get("gap") or 0)

    def losses_of(column: str) -> tuple[np.ndarray, int]:
        errors = both.assign(loss=(both[column] - both.actual_x).abs()).pivot(
            index="origin", columns="step", values="loss"
        )
        return loss_series(errors.to_numpy(), math.ceil(reach / stride), steps_per_day(first.settings["freq"]))

    one, overlap = losses_of("forecast_x")
    other, _ = losses_of("forecast_y")
    test = diebold_mariano(one, other, overlap)
    return {"origins": both.origin.nunique(), "first_mae": one.mean(), "second_mae": other.mean(), **test._asdict()}


def _as_sweep(runs: dict[str, Results], scores: pd.DataFrame, settings: pd.DataFrame) -> Standings:
    """Each task and each variant goes by the name of its first run."""

    def first_alike(keys: list[str]) -> pd.Series:
        texts = settings.reindex(keys).fillna("").agg(" ".join)
        return texts.map(texts.drop_duplicates().reset_index().set_index(0)["index"])

    method = [key for key in settings.index if key not in (*Reading.model_fields, *_COMPARABLE_IN, *_OF_THE_DATA)]
    labels = {"task": first_alike(list(_COMPARABLE_IN)), "variant": first_alike(method)}
    labels["seed"] = pd.Series({label: run.settings["seed"] for label, run in runs.items()})
    return compare_scores(scores.assign(**{key: scores["run"].map(names) for key, names in labels.items()}))


def compare_runs(runs: Sequence[Results]) -> Comparison:
    """Compare runs. One of several series counts as one run for each."""
    labelled = _labelled(runs)
    if len(labelled) < 2:
        raise InputError("A comparison needs at least two different runs. Name more folders.")
    boards = {label: run.leaderboard for label, run in labelled.items()}
    scores = pd.concat(boards, names=["run"]).reset_index("run").reset_index(drop=True)
    errors = scores.pivot(index="model", columns="run", values="mae").dropna(axis=1, how="all")
    shared, warnings = errors.dropna(), []
    if len(shared) < len(errors):
        warnings.append(f"Not in every run, and so not ranked: {', '.join(errors.index.difference(shared.index))}.")
    ranks = mean_ranks(shared.T).assign(times_champion=scores.groupby("model").champion.sum())
    pairs = itertools.combinations(labelled, 2)
    tests = pd.DataFrame(
        [{"first": a, "second": b} | test for a, b in pairs if (test := _paired_test(labelled[a], labelled[b]))]
    )
    if len(tests):
        tests["p"] = holm(tests["p"].tolist())
    settings = pd.DataFrame(
        {label: {key: to_json(value) for key, value in run.settings.items()} for label, run in labelled.items()}
    )
    differences = settings[settings.nunique(axis=1, dropna=False) > 1].rename_axis("setting")
    if unlike := [what for key, what in _COMPARABLE_IN.items() if key in differences.index]:
        warnings.append(f"The runs have different {', '.join(unlike)}: their errors are not comparable. Use the ranks.")
    warnings += [
        f"'{label}' was cut short by its time limit."
        for label, run in labelled.items()
        if run.manifest["status"] != Status.COMPLETE
    ]
    ranked = ranks.sort_values("mean_rank").reset_index()
    return Comparison(scores, ranked, tests, differences.reset_index(), warnings, _as_sweep(labelled, scores, settings))
