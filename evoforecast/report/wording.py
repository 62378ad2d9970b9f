"""The verdict in plain words."""

import pandas as pd
from pandas.tseries.frequencies import to_offset

from evoforecast._utils.wording import listed, number
from evoforecast.models.presets.registry import BASELINES
from evoforecast.report.covariates import covariate_verdict
from evoforecast.report.rivals import rival_verdict, rivals_of, separate_rival_verdict
from evoforecast.report.several import champions
from evoforecast.runs.folder import ERRORS
from evoforecast.runs.results import Results
from evoforecast.selection.leaks import leak_warning

POOR_COVERAGE = 70
SMALLEST_GAIN = 0.0005
_UNITS = {"min": "minutes", "h": "hours", "D": "days", "B": "working days", "MS": "months", "ME": "months"}


def _by_model(run: Results, score: str) -> pd.Series:
    return run.leaderboard.set_index("model")[score].drop(list(rivals_of(run)))


def better_baseline(run: Results) -> str:
    """The naive forecast with the lower test error."""
    return str(_by_model(run, "mae").filter(BASELINES).idxmin())


def _choice(run: Results) -> list[str]:
    name = f"the committee {run.champion}" if run.champion in run.analysis["committees"] else run.champion
    sentences = [f"The champion is {name}, chosen on the validation span."]
    losses = _by_model(run, run.leaderboard.filter(like="validation_").columns[-1])
    if losses.min() >= 0.9999 * losses[run.champion]:
        return sentences
    if losses.idxmin() in BASELINES and run.analysis.get("folds", 1) > 1:
        sentences.append(f"{losses.idxmin()} has the lower validation loss, but no clear lead in the latest fold.")
    else:
        reason = "it is the safer choice" if run.champion in run.analysis["committees"] else "it is simpler"
        sentences.append(f"Validation could not separate it from {losses.idxmin()}, and {reason}.")
    return sentences


def _against_baseline(run: Results) -> str:
    errors = _by_model(run, "mae")
    baseline = better_baseline(run)
    opening = f"On the test span, which nothing was tuned on, it is off by {number(errors[run.champion])} on average"
    if run.champion in BASELINES:
        finding = "" if run.failures else " In validation, no model gained on repeating past values."
        return f"{opening}.{finding}"
    if not errors[baseline]:
        return f"{opening}, where {baseline} is exact."
    change = 100 * (errors[run.champion] / errors[baseline] - 1)
    side = "more" if change > 0 else "less"
    return f"{opening}: {abs(change):.0f}% {side} than {baseline} ({number(errors[baseline])})."


def _significance(run: Results) -> list[str]:
    tests = {name: test for name, test in run.analysis["diebold_mariano"].items() if name not in rivals_of(run)}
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
        "worse": "Its lead over {} is real.",
        "tied": "It cannot be told apart from {}.",
    }
    return [form.format(listed(by_verdict[word])) for word, form in forms.items() if by_verdict[word]]


def _search_gain(run: Results) -> list[str]:
    """What the search on this data did for the champion on the test span."""
    if not (effect := run.analysis.get("search_effect")):
        return []
    if not effect["found"]:
        return ["Evolution on this data added nothing to the champion, since no search found any of its members."]
    opening = f"Evolution on this data added {listed(effect['found'])} to the champion"
    if abs(change := effect["change"]) < SMALLEST_GAIN:
        return [f"{opening}, which left its test error as it was."]
    return [f"{opening}, which {'raised' if change > 0 else 'cut'} its test error by {abs(change):.1%}."]


def subject(run: Results) -> str:
    """What was forecast, and how far ahead."""
    offset, horizon = to_offset(run.settings["freq"]), run.settings["horizon"]
    count, unit = horizon * offset.n, _UNITS.get(offset.rule_code, "steps")
    what = ", ".join(filter(None, [run.analysis["series"], run.analysis["target"]]))
    gap = f", after a gap of {steps} steps" if (steps := run.settings.get("gap")) else ""
    if offset.n > 1 and unit != "days":
        return f"{what}: {horizon:,} steps of {offset.freqstr} ahead{gap}"
    return f"{what}: {count:,} {unit if count > 1 else unit.removesuffix('s')} ahead{gap}"


def _failures(run: Results) -> list[str]:
    of_series = run.manifest.get("failures", {})
    place = f" The traceback is in {run.folder / ERRORS}." if (run.folder / ERRORS).exists() else ""
    return [
        f"{'The series ' * (name in of_series)}'{name}' failed. {reason.rstrip('.')}.{place}"
        for name, reason in run.failures.items()
    ]


def _leaks(run: Results) -> list[str]:
    return [leak_warning(name) for name in ([] if run.series else run.analysis.get("leaking_covariates", []))]


def _separate_runs(run: Results) -> dict[str, Results]:
    return {} if run.is_pooled else run.series


def alarms(run: Results) -> list[str]:
    """What must not pass unnoticed: failures, and covariates that give the target away."""
    of_series = [f"Series '{name}': {alarm}" for name, part in _separate_runs(run).items() for alarm in alarms(part)]
    return _failures(run) + _leaks(run) + of_series


def _headline(run: Results) -> list[str]:
    failed = listed(list(run.failures)) if run.failures else ""
    finished = set(run.leaderboard["model"]) - set(BASELINES) - {*run.analysis["committees"], *rivals_of(run)}
    if failed and not finished:
        return [f"No model finished: {failed} failed.", f"Only naive forecasts are left, and {run.champion} stands in."]
    return _choice(run) + ([f"{failed} failed, and could not be compared."] if failed else [])


def _over_all_series(run: Results) -> list[str]:
    table, count = champions(run), len(run.series)
    asked = count + len(run.manifest.get("failures", {}))
    sentences = [f"{count} of {asked} series have a champion."]
    if run.is_pooled:
        sentences = [f"The champion is {run.analysis['champion']}, for {count:,} of {asked:,} series at once."]
    if len(ratios := table["over_naive"].dropna()):
        change = 100 * (ratios.median() - 1)
        sentences.append(
            f"On the test span, the median series is off by {abs(change):.0f}% {'more' if change > 0 else 'less'} than "
            f"with the better naive forecast, and {(ratios < 1).sum():,} of {len(ratios):,} beat it."
        )
    sentences.append(f"The 80% intervals held {table['coverage_80'].mean():.0f}% of the actual values.")
    if troubled := sum(bool(alarms(part)) for part in _separate_runs(run).values()):
        sentences.append(f"In {troubled} of them a model failed or a covariate is suspect; see their reports.")
    if run.is_pooled and run.analysis["failures"]:
        sentences.append(f"{listed(list(run.analysis['failures']))} failed, and could not be compared.")
    return sentences


def verdict(run: Results) -> list[str]:
    """A headline, and then sentences."""
    if run.series:
        against_rivals = rival_verdict(run) if run.is_pooled else separate_rival_verdict(run)
        return [*against_rivals, *_over_all_series(run), *(_search_gain(run) if run.is_pooled else [])]
    covered = _by_model(run, "coverage_80")[run.champion]
    caution_text = ", so expect larger errors than it suggests" if covered < POOR_COVERAGE else ""
    return [
        *rival_verdict(run),
        *_headline(run),
        *_leaks(run),
        _against_baseline(run),
        *_significance(run),
        *covariate_verdict(run),
        *_search_gain(run),
        f"Its 80% interval held {covered:.0f}% of the actual values{caution_text}.",
    ]
