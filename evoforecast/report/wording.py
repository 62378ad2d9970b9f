"""The verdict in plain words."""

from evoforecast.experiment.result import Run
from evoforecast.report.formatting import number

MOST_NAMED = 5


def _listed(names: list[str]) -> str:
    names = names if len(names) <= MOST_NAMED else [*names[: MOST_NAMED - 1], f"{len(names) - MOST_NAMED + 1} others"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _against_baseline(run: Run) -> str:
    errors = run.leaderboard.set_index("model")["mae"]
    baseline = errors.filter(["naive", "seasonal-naive"]).idxmin()
    opening = f"On the test span, which nothing was tuned on, it is off by {number(errors[run.champion])} on average"
    if errors[run.champion] == errors[baseline] or not errors[baseline]:
        return (
            f"{opening}; no model gained on repeating past values in validation."
            if baseline == run.champion
            else f"{opening}."
        )
    change = 100 * (errors[run.champion] / errors[baseline] - 1)
    return f"{opening}: {abs(change):.0f}% {'more' if change > 0 else 'less'} than {baseline} ({number(errors[baseline])})."


def _significance(run: Run) -> list[str]:
    tests = run.analysis["diebold_mariano"]
    by_verdict = {
        word: [name for name, test in tests.items() if test["verdict"] == word]
        for word in ("better", "tied", "worse", "untested")
    }
    if by_verdict["untested"]:
        return ["The test span is too short to tell whether any lead is real."]
    if len(by_verdict["worse"]) == len(tests):
        return ["Its lead over every other model is real."]
    forms = {
        "better": "Take care: {} did significantly better on the test span.",
        "tied": "It cannot be told apart from {}.",
        "worse": "Its lead over {} is real.",
    }
    return [form.format(_listed(by_verdict[word])) for word, form in forms.items() if by_verdict[word]]


def verdict(run: Run) -> list[str]:
    """A headline, and then sentences."""
    if run.series:
        return [f"{len(run.series)} of {len(run.series) + len(run.failures)} series have a champion."]
    covered = run.leaderboard.set_index("model").loc[run.champion, "coverage_80"]
    caution = ", so expect larger errors than it suggests" if covered < 70 else ""
    return [
        f"Use {run.champion}: it was chosen on the validation span.",
        _against_baseline(run),
        *_significance(run),
        f"Its 80% interval held {covered:.0f}% of the actual values{caution}.",
    ]
