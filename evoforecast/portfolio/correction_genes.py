"""Searching the constants of the adaptive committee's correction, on a finished portfolio's forecasts."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from evoforecast._utils.execution import Workers
from evoforecast.data.series import Forecast, outcomes
from evoforecast.ensemble.committees import Correction
from evoforecast.ensemble.quantiles.calibration import ForecastBatch
from evoforecast.models.presets.portfolio import KindPortfolio
from evoforecast.portfolio.fitness import TrialCommittee
from evoforecast.search import Choice, Genetic, Study
from evoforecast.search.driver import drive
from evoforecast.search.journal import Journal
from evoforecast.search.space import Candidate

GENES = {"half_life": Choice([10.0, 20.0, 40.0, 80.0, 160.0]), "prior": Choice([2.5, 5.0, 10.0, 20.0, 40.0, 80.0])}
TRIALS = 12
DOUBT = 3.0
"""In standard errors over the tasks. A validation span shows less drift than later use does, so the bar is high."""

_Case = tuple[ForecastBatch, list[np.ndarray], int]
"""A committee's validation forecasts, its members' points, and the stride."""


def _case(committee: TrialCommittee) -> _Case:
    validation = committee.task.validation
    batch = ForecastBatch(
        Forecast(committee.point.astype(float)), validation.windows, validation.series, validation.bounds
    )
    return batch, list(committee.members), committee.task.plan.task.stride


def _log_errors(cases: list[_Case], genes: Candidate) -> np.ndarray:
    logarithms = []
    for batch, members, stride in cases:
        corrected, _ = Correction.start(batch, stride, **genes).apply(batch, members)
        # In use, a correction has learned from the validation span before its first forecast.
        is_late = batch.windows.origins >= np.median(batch.windows.origins)
        errors = np.abs(corrected.forecast.point - outcomes(batch.truth, batch.windows))
        logarithms.append(math.log(np.nanmean(errors[is_late])))
    return np.array(logarithms)


def _change(cases: list[_Case], at_start: np.ndarray, genes: Candidate) -> float:
    changes = _log_errors(cases, genes) - at_start
    return float(changes.mean() + DOUBT * changes.std() / math.sqrt(len(changes)))


def evolve_correction(
    committees: Sequence[TrialCommittee], start: KindPortfolio, workers: Workers, journal: Journal, name: str, seed: int
) -> Candidate:
    """Return the genes that lower the error on those of `start` most clearly, or else those themselves."""
    genes = start.model_dump(include=set(GENES))
    study = Study(
        GENES, Genetic(trials=TRIALS, population=8, elite=4, start=(genes,)), seed=seed, journal=journal, name=name
    )
    cases = [_case(committee) for committee in committees]
    result = drive(study, partial(_change, cases, _log_errors(cases, genes)), workers)
    return result.best.settings if result.ranking and result.best.loss < 0 else genes
