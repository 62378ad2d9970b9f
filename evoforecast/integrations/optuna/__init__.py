"""The default genetic algorithm as an Optuna sampler."""

import math
import random
import secrets
from typing import Any

import numpy as np

try:
    from optuna.distributions import BaseDistribution
    from optuna.samplers import BaseSampler, RandomSampler
    from optuna.study import Study, StudyDirection
    from optuna.trial import FrozenTrial, TrialState
except ImportError as error:
    raise ImportError("GeneticSampler needs Optuna. Install evoforecast with its extra 'optuna'.") from error

from evoforecast._utils.execution import single_threaded
from evoforecast._utils.files import derive_seed
from evoforecast.integrations.optuna.encoding import Encoding
from evoforecast.search import Genetic
from evoforecast.search.history import FAILED, Standing
from evoforecast.search.searchers.genetic.breeding import Breeder, as_array, ranks_of
from evoforecast.search.searchers.genetic.screening import Screen

__all__ = ["GeneticSampler"]
_FINISHED = (TrialState.COMPLETE, TrialState.PRUNED, TrialState.FAIL)
INFEASIBLE = 0.5
"""Where a trial that breaks a constraint ranks: after the feasible ones, and before the pruned."""
SURROGATE_FITS = 4
"""The surrogate starts afresh at each trial, so it takes this many rounds of gradient steps."""


class GeneticSampler(BaseSampler):
    """Breeds each trial from the best so far, and screens the children with a Gaussian process.

    It keeps no state: a trial follows from the seed, its number and the trials before it. A study that is resumed
    from storage therefore goes on as an unbroken one does. Which parameters depend on which is learned from the
    trials. A trial that breaks a constraint ranks below every feasible one, a pruned trial below those, and a
    failed trial last.

    Args:
        seed: The seed of all randomness; by default a random one.
        trials: Roughly how many trials the study will have. It explores at first and exploits towards this number.

    Example:
        >>> import optuna
        >>> from evoforecast.integrations.optuna import GeneticSampler
        >>> study = optuna.create_study(sampler=GeneticSampler(seed=0, trials=40))
        >>> study.optimize(lambda trial: abs(trial.suggest_int("n", 0, 99) - 42), n_trials=40)
        >>> study.best_params
        {'n': 42}
    """

    def __init__(self, seed: int | None = None, *, trials: int = 150) -> None:
        self._seed = secrets.randbits(31) if seed is None else seed
        self._searcher = Genetic.parse({"trials": trials})

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> dict[str, BaseDistribution]:
        """Return every parameter that a finished trial has had, in the order of their first use."""
        finished = study.get_trials(deepcopy=False, states=_FINISHED)
        space = {name: distribution for past in finished for name, distribution in past.distributions.items()}
        return {name: distribution for name, distribution in space.items() if not distribution.single()}

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        """Return the most promising child that is new. The first generation is left to `sample_independent`."""
        trials = [past for past in study.get_trials(deepcopy=False) if past.number != trial.number]
        finished = [past for past in trials if past.state in _FINISHED]
        if not search_space:
            return {}
        encoding = Encoding(search_space, [past for past in finished if past.state == TrialState.COMPLETE])
        space, sizes = encoding.space, self._searcher.sizes(encoding.space)
        standings = _standings(study, finished)
        if len(finished) < sizes.population or all(standing.failed for standing in standings):
            return {}
        source = random.Random(derive_seed(self._seed, trial.number))
        levels = encoding.levels(finished)
        screen, ranks = Screen(space, sizes, Breeder(source)), np.array(ranks_of(standings))
        for number, row in enumerate(levels):
            screen.visit(str(number), row)
        # The population is the elite and the latest children, as in `Genetic`.
        latest = range(len(finished) - (sizes.population - sizes.elite), len(finished))
        population = list(dict.fromkeys([*np.argsort(ranks, kind="stable")[: sizes.elite].tolist(), *latest]))
        parents = [encoding.genome(levels[number], source) for number in population]
        with single_threaded():
            for _ in range(SURROGATE_FITS):
                screen.learn(
                    {str(number): standing for number, standing in enumerate(standings)}, list(map(str, population))
                )
            share_done = min(len(finished) / sizes.trials, 1)
            children = screen.offspring(parents, ranks[population].tolist(), sizes.population - sizes.elite, share_done)
        tried = {row.tobytes() for row in space.switched(encoding.levels(trials))}
        untried = [row for row in space.levels_of(as_array(children)) if space.switched(row).tobytes() not in tried]
        # Trials that run side by side see the same results, so each takes another of the best children.
        running = sum(
            past.state == TrialState.RUNNING and not past.params and past.number < trial.number for past in trials
        )
        return encoding.parameters(untried[running]) if running < len(untried) else {}

    def sample_independent(
        self, study: Study, trial: FrozenTrial, param_name: str, param_distribution: BaseDistribution
    ) -> Any:
        """Return a random value, for the first generation and for a parameter that is new."""
        sampler = RandomSampler(derive_seed(self._seed, trial.number, param_name))
        return sampler.sample_independent(study, trial, param_name, param_distribution)


def _violation(trial: FrozenTrial) -> float:
    """By how much a trial breaks its constraints, in all."""
    return float(sum(0 if value <= 0 else value for value in getattr(trial, "constraints", {}).values()))


def _standings(study: Study, trials: list[FrozenTrial]) -> list[Standing]:
    signs = [-1 if direction == StudyDirection.MAXIMIZE else 1 for direction in study.directions]
    furthest = max((trial.last_step or 0 for trial in trials), default=0)

    def standing(trial: FrozenTrial) -> Standing:
        if trial.state == TrialState.COMPLETE:
            if violation := _violation(trial):
                return Standing(INFEASIBLE, (violation,) * len(signs)) if math.isfinite(violation) else FAILED
            steps_short, values = 0, trial.values
        elif trial.state == TrialState.PRUNED and trial.last_step is not None:
            steps_short, values = 1 + furthest - trial.last_step, [trial.intermediate_values[trial.last_step]]
        else:
            return FAILED
        scores = tuple(sign * value for sign, value in zip(signs, values, strict=True))
        return Standing(steps_short, scores) if all(map(math.isfinite, scores)) else FAILED

    return [standing(trial) for trial in trials]
