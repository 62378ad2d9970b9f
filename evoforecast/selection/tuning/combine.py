"""Forming the committees on the validation span."""

import math
from typing import NamedTuple

from evoforecast._utils.execution import Failure
from evoforecast.data.series import Forecast
from evoforecast.ensemble.committees import Combiner, Committee, Evidence, members_of
from evoforecast.ensemble.committees.combiner import distribution_around, is_sole
from evoforecast.models.presets.registry import BASELINES
from evoforecast.selection.planning.model_set import ModelSet
from evoforecast.selection.planning.plan import Plan
from evoforecast.selection.tuning.context import Context
from evoforecast.selection.tuning.finalists import Selection
from evoforecast.selection.validation import Validation


class FormedCommittee(NamedTuple):
    """How it combines its members, and its cross-fitted validation forecasts."""

    combiner: Combiner
    forecast: Forecast


def _candidates(committee: Committee, model_set: ModelSet, selection: Selection) -> dict[str, str]:
    """The model of each title that may join.

    A pool stands for all its members; runners-up serve only a greedy committee of everyone.
    """
    finalists = [finalist for finalist in selection.finalists.values() if finalist.model not in model_set.sampled]
    everyone = {finalist.title: finalist.model for finalist in finalists} | {name: name for name in selection.blends}
    if committee.members is None and committee.kind.selects_greedily:
        return everyone
    present = set(everyone.values())
    models = committee.members or (present - set(BASELINES)) or present
    return {
        title: model
        for title, model in everyone.items()
        if model in models and (title == model or model_set.specs[model].pool)
    }


def _prior_weights(model_set: ModelSet) -> dict[str, float]:
    """A model counts for more the more genomes it has in the portfolio, though their errors are much alike."""
    return {
        name: math.sqrt(len(spec.recipe.starts) or 1) for name, spec in model_set.specs.items() if name not in BASELINES
    }


def _evidence(
    committee: Committee, candidates: dict[str, str], forecasts: dict[str, Forecast], validation: Validation, plan: Plan
) -> Evidence:
    task = plan.task
    return Evidence(
        {title: forecasts[title].point for title in candidates},
        validation.actual,
        validation.windows.weekdays,
        task.seed,
        candidates,
        {title: validation.quantiles(forecasts[title]) for title in candidates if committee.metric == "pinball"},
        validation.levels,
        validation.windows.rows,
        _prior_weights(plan.models),
        validation.separate_days(task.stride),
        validation.own_losses if validation.own else None,
    )


def form_committees(context: Context, validation: Validation, selection: Selection) -> dict[str, FormedCommittee]:
    """Fit each committee. One fails if a member that it names has."""
    model_set, forecasts = context.plan.models, selection.with_blends(validation.windows)
    present, formed = {finalist.model for finalist in selection.finalists.values()}, {}
    for name, committee in model_set.committees.items():
        if absent := [model for model in committee.members or () if model not in present]:
            context.fail(name, Failure(f"Its member '{absent[0]}' failed."))
            continue
        candidates = _candidates(committee, model_set, selection)
        evidence = _evidence(committee, candidates, forecasts, validation, context.plan)
        combiner = committee.fit(evidence)
        forecast = distribution_around(committee.cross_fit(evidence, combiner), combiner, forecasts)
        if is_sole(combiner):
            forecast = forecasts[members_of(combiner)[0]]._replace(point=forecast.point)
        formed[name] = FormedCommittee(combiner, validation.bounds.limit(forecast, validation.windows.series_rows))
    return formed
