"""Each searcher as a function of an objective, a space, a budget and a seed."""

from collections import deque
from functools import partial

import optuna

from evoforecast.integrations.optuna import GeneticSampler
from evoforecast.search import Genetic, Random, minimize
from experiments.search_problems.problem import skopt_dimension, suggest


def ours(searcher, objective, space, seed):
    minimize(objective, space, searcher, seed=seed, workers=1, progress=False)


def genetic(objective, space, trials, seed, **changes):
    ours(Genetic(trials=trials, **changes), objective, space, seed)


def random_search(objective, space, trials, seed):
    ours(Random(trials=trials), objective, space, seed)


def with_optuna(sampler, objective, space, trials, seed, objectives=1):
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=sampler(seed=seed), directions=["minimize"] * objectives)
    study.optimize(lambda trial: objective(suggest(trial, space)), trials)


def tpe_in_parallel(objective, space, trials, seed, parallel):
    """So many trials are under way, and the oldest ends first. TPE counts them with its constant liar."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study, running = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed, constant_liar=True)), deque()
    for number in range(trials + parallel):
        if number >= parallel:
            trial, settings = running.popleft()
            study.tell(trial, objective(settings))
        if number < trials:
            running.append((trial := study.ask(), suggest(trial, space)))


def with_skopt(objective, space, trials, seed):
    from skopt import gp_minimize

    def of_values(values):
        settings = dict(zip(space, values, strict=True))
        on = [
            name
            for name, dimension in space.items()
            if all(settings[key] in ok for key, ok in dimension.conditions.items())
        ]
        return objective({name: settings[name] for name in on})

    dimensions = [skopt_dimension(dimension) for dimension in space.values()]
    gp_minimize(of_values, dimensions, n_calls=trials, random_state=seed, acq_optimizer="sampling", n_points=1000)


tpe = partial(with_optuna, optuna.samplers.TPESampler)
nsga = partial(with_optuna, optuna.samplers.NSGAIISampler)
genetic_in_optuna = partial(with_optuna, GeneticSampler)

RIVALS = {"TPE": tpe, "Optuna NSGA-II": nsga, "random": random_search}
"""These do not depend on the budget, so one long search gives the result at every budget."""
ABLATIONS = {
    # Parents are drawn at random from all that has been evaluated.
    "no selection": lambda *arguments: genetic(*arguments, tournament=1, elite=arguments[2]),
    "no crossover": partial(genetic, crossover=0),
    "no screening": partial(genetic, screening=1),
    # Flipping every bit with even odds makes each child a random point.
    "screened random": partial(genetic, crossover=0, mutation=0.5),
}
