"""The genetic search against Optuna, scikit-optimize and random search, on problems of any kind.

The stored scores of other tools on one objective are kept. `--only` names those to measure anew.
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

import warnings

import numpy as np
import pandas as pd
import sklearn
from joblib import Parallel, delayed
from scipy.stats import bootstrap

from evoforecast._utils.execution import single_threaded
from evoforecast.search.pareto import times_dominated
from experiments.recording import benchmark
from experiments.search_problems import DEVELOPMENT, HELD_OUT, contestants
from experiments.search_problems.functions import zdt
from experiments.search_problems.problem import Meter

SEEDS, BUDGETS, ABLATION_BUDGET = 20, (50, 150, 500), 150
MOST_SKOPT_DIMENSIONS = 6
ZDT_SEEDS, ZDT_BUDGETS, ZDT_REFERENCE = 5, (300, 1500), (1.1, 7.0)
OURS, IN_OPTUNA = "evoforecast", "GeneticSampler"
OTHER_TOOLS = ("TPE", "Optuna NSGA-II", "scikit-optimize")


def quietly(compute):
    """On one thread, and without scikit-learn's checks, which would take longer than its small fits."""
    quick = sklearn.config_context(assume_finite=True, skip_parameter_validation=True)
    with single_threaded(), quick, warnings.catch_warnings(action="ignore"):
        return compute()


def one_search(lab, make, method, search, budgets, seed):
    def compute():
        problem = make()
        meter = Meter(problem, seed)
        search(meter, problem.space, max(budgets), seed)
        return [meter.found_within(budget) for budget in budgets]

    scores = lab.kept(f"{make.__name__}-{method}-{max(budgets)}-{seed}", quietly, compute)
    common = {"problem": make.__name__, "held_out": make in HELD_OUT, "method": method, "seed": seed}
    return [common | {"budget": budget, "score": score} for budget, score in zip(budgets, scores, strict=True)]


def searches(make):
    yield from ((method, search, BUDGETS) for method, search in contestants.RIVALS.items())
    yield from ((OURS, contestants.genetic, [budget]) for budget in BUDGETS)
    if make in HELD_OUT:
        yield from ((method, search, [ABLATION_BUDGET]) for method, search in contestants.ABLATIONS.items())
        yield IN_OPTUNA, contestants.genetic_in_optuna, [ABLATION_BUDGET]
        if len(make().space) <= MOST_SKOPT_DIMENSIONS:
            yield "scikit-optimize", contestants.with_skopt, BUDGETS[:1]


def hypervolume(scores):
    front = np.array(sorted(map(tuple, scores[times_dominated(scores) == 0])))
    front = front[(front < ZDT_REFERENCE).all(axis=1)]
    return float(np.diff([*front[:, 0], ZDT_REFERENCE[0]]) @ (ZDT_REFERENCE[1] - front[:, 1]))


def one_front(lab, number, method, budget, seed):
    def compute():
        problem, scores = zdt(number), []
        arguments = (lambda settings: scores.append(problem.score(settings)) or scores[-1], problem.space, budget, seed)
        contestants.genetic(*arguments) if method == OURS else contestants.nsga(*arguments, objectives=2)
        return hypervolume(np.array(scores))

    volume = lab.kept(f"zdt{number}-{method}-{budget}-{seed}", quietly, compute)
    return {"problem": f"ZDT{number}", "method": method, "budget": budget, "seed": seed, "hypervolume": volume}


def measure(lab):
    stored = lab.scores_to_keep("searchers", "method", OTHER_TOOLS)
    jobs = [
        delayed(one_search)(lab, make, method, search, budgets, seed)
        for make in (*HELD_OUT, *DEVELOPMENT)
        for method, search, budgets in searches(make)
        if method not in set(stored.method)
        for seed in range(SEEDS)
    ]
    fronts = [
        delayed(one_front)(lab, number, method, budget, seed)
        for number in (1, 2, 3)
        for method in (OURS, "Optuna NSGA-II")
        for budget in ZDT_BUDGETS
        for seed in range(ZDT_SEEDS)
    ]
    scores = pd.DataFrame(row for rows in Parallel(-1)(jobs) for row in rows)
    return {"scores": pd.concat([scores, stored]), "fronts": pd.DataFrame(Parallel(-1)(fronts))}


def chance(*samples):
    """Over problems, whose samples alternate between the two methods: how often one's seed beats the other's."""
    pairs = zip(samples[::2], samples[1::2], strict=True)
    return np.mean([(np.sign(np.subtract.outer(theirs, ours)).mean() + 1) / 2 for ours, theirs in pairs])


def samples_of(scores, method, rival):
    by_problem = [dict(list(rows.groupby("method").score)) for _, rows in scores.groupby("problem")]
    return [
        by_method[name].to_numpy()
        for by_method in by_problem
        if {method, rival} <= by_method.keys()
        for name in (method, rival)
    ]


def with_interval(scores, method, rival):
    if not (samples := samples_of(scores, method, rival)):
        return "-"
    low, high = bootstrap(
        samples, chance, n_resamples=1000, method="percentile", random_state=np.random.default_rng(0)
    ).confidence_interval
    return f"{chance(*samples):.2f} ({low:.2f}-{high:.2f})"


def chances(scores, rivals):
    by_rival = {
        rival: {f"{n} evaluations": with_interval(rows, OURS, rival) for n, rows in scores.groupby("budget")}
        for rival in rivals
    }
    return pd.DataFrame(by_rival).T.rename_axis("Against")


def describe(page, scores, fronts):
    held_out = scores[scores.held_out]
    page.text(
        "# The genetic search on problems of any kind",
        "`Genetic(trials=N)` and its rivals, all at their defaults, minimise twelve problems of 3 to 40 dimensions "
        f"with {SEEDS} seeds each. Half are real models on data that scikit-learn ships, and two are noisy; they are "
        "in [`experiments/search_problems`](../../experiments/search_problems/__init__.py). Each figure is the chance "
        "that a seed of the genetic search ends lower than a seed of the rival, with ties as halves, averaged over the "
        "problems. The 95% intervals are over seeds, and say nothing of other problems.",
        "These are the scores that the searches minimise. They do not show that a forecaster which is tuned this way "
        "has a lower test error than one tuned by Optuna. The other tools' scores on one objective do not depend on "
        "evoforecast, and are kept from one measurement to the next.",
        "## The six held-out problems",
        f"The defaults were fixed before these were run. scikit-optimize ran on the three of up to "
        f"{MOST_SKOPT_DIMENSIONS} dimensions, and maximised its acquisition over 1,000 random points.",
    )
    page.table(chances(held_out, [*contestants.RIVALS, "scikit-optimize"]))
    chance_in_optuna = with_interval(held_out[held_out.budget == ABLATION_BUDGET], IN_OPTUNA, "TPE")
    page.text(f"Inside Optuna, `GeneticSampler` beats TPE with a chance of {chance_in_optuna} at {ABLATION_BUDGET}.")
    page.text("## The six problems that the defaults were chosen on")
    page.table(chances(scores[~scores.held_out], contestants.RIVALS))
    page.text("## Against TPE on each problem")
    each = scores.groupby(["problem", "budget"], sort=False).apply(
        lambda rows: chance(*samples_of(rows.assign(problem=0), OURS, "TPE"))
    )
    each = each.unstack().add_suffix(" evaluations").rename(index=lambda name: name.replace("_", " "))
    page.bars("chances", "chance of beating TPE", each, xlim=(0, 1))
    page.text(
        "## What each part adds",
        f"On the held-out problems, at {ABLATION_BUDGET} evaluations. Without selection, parents are drawn at random "
        "from all trials so far, but screening still chooses among their children. Screened random search has random "
        "children.",
    )
    ablated = held_out[held_out.budget == ABLATION_BUDGET]
    rows = [
        {
            "Variant": name,
            "Beats TPE": with_interval(ablated, name, "TPE"),
            "Loses to the whole": with_interval(ablated, OURS, name),
        }
        for name in contestants.ABLATIONS
    ]
    page.table(pd.DataFrame(rows))
    page.text(
        "## Two objectives",
        f"The median hypervolume over {ZDT_SEEDS} seeds, up to the point {ZDT_REFERENCE}; higher is better. The "
        "point lies far out, so that searches which have not converged can be told apart.",
    )
    page.table(fronts.pivot_table("hypervolume", ["problem", "budget"], "method", "median"))


if __name__ == "__main__":
    benchmark(__file__, __doc__, measure, describe)
