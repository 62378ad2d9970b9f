"""Fitting the champion on all the data, and saving it."""

from functools import partial

from evoforecast.execution import Failure
from evoforecast.pipeline.context import RunContext
from evoforecast.pipeline.members import Fitted, Tested, fit_on_all
from evoforecast.pipeline.stages.clean import ModelInputs
from evoforecast.pipeline.stages.scores import Scores
from evoforecast.pipeline.time_budget import Stage
from evoforecast.presets.registry import code_of
from evoforecast.reading import Reading
from evoforecast.runs.saved_model import SavedMember, SavedModel

_NOT_FOR_NEW_ROWS = {"files", "sources", "start", "end"}


def save_champion(context: RunContext, inputs: ModelInputs, scores: Scores, tested: dict[str, Tested]) -> None:
    """A member that cannot be refitted is saved as it was before the test span."""
    plan, champion = context.plan, scores.contenders[scores.champion]
    results = context.run_jobs(Stage.FINAL_FIT, partial(fit_on_all, inputs.series), Fitted, champion.members)
    members = {}
    for member, result in zip(champion.members, results, strict=True):
        if isinstance(result, Failure):
            context.notes.append(f"'{member.title}' was not refitted on the test span. {result.reason}")
            rows = plan.split.test_start
            learned = tested[member.title].learned or fit_on_all(inputs.series.head(rows), member).learned
        else:
            rows, learned = len(inputs.series), result.learned
        members[member.title] = SavedMember(
            member.kind, member.settings, member.task, learned, rows, code_of(member.kind)
        )
    SavedModel(
        name=scores.champion,
        horizon=plan.task.horizon,
        members=members,
        combiner=champion.combiner,
        half_widths=scores.half_widths[scores.champion],
        cleaner=inputs.cleaner,
        history=plan.loaded.series,
        reading=plan.experiment.model_dump(include=set(Reading.model_fields) - _NOT_FOR_NEW_ROWS),
        series_name=plan.loaded.name,
        memories=plan.loaded.memories,
    ).save(context.folder)
