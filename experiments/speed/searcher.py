"""The time that the genetic search and Optuna's TPE spend on themselves."""

from evoforecast._utils.execution import single_threaded
from experiments.meters import stopwatch
from experiments.search_problems import contestants, functions

PROBLEMS = (functions.tilted_valley_3, functions.rugged_mixture)
SEARCHERS = {"evoforecast": contestants.genetic, "TPE": contestants.tpe}


def measure(lab):
    rows = []
    with single_threaded():
        for problem in (make() for make in PROBLEMS):
            for search in SEARCHERS.values():
                search(problem.score, problem.space, 30, 0)  # Imports are done with.
            for trials in (150, 1500):
                seconds = {
                    name: stopwatch(search, problem.score, problem.space, trials, 0)[0]
                    for name, search in SEARCHERS.items()
                }
                rows.append(
                    {"dimensions": len(problem.space), "trials": trials}
                    | {n: 1000 * s / trials for n, s in seconds.items()}
                )
    return rows


def describe(page, scores):
    page.text(
        "## Choosing trials",
        "Milliseconds for each trial, on one thread, with objectives that take some microseconds themselves.",
    )
    page.table(scores.assign(ratio=scores["evoforecast"] / scores["TPE"]))
