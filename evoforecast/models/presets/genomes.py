"""Turning a portfolio's genomes into one series' candidates, and into the search that starts from them."""

from dataclasses import replace

from evoforecast._utils.errors import InputError, unknown
from evoforecast.models.contract.forecaster import Task
from evoforecast.models.features.settings import InputSettings
from evoforecast.models.presets import large_panels
from evoforecast.models.presets.input_genes import PORTABLE_GENES, localised
from evoforecast.models.presets.portfolio import Genome, Portfolio
from evoforecast.models.presets.recipe import Effort, Problem, Recipe
from evoforecast.search import Genetic, Space
from evoforecast.search.space import Candidate

QUICK_GENOMES, STANDARD_GENOMES = 4, 12
THOROUGH_PARALLEL = 6
FEWEST_ROWS_FOR_NETWORKS = 100
NETWORKS = ("ga-mlp", "ga-direct", "ga-lstm")
EVOLVABLE = ("ridge", "xgboost", *NETWORKS, "svr", "ets", "theta", "seasonal-median", "stream-forest")
"""The models that a portfolio can hold."""


def read_portfolio(path: str) -> Portfolio:
    """Read a portfolio file, and check that this release has each of its models."""
    portfolio = Portfolio.read(path)
    for part in portfolio.kinds.values():
        if strangers := [genome.get("model") for genome in part.genomes if genome.get("model") not in EVOLVABLE]:
            raise InputError(f"{path} has a genome of the model {strangers[0]!r}. Use one of {', '.join(EVOLVABLE)}.")
    return portfolio


def suits(model: str, problem: Problem) -> bool:
    """Tell whether a portfolio's genome of this model is worth fitting to the problem."""
    if model in ("xgboost", "svr", *NETWORKS) and len(problem.training) < FEWEST_ROWS_FOR_NETWORKS:
        return problem.is_panel and model in ("xgboost", "ga-mlp")
    if model == "ga-direct":
        return problem.training.day > 1 and not problem.is_far_ahead
    if model in ("ga-lstm", "svr"):
        return not (problem.is_far_ahead or problem.is_panel)
    if model == "stream-forest":
        return problem.is_far_ahead and not problem.is_panel
    return True


def genomes_for(problem: Problem) -> list[Genome]:
    """Return as many of the portfolio's genomes as the effort allows, in their order."""
    genomes = [genome for genome in problem.portfolio_part.genomes if suits(str(genome["model"]), problem)]
    if problem.is_large_panel and not problem.portfolio:
        genomes = large_panels.for_large_panel(genomes, problem.kind)
    if problem.is_hurried:
        # Here boosted trees would take as long as the three others, and add under 1% on the training tasks.
        genomes.sort(key=lambda genome: genome["model"] == "xgboost")
    return genomes[: problem.by_effort(QUICK_GENOMES, STANDARD_GENOMES, len(genomes))]


def check_genes(genome: Genome, recipe: Recipe) -> None:
    """Raise an `InputError` for a gene that no series has, or a value that it cannot take."""
    dimensions = recipe.space.dimensions if recipe.space else {}
    for gene, value in genome.items():
        if gene not in ("model", *PORTABLE_GENES, *InputSettings.model_fields, *dimensions):
            raise unknown("gene", gene, [*dimensions, *PORTABLE_GENES])
        if gene in dimensions and dimensions[gene].nearest_level(value) is None:
            try:
                recipe.forecaster(recipe.settings_for({gene: value}), Task(1))
            except InputError:
                raise InputError(f"The gene '{gene}' cannot be {value!r}. Correct the portfolio.") from None


def genes_of(genome: Genome, recipe: Recipe) -> Candidate:
    """Return the genome as a point of the recipe's space.

    A gene that it lacks, or that cannot apply, is the default.
    """
    dimensions = recipe.space.dimensions if recipe.space else {}
    genes: Candidate = {}
    for source in (recipe.settings, recipe.default_genes, localised(genome, list(dimensions))):
        genes |= {
            name: value
            for name, value in source.items()
            if name in dimensions and dimensions[name].nearest_level(value) is not None
        }
    return genes


def candidate_of(genes: Candidate, space: Space | None) -> Candidate:
    """Return the settings that the genes stand for."""
    return space.decode(space.encode(genes)) if space else {}


def with_portfolio(model: str, recipe: Recipe, problem: Problem) -> Recipe:
    """Return the recipe with the portfolio's genomes as its starting points, and a search that suits the effort.

    A model that is not among the effort's genomes starts from its first later one, or else from its defaults.
    """
    later = [genome for genome in problem.portfolio_part.genomes if genome["model"] == model]
    genomes = [genome for genome in genomes_for(problem) if genome["model"] == model] or later[:1] or [{}]
    for genome in genomes if problem.portfolio else ():
        check_genes(genome, recipe)
    starts = tuple(genes_of(genome, recipe) for genome in genomes)
    children = recipe.children[list(Effort).index(problem.effort)] if recipe.space else 0
    if problem.is_large_panel and problem.effort == Effort.STANDARD and model == "ga-mlp":
        return replace(recipe, starts=starts, searcher=large_panels.searcher(starts))
    return replace(recipe, starts=starts, searcher=_searcher(starts, children, problem.effort) if children else None)


def _searcher(starts: tuple[Candidate, ...], children: int, effort: Effort) -> Genetic:
    if effort == Effort.STANDARD:
        # Each parent costs a trial, so only the first two breed.
        return Genetic(trials=2 + children, population=2, elite=0, start=starts[:2])
    population = max(children // 6, len(starts) + 2)
    return Genetic(
        trials=len(starts) + children,
        population=population,
        elite=population - 2,
        start=starts,
        parallel=THOROUGH_PARALLEL,
    )
