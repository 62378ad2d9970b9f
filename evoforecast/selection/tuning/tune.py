"""Tuning from end to end: clean, search, validate, rank, and fit what the ranking needs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

from evoforecast._utils.errors import ignore
from evoforecast._utils.execution import Failure
from evoforecast._utils.notes import caution, pass_on, say, say_failure
from evoforecast.data.history import History
from evoforecast.models.cleaning import evolve_cleaner
from evoforecast.models.contract.member import Member
from evoforecast.search import SearchResult
from evoforecast.selection.covariates.stage import CovariateReport, with_inputs
from evoforecast.selection.tuning.context import Context
from evoforecast.selection.tuning.finalists import Finalist, Selection
from evoforecast.selection.tuning.leaderboard import Leaderboard, build_leaderboard
from evoforecast.selection.tuning.search import Searched, certain_finalists, search
from evoforecast.selection.tuning.time_budget import Stage
from evoforecast.selection.tuning.validate import Validator
from evoforecast.selection.validation import Validation

FEWEST_FORECASTS_TO_TRUST, FEWEST_DAYS_TO_TRUST = 5, 28
LEAST_SHARE_IF_COSTLY = 0.05
Result = TypeVar("Result")
WorkAhead = Callable[[dict[str, Member]], object]
"""Runs later stages' jobs for some members, by title."""


@dataclass
class Tuning:
    """What tuning has found.

    Attributes:
        context: Where it ran.
        history: The plan's, with the cleaner if there is one.
        validation: All that tuning has seen.
        selection: The finalists.
        searches: The result of each search, by model.
        leaderboard: The ensembles, and the champion.
        covariates: What became of the covariates, if there are any.
    """

    context: Context
    history: History
    validation: Validation
    selection: Selection
    searches: dict[str, SearchResult]
    leaderboard: Leaderboard
    covariates: CovariateReport | None

    def train(
        self, run_jobs: Callable[[dict[str, Member]], Mapping[str, Result | Failure]], champion_only: bool
    ) -> dict[str, Result]:
        """Run a job for each member of the champion, or of every entry, and return the results by title.

        If a member fails, the leaderboard is built again without it.
        """
        results: dict[str, Result] = {}
        while True:
            board = self.leaderboard
            entries = [board.entries[board.champion]] if champion_only else board.entries.values()
            titles = dict.fromkeys(title for entry in entries for title in entry.uncalibrated.titles)
            finalists = [self.selection.finalists[title] for title in titles if title not in results]
            # Each model's best goes first, in case time runs out.
            finalists.sort(key=lambda finalist: finalist.rank > 1)
            for title, outcome in run_jobs({finalist.title: finalist.member for finalist in finalists}).items():
                if isinstance(outcome, Failure):
                    self._drop(title, outcome)
                else:
                    results[title] = outcome
            if all(title in results for title in titles):
                return results
            self.leaderboard = build_leaderboard(self.context, self.validation, self.selection)

    def _drop(self, title: str, failure: Failure) -> None:
        finalist = self.selection.finalists.pop(title)
        if finalist.is_blended and finalist.model in self.selection.blends:
            say_failure(f"'{title}' could not be fitted after validation, and is left out. {failure.reason}")
        else:
            self.context.fail(finalist.model if finalist.is_blended else title, failure)


def _with_cleaner(context: Context) -> History:
    """The cleaner learns from the training span and never looks ahead."""
    plan = context.plan
    cleaner = evolve_cleaner(
        plan.series.head(plan.split.validation_start),
        context.workers,
        context.journal,
        plan.task.seed,
        causal=True,
        deadline=context.budget.deadline(Stage.CLEANING),
        on_progress=partial(context.progress, Stage.CLEANING.title),
    )
    return plan.history.changed(cleaner=cleaner)


def _search_and_work_ahead(context: Context, validator: Validator, ahead: WorkAhead, name: str) -> Searched:
    """A model's fits need not wait for other models' searches, nor the portfolio's genomes for its own."""

    def validate_ahead(finalists: list[Finalist]) -> None:
        settled = validator.settled(finalists)
        # Of several finalists that are not blended, only the ranking tells which are needed.
        if len(finalists) == 1 or all(finalist.is_blended for finalist in finalists):
            # A costly member waits until it is known to have weight.
            ahead({title: member for title, member in settled.items() if not member.forecaster.is_costly})

    certain = certain_finalists(context, name)
    steps: list[Callable[[], Any]] = [
        partial(search, context, validator.validation, name),
        partial(validate_ahead, certain),
    ]
    searched = context.workers.overlap(steps)[0]
    validate_ahead(searched.finalists)
    return searched


def _drop_idle_members(sampled: list[str], board: Leaderboard, selection: Selection) -> bool:
    """Leave out the costly members that have no weight to speak of, and tell whether there were any."""
    idle = False
    for name in (name for name in sampled if name in selection.finalists):
        mixtures = [entry.ensemble.mixture for entry in board.entries.values() if entry.uncalibrated.mixture]
        shares = [mixture.shares().get(name, 0.0) for mixture in mixtures if mixture]
        if (share := max(shares, default=0.0)) < LEAST_SHARE_IF_COSTLY:
            idle = True
            del selection.finalists[name]
            caution(f"'{name}' earned a weight of only {share:.1%} on validation, so it is not asked again.")
        elif (entry := board.entries[name]).validation is not board.entries[board.champion].validation:
            count = len(entry.validation.windows)
            say(f"'{name}' was validated on {count} late forecasts only, so its validation error is not comparable.")
    return idle


def _note_thin_validation(validation: Validation, stride: int) -> None:
    count, series = validation.separate_days(stride), validation.series
    if count < FEWEST_FORECASTS_TO_TRUST:
        forecasts = f"{count:.0f} separate forecasts" if count >= 1.5 else "one forecast"
        say(
            f"Validation has room for only {forecasts}. So the choice of champion is uncertain, and the intervals "
            "rest in part on the errors of naive forecasts."
        )
    if (days := (series.last_time - series.times[0]).days + 1) < FEWEST_DAYS_TO_TRUST:
        say(
            f"The models were chosen on {days} days of history. How they do on holidays, in other weather or in "
            "other seasons could not be validated. Fit again as the history grows."
        )


def tune(context: Context, ahead: Callable[[History], WorkAhead] | None = None) -> Tuning:
    """Search every model, validate the finalists, form the committees and choose the champion.

    `ahead` gives what to start for members as soon as they are validated. It changes no result.
    """
    pass_on(context.plan.notes)
    deadline = context.budget.deadline(Stage.COVARIATES)
    context.plan, covariates = with_inputs(context.plan, context.probes, context.progress, deadline)
    plan = context.plan
    for name, failure in plan.models.broken.items():
        context.fail(name, failure)
    history = _with_cleaner(context) if plan.experiment.clean else plan.history
    validation = Validation.of(history.inputs, history.truth, plan.split, history.scaled_bounds, plan.experiment.levels)
    validation = replace(validation, own=plan.experiment.own)
    _note_thin_validation(validation, plan.task.stride)
    # A costly model's validation is the longest job, and so the first.
    names = sorted(plan.models.specs, key=lambda name: name not in plan.models.sampled)
    validator = Validator(context, validation)
    if context.works_ahead:
        tune_one = partial(_search_and_work_ahead, context, validator, ahead(history) if ahead else ignore)
        outcomes = context.workers.overlap([partial(tune_one, name) for name in names])
    else:
        outcomes = [search(context, validation, name) for name in names]
    searched = dict(zip(names, outcomes, strict=True))
    for name, outcome in searched.items():
        if outcome.failure:
            context.fail(name, outcome.failure)
    selection = validator.select([finalist for outcome in outcomes for finalist in outcome.finalists])
    context.end(Stage.VALIDATION)
    searches = {name: outcome.result for name, outcome in searched.items() if outcome.result is not None}
    board = build_leaderboard(context, validation, selection)
    if _drop_idle_members(plan.models.sampled, board, selection):
        board = build_leaderboard(context, validation, selection)
    return Tuning(context, history, validation, selection, searches, board, covariates)
