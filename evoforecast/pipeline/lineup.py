"""The models and committees that a run compares."""

from dataclasses import dataclass, replace

from evoforecast.committees import Committee, CommitteeKind
from evoforecast.errors import InputError, unknown
from evoforecast.execution import Failure
from evoforecast.fingerprint import fingerprint
from evoforecast.pipeline.config import Experiment, ModelTable
from evoforecast.pipeline.model_tables import customised
from evoforecast.presets.defaults import default_models
from evoforecast.presets.recipe import Fitness, Metric, Problem, Recipe
from evoforecast.presets.registry import BASELINES, is_built_in, model_kinds, recipe_of

DEFAULT_SEATS = 4
COMMITTEE_KINDS = tuple(kind.value for kind in CommitteeKind)


@dataclass(frozen=True)
class Entry:
    """A named model. A `pool` of so many members is drawn from its space, and not searched."""

    kind: str
    recipe: Recipe
    pool: int | None = None

    @property
    def is_searched(self) -> bool:
        return bool(self.recipe.searcher) and not self.pool


@dataclass(frozen=True)
class Lineup:
    """`broken` has the failure of each model that could not even be set up."""

    entries: dict[str, Entry]
    committees: dict[str, Committee]
    broken: dict[str, Failure]

    @property
    def names(self) -> list[str]:
        """Everything that was asked for."""
        return [*self.entries, *self.broken, *self.committees]

    @property
    def waves(self) -> list[list[str]]:
        """The models in the order of their tuning. With a committee, those that team up wait for the others."""
        late = [
            name for name, own in self.entries.items() if self.committees and own.recipe.teams_up and own.is_searched
        ]
        return [wave for wave in ([name for name in self.entries if name not in late], late) if wave]

    def fingerprint(self) -> str | None:
        """A hash of the code, settings and searches of the users' own models, if there are any."""
        recipes = [entry.recipe for entry in self.entries.values() if not is_built_in(entry.kind)]
        return fingerprint(recipes) if recipes else None


def _entry(name: str, table: ModelTable, problem: Problem, metric: Metric | None) -> Entry:
    kind = table.kind or name
    recipe = recipe_of(kind, table.preset, problem)
    if metric and (metric, recipe.fitness) != (Metric.MAE, Fitness.RELATIVE_MAE):
        recipe = replace(recipe, fitness=Fitness(metric.value))
    recipe = customised(recipe, table)
    if problem.training.count > 1 and not recipe.forecaster.pools:
        raise InputError("It cannot be trained across series. Leave it out, or leave out --pooled.")
    # Building the model once reports a misspelt setting before any training.
    sample = recipe.space.at([0] * len(recipe.space.dimensions)) if recipe.space and table.space else {}
    recipe.forecaster(recipe.settings_for(sample, final=True), problem.task)
    return Entry(kind, recipe, table.pool)


def _committees(experiment: Experiment, names: list[str]) -> dict[str, Committee]:
    committees = {}
    for name in names:
        if name in experiment.committee:
            committees[name] = experiment.committee[name]
        elif name in COMMITTEE_KINDS and name not in experiment.model:
            seats = None if CommitteeKind(name).selects_greedily else DEFAULT_SEATS
            committees[name] = Committee(kind=CommitteeKind(name), best=seats)
    if experiment.metric is None:
        return committees
    metric = {"metric": experiment.metric.value}
    return {
        name: own if "metric" in own.model_fields_set else own.model_copy(update=metric)
        for name, own in committees.items()
    }


def build_lineup(experiment: Experiment, problem: Problem) -> Lineup:
    """The baselines always take part, and so does every member that a committee names."""
    asked = list(experiment.models or (*experiment.model, *experiment.committee))
    committees = _committees(experiment, asked or default_models(problem))
    names = [name for name in asked if name not in committees]
    names += [member for committee in committees.values() for member in committee.members or ()]
    names = names or [name for name in default_models(problem) if name not in COMMITTEE_KINDS]
    entries, broken = {}, {}
    for name in dict.fromkeys([*BASELINES, *names]):
        if name not in experiment.model and name not in model_kinds():
            others = [kind for kind in COMMITTEE_KINDS if kind != name]
            raise unknown("model", name, [*experiment.model, *model_kinds(), *others])
        try:
            entries[name] = _entry(name, experiment.model.get(name, ModelTable()), problem, experiment.metric)
        except InputError as error:
            raise InputError(f"Model '{name}': {error}") from None
        except Exception as error:  # A broken model costs only itself.
            broken[name] = Failure.of(error)
    return Lineup(entries, committees, broken)
