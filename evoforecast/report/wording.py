"""The verdict in plain words."""

import pandas as pd
from pandas.tseries.frequencies import to_offset

from evoforecast.experiment.result import Run
from evoforecast.models.catalogue import BASELINES
from evoforecast.report.formatting import number

MOST_NAMED = 5
_UNITS = {"min": "minutes", "h": "hours", "D": "days", "B": "working days", "MS": "months", "ME": "months"}


def _listed(names: list[str]) -> str:
    names = names if len(names) <= MOST_NAMED else [*names[: MOST_NAMED - 1], f"{len(names) - MOST_NAMED + 1} others"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _by_model(run: Run, score: str) -> pd.Series:
    return run.leaderboard.set_index("model")[score]


def better_baseline(run: Run) -> str:
    return str(_by_model(run, "mae").filter(BASELINES).idxmin())


def _choice(run: Run) -> list[str]:
    name = f"the committee {run.champion}" if run.champion in run.analysis["committees"] else run.champion
    sentences, errors = [f"The champion is {name}, chosen on the validation span."], _by_model(run, "validation_mae")
    if errors.min() < errors[run.champion]:
        sentences.append(f"Validation could not separate it from {errors.idxmin()}, which is more complex.")
    return sentences


def _against_baseline(run: Run) -> str:
    errors = _by_model(run, "mae")
    baseline = better_baseline(run)
    opening = f"On the test span, which nothing was tuned on, it is off by {number(errors[run.champion])} on average"
    if run.champion in BASELINES:
        return f"{opening}. In validation, no model gained on repeating past values."
    if not errors[baseline]:
        return f"{opening}, where {baseline} is exact."
    change = 100 * (errors[run.champion] / errors[baseline] - 1)
    side = "more" if change > 0 else "less"
    return f"{opening}: {abs(change):.0f}% {side} than {baseline} ({number(errors[baseline])})."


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


def subject(run: Run) -> str:
    offset, horizon = to_offset(run.settings["freq"]), run.settings["horizon"]
    count, unit = horizon * offset.n, _UNITS.get(offset.rule_code, "steps")
    what = ", ".join(filter(None, [run.analysis["series"], run.analysis["target"]]))
    if offset.n > 1 and unit != "days":
        return f"{what}: {horizon:,} steps of {offset.freqstr} ahead"
    return f"{what}: {count:,} {unit if count > 1 else unit.removesuffix('s')} ahead"


def verdict(run: Run) -> list[str]:
    """A headline, and then sentences."""
    if run.series:
        return [f"{len(run.series)} of {len(run.series) + len(run.failures)} series have a champion."]
    covered = _by_model(run, "coverage_80")[run.champion]
    caution = ", so expect larger errors than it suggests" if covered < 70 else ""
    return [
        *_choice(run),
        _against_baseline(run),
        *_significance(run),
        f"Its 80% interval held {covered:.0f}% of the actual values{caution}.",
    ]
