"""The models and committees that a run compares."""

from dataclasses import dataclass, replace

from evoforecast._utils.errors import InputError, unknown
from evoforecast._utils.execution import Failure
from evoforecast._utils.files import slug
from evoforecast._utils.fingerprint import fingerprint
from evoforecast.ensemble.committees import Committee, CommitteeKind
from evoforecast.models.baselines import Given
from evoforecast.models.presets.defaults import default_models
from evoforecast.models.presets.pretrained import PRETRAINED, with_weights_found
from evoforecast.models.presets.recipe import Complexity, Fitness, Metric, Problem, Recipe
from evoforecast.models.presets.registry import BASELINES, REGRESSOR, RIVAL, is_built_in, model_kinds, recipe_of
from evoforecast.models.presets.regressors import regressor_recipe
from evoforecast.models.pretrained.model import Pretrained
from evoforecast.models.pretrained.weights import Weights, find_weights
from evoforecast.selection.planning.config import Experiment, ModelTable
from evoforecast.selection.planning.model_tables import customised

DEFAULT_MEMBERS = 4
COMMITTEE_KINDS = tuple(kind.value for kind in CommitteeKind)


@dataclass(frozen=True)
class ModelSpec:
    """A named model. A `pool` of so many members is drawn from its space, and not searched."""

    kind: str
    recipe: Recipe
    pool: int | None = None

    @property
    def is_searched(self) -> bool:
        return bool(self.recipe.searcher) and not self.pool


@dataclass(frozen=True)
class ModelSet:
    """The models and committees to compare. `broken` has the failure of each model that could not be set up."""

    specs: dict[str, ModelSpec]
    committees: dict[str, Committee]
    broken: dict[str, Failure]

    @property
    def names(self) -> list[str]:
        """Everything that was asked for."""
        return [*self.specs, *self.broken, *self.committees]

    @property
    def sampled(self) -> list[str]:
        """The costly models that only adaptive committees mix in. They are validated on a sample of the origins."""
        committees = self.committees.values()
        if not any(one.kind == CommitteeKind.ADAPTIVE and one.members is None for one in committees):
            return []
        named = {member for one in committees for member in one.members or ()}
        return [name for name, spec in self.specs.items() if spec.recipe.forecaster.is_costly and name not in named]

    @property
    def weights(self) -> list[Weights]:
        """Those of its pretrained models."""
        pinned = [spec.recipe.pinned for spec in self.specs.values() if spec.recipe.forecaster is Pretrained]
        return [find_weights(one["weights"], one["revision"]) for one in pinned]

    def fingerprint(self) -> str | None:
        """A hash of the code, settings and searches of the users' own models, if there are any."""
        recipes = [spec.recipe for spec in self.specs.values() if not is_built_in(spec.kind)]
        return fingerprint(recipes) if recipes else None


def _spec(name: str, experiment: Experiment, problem: Problem) -> ModelSpec:
    table, metric = experiment.model.get(name, ModelTable()), experiment.metric
    kind = table.kind or name
    if kind in experiment.regressors:
        kind, recipe = REGRESSOR, regressor_recipe(*experiment.regressors[kind], problem)
    else:
        recipe = recipe_of(kind, table.preset, problem)
    if metric and (metric, recipe.fitness) != (Metric.MAE, Fitness.RELATIVE_MAE):
        recipe = replace(recipe, fitness=Fitness(metric.value))
    if experiment.own:
        recipe = replace(recipe, fitness=Fitness.OWN)
    elif table.fitness == Fitness.OWN:
        raise InputError("The fitness 'own' needs a function as the metric. Choose another.")
    if recipe.forecaster is Pretrained and experiment.pretrained:
        recipe = replace(recipe, settings=recipe.settings | {"weights": experiment.pretrained})
    recipe = customised(recipe, table)
    if recipe.forecaster is Pretrained:
        recipe = with_weights_found(recipe, problem)
    if problem.training.count > 1 and not recipe.forecaster.pools:
        raise InputError("It cannot be trained across series. Leave it out, or leave out --pooled.")
    # Building the model once reports a misspelt setting before any training.
    sample = recipe.space.at([0] * len(recipe.space.dimensions)) if recipe.space and table.space else {}
    recipe.forecaster(recipe.settings_for(sample, final=True), problem.task)
    return ModelSpec(kind, recipe, table.pool)


def _committees(experiment: Experiment, names: list[str]) -> dict[str, Committee]:
    committees = {}
    for name in names:
        if name in experiment.committee:
            committees[name] = experiment.committee[name]
        elif name in COMMITTEE_KINDS and name not in experiment.model:
            best = None if CommitteeKind(name).selects_greedily else DEFAULT_MEMBERS
            committees[name] = Committee(kind=CommitteeKind(name), best=best)
    if experiment.metric is None:
        return committees
    metric = {"metric": experiment.metric.value}
    return {
        name: committee if "metric" in committee.model_fields_set else committee.model_copy(update=metric)
        for name, committee in committees.items()
    }


def build_model_set(experiment: Experiment, problem: Problem) -> ModelSet:
    """Set up what the experiment asks for. The baselines always take part, as does every member of a committee."""
    asked = list(experiment.models or (*experiment.model, *experiment.committee))
    committees = _committees(experiment, asked or default_models(problem))
    names = [name for name in asked if name not in committees]
    names += [member for committee in committees.values() for member in committee.members or ()]
    names = names or [name for name in default_models(problem) if name not in COMMITTEE_KINDS]
    names += [PRETRAINED] * bool(experiment.pretrained)
    specs, broken = {}, {}
    for name in dict.fromkeys([*BASELINES, *names]):
        if name not in (*experiment.model, *experiment.regressors, *model_kinds()):
            others = [kind for kind in COMMITTEE_KINDS if kind != name]
            raise unknown("model", name, [*experiment.model, *model_kinds(), *others])
        try:
            specs[name] = _spec(name, experiment, problem)
        except InputError as error:
            raise InputError(f"Model '{name}': {error}") from None
        except Exception as error:  # A broken model costs only itself.
            broken[name] = Failure.of(error)
    for number, column in enumerate(problem.training.rivals if committees else ()):
        name = f"{slug(column)}-member" + f"-{number + 1}" * bool(number)
        specs[name] = ModelSpec(RIVAL, Recipe(Given, {"column": column}, complexity=Complexity.LINEAR))
    return ModelSet(specs, committees, broken)
