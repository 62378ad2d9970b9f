"""Choosing the champion, on the validation span alone."""

import numpy as np

from evoforecast.evaluation.champion import choose_champion
from evoforecast.evaluation.significance import loss_series
from evoforecast.evaluation.validation import Validation
from evoforecast.pipeline.plan import Plan
from evoforecast.pipeline.stages.backtest import Contender
from evoforecast.presets.recipe import Complexity


def crown(plan: Plan, validation: Validation, contenders: dict[str, Contender]) -> str:
    """The champion's name."""
    losses, complexity, overlap = {}, {}, 1
    for name, contender in contenders.items():
        errors = np.abs(contender.validation - validation.actual)
        losses[name], overlap = loss_series(errors, plan.split.overlap, plan.series.day)
        recipe = plan.lineup.entries[contender.members[0].model].recipe
        complexity[name] = Complexity.FLEXIBLE if contender.is_committee else recipe.complexity
    return choose_champion(losses, complexity, overlap)
