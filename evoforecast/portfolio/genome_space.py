"""The space of all genomes for one kind of problem: the choice of model, and every model's genes."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from evoforecast.models.presets.genomes import EVOLVABLE, genes_of
from evoforecast.models.presets.input_genes import KNOWN, role_of
from evoforecast.models.presets.portfolio import Genome
from evoforecast.portfolio.tasks import EvolutionTask
from evoforecast.search import Choice, Space
from evoforecast.search.dimensions import Dimension
from evoforecast.search.space import Candidate


def _as_genome(genes: Candidate) -> Genome:
    return {name.partition("/")[0]: value for name, value in genes.items()}


class GenomeSpace:
    """The union of the tasks' spaces. Models share a gene where it has the same values for them.

    Attributes:
        space: What the genetic algorithm searches. Its candidates are genomes.
    """

    def __init__(self, tasks: Sequence[EvolutionTask]) -> None:
        self._tasks = tasks
        self._models = [model for model in EVOLVABLE if any(model in task.recipes for task in tasks)]
        users: dict[tuple[str, tuple[Any, ...]], list[str]] = defaultdict(list)
        for model in self._models:
            for gene, values in self._values_of(model).items():
                users[gene, tuple(values)].append(model)
        dimensions: dict[str, Dimension] = {"model": Choice(self._models)}
        for (gene, shared), models in users.items():
            dimensions[f"{gene}/{models[0]}"] = Choice(shared).when(model=models)
        self.space = Space(dimensions, _as_genome)
        self._defaults = {model: self._completed({"model": model}) for model in self._models}

    def _values_of(self, model: str) -> dict[str, list[Any]]:
        found: dict[str, list[Any]] = defaultdict(list)
        for task in self._tasks:
            space = task.recipes[model].space if model in task.recipes else None
            for name, dimension in space.dimensions.items() if space else ():
                values = [dimension.value(level) for level in range(dimension.levels)]
                found[role_of(name)] += [value for value in values if value not in found[role_of(name)]]
        found.pop(KNOWN, None)  # Whoever names a known covariate knows that it matters, whatever other tasks say.
        return found

    def _completed(self, genome: Genome) -> Genome:
        """The genome with the defaults of the genes that it leaves out."""
        model, completed = str(genome["model"]), Genome()
        for task in reversed([task for task in self._tasks if model in task.recipes]):
            completed |= {role_of(name): value for name, value in genes_of(genome, task.recipes[model]).items()}
        return completed

    def departures(self, genome: Genome) -> int:
        """Count the genes that differ from their defaults."""
        defaults = self._defaults[str(genome["model"])]
        return sum(value != defaults.get(gene, value) for gene, value in genome.items())

    def has(self, genome: Genome) -> bool:
        """Tell whether the genome's model suits any of the tasks."""
        return genome["model"] in self._models

    def genes(self, genome: Genome) -> Candidate:
        """Return the genome as a point of `space`. Other models' genes lie dormant at their defaults."""
        genes: Candidate = {"model": genome["model"]}
        for model in sorted(self._models, key=lambda model: model == genome["model"]):
            values = self._completed(genome if model == genome["model"] else {"model": model})
            for name, dimension in self.space.dimensions.items():
                if model in dimension.conditions.get("model", ()) and (gene := name.partition("/")[0]) in values:
                    genes[name] = values[gene]
        return genes

    def shortened(self, genome: Genome) -> Genome:
        """Return the genome without the genes that only repeat a default, on every task."""
        members = [task.member(genome) for task in self._tasks]
        for gene in [gene for gene in genome if gene != "model"]:
            shorter = {name: value for name, value in genome.items() if name != gene}
            if [task.member(shorter) for task in self._tasks] == members:
                genome = shorter
        return genome
