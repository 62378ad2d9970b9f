"""Fitting the finalists afresh, and ranking each model's on the validation span."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from evoforecast._utils.execution import Failure
from evoforecast._utils.notes import say_failure
from evoforecast._utils.settings import Parameters
from evoforecast.data.series import Forecast
from evoforecast.models.contract.hooks import Description
from evoforecast.models.contract.member import Member
from evoforecast.selection.tuning.context import Context
from evoforecast.selection.tuning.finalists import Finalist, Selection
from evoforecast.selection.tuning.time_budget import Stage
from evoforecast.selection.validation import Validation

MOST_BEHIND_IF_FOUND, MOST_BEHIND_IF_GIVEN = 0.1, 0.5
"""How far behind its model's best a finalist of a blend may be."""
WINDOWS_OF_A_SAMPLE, VALUES_READ_IN_A_SAMPLE = (32, 160), 60_000
"""The fewest and the most. A short history is cheap to read, and so gets more."""


class Validated(NamedTuple):
    """A member's validation forecasts.

    With them come the settings that early stopping has decided, its description, and the estimated seconds of a fit.
    """

    point: np.ndarray
    quantiles: np.ndarray | None
    settled: Parameters
    description: Description
    work: float = 0.0

    @property
    def forecast(self) -> Forecast:
        return Forecast(self.point, self.quantiles)


class _Ranked(NamedTuple):
    fitness: float
    finalist: Finalist
    result: Validated


def _validate_on_sample(validation: Validation, member: Member) -> Validated:
    """Its forecasts from the other origins are NaN."""
    most = int(np.clip(VALUES_READ_IN_A_SAMPLE // len(validation.series), *WINDOWS_OF_A_SAMPLE))
    chosen = validation.latest(most, member.task.stride)
    result = validate_member(validation.select(chosen), member)

    def spread(values: np.ndarray) -> np.ndarray:
        every = np.full((len(chosen), *values.shape[1:]), np.nan, values.dtype)
        every[chosen] = values
        return every

    return result._replace(
        point=spread(result.point), quantiles=None if result.quantiles is None else spread(result.quantiles)
    )


def validate_member(validation: Validation, member: Member) -> Validated:
    """Fit a member before each fold, and forecast the fold. This is the job that workers run."""
    models = [member.build() for _ in validation.folds]
    for fold, model in zip(validation.folds, models, strict=True):
        validation.fit([model], fold)
    forecast = validation.forecast(models)
    return Validated(forecast.point, forecast.quantiles, models[-1].settled(), models[-1].describe(), models[-1].work())


def _near_the_best(ranked: list[_Ranked]) -> list[_Ranked]:
    """A portfolio's genomes have done well elsewhere, so they may be further behind than a search's finds."""
    tolerance = {True: MOST_BEHIND_IF_FOUND, False: MOST_BEHIND_IF_GIVEN}
    best = ranked[0].fitness
    return [entry for entry in ranked if entry.fitness <= best + tolerance[entry.finalist.is_found] * abs(best)]


def _settled(member: Member, result: Validated) -> Member:
    return replace(member, settings=member.settings | result.settled)


def _admit(selection: Selection, ranked: list[_Ranked]) -> None:
    for rank, (_, finalist, result) in enumerate(ranked, 1):
        member = _settled(finalist.member, result)
        admitted = replace(finalist, rank=rank, member=member)
        selection.finalists[admitted.title] = admitted
        selection.forecasts[admitted.title] = result.forecast
        if rank == 1:
            description = {"members": len(ranked), "settings": member.settings} | result.description
            selection.descriptions[finalist.model] = description


class Validator:
    """Validates finalists on the workers."""

    def __init__(self, context: Context, validation: Validation) -> None:
        self.validation = validation
        self._context = context
        self._whole, self._sample = (partial(job, validation) for job in (validate_member, _validate_on_sample))

    def _results(self, finalists: list[Finalist]) -> dict[str, Validated | Failure]:
        # Each model's first finalist goes before any runner-up, in case time runs out.
        finalists, results = sorted(finalists, key=lambda one: one.rank != 1), dict[str, Validated | Failure]()
        for function, is_sampled in ((self._whole, False), (self._sample, True)):
            chosen = [one for one in finalists if (one.model in self._context.plan.models.sampled) == is_sampled]
            members = {finalist.title: finalist.member for finalist in chosen}
            results |= self._context.run_jobs(Stage.VALIDATION, Validated, function, members)
        return results

    def settled(self, finalists: list[Finalist]) -> dict[str, Member]:
        """Return the members that pass, by title, with the settings that later fits get."""
        results = self._results(finalists)
        return {
            finalist.title: _settled(finalist.member, result)
            for finalist in finalists
            if isinstance(result := results[finalist.title], Validated)
        }

    def select(self, finalists: list[Finalist]) -> Selection:
        """Rank each model's finalists. A model drops out only if all of them fail."""
        context, results, selection = self._context, self._results(finalists), Selection()
        for name, spec in context.plan.models.specs.items():
            ranked, failures = [], []
            for finalist in (finalist for finalist in finalists if finalist.model == name):
                result = results[finalist.title]
                if isinstance(result, Failure):
                    failures.append(result)
                else:
                    fitness = self.validation.fitness(spec.recipe.fitness, result.forecast)
                    ranked.append(_Ranked(fitness, finalist, result))
            if spec.is_searched and (starts := [entry.fitness for entry in ranked if not entry.finalist.is_found]):
                selection.starts[name] = min(starts)
            if ranked:
                ranked.sort(key=lambda entry: entry.fitness)
                _admit(selection, _near_the_best(ranked) if ranked[0].finalist.is_blended else ranked)
            if failures and ranked:
                count = len(failures) + len(ranked)
                say_failure(f"{len(failures)} of the {count} members of '{name}' failed. {failures[0].reason}")
            elif failures:
                context.fail(name, failures[0])
        return selection
