"""Fitting the champion on all the data, and saving it."""

from functools import partial

from evoforecast.committees import Blends, members_of
from evoforecast.execution import Failure
from evoforecast.pipeline.context import RunContext
from evoforecast.pipeline.members import Fitted, Tested, fit_on_first
from evoforecast.pipeline.stages.clean import ModelInputs
from evoforecast.pipeline.stages.scores import Scores
from evoforecast.pipeline.time_budget import Stage
from evoforecast.presets.registry import code_of
from evoforecast.reading import Reading
from evoforecast.runs.saved_model import SavedMember, SavedModel, rows_to_fit

_NOT_FOR_NEW_ROWS = {"files", "sources", "start", "end"}


def save_champion(
    context: RunContext, inputs: ModelInputs, scores: Scores, blends: Blends, tested: dict[str, Tested]
) -> None:
    """A member that cannot be refitted is saved as it was before the test span."""
    plan, champion = context.plan, scores.contenders[scores.champion]
    all_rows = rows_to_fit(inputs.series, plan.task, plan.split.known_before_test)
    results = context.run_jobs(
        Stage.FINAL_FIT, partial(fit_on_first, inputs.series, all_rows), Fitted, champion.members
    )
    members = {}
    for member, result in zip(champion.members, results, strict=True):
        if isinstance(result, Failure):
            context.notes.append(f"'{member.title}' was not refitted on the test span. {result.reason}")
            rows = plan.split.known_before_test
            learned = tested[member.title].learned or fit_on_first(inputs.series, rows, member).learned
        else:
            rows, learned = all_rows, result.learned
        members[member.title] = SavedMember(
            member.kind, member.settings, member.task, learned, rows, code_of(member.kind)
        )
    reading = plan.experiment.model_dump(include=set(Reading.model_fields) - _NOT_FOR_NEW_ROWS)
    SavedModel(
        name=scores.champion,
        horizon=plan.task.horizon,
        members=members,
        combiner=champion.combiner,
        cleaner=inputs.cleaner,
        history=plan.loaded.series,
        reading=reading,
        series_name=plan.loaded.name,
        memories=plan.loaded.memories,
        bounds=plan.bounds,
        blends={name: titles for name, titles in blends.items() if name in members_of(champion.combiner)},
        calibration=scores.calibrated[scores.champion].calibration,
        correction=champion.correction,
        levels=plan.experiment.levels,
        scales=plan.series.scales_by_name,
        memories_by_series={name: own.memories for name, own in plan.parts.items()},
    ).save(context.folder)
