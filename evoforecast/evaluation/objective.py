"""A recipe's candidates as the objective of a search."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from evoforecast.evaluation.validation import Validation
from evoforecast.execution import attempt
from evoforecast.models.contract.forecaster import Forecaster, Task
from evoforecast.presets.recipe import Recipe
from evoforecast.search import Outcome, Proposal
from evoforecast.search.driver import BatchObjective
from evoforecast.settings import Parameters

POPULATION_CHUNK = 16


@dataclass(frozen=True, eq=False)
class Objective(BatchObjective):
    """A candidate's fitness on the validation span."""

    validation: Validation
    recipe: Recipe
    task: Task

    @property
    def chunk(self) -> int:  # type: ignore[override]
        """The TensorFlow engine trains a population at once, so its candidates travel together."""
        return POPULATION_CHUNK if self.task.engine == "tensorflow" and self.recipe.forecaster.uses_engine else 1

    def cost(self, candidate: Parameters) -> float:
        return self.recipe.forecaster.cost(candidate)

    def evaluate(self, proposals: Sequence[Proposal]) -> list[Any]:
        try:
            models = [self._build(proposal) for proposal in proposals]
            self.validation.fit(models)
        except Exception:
            if len(proposals) == 1:
                raise
            # One bad candidate must not fail its companions.
            return [attempt(lambda own: self.evaluate([own])[0], proposal) for proposal in proposals]
        return [attempt(self._outcome, model) for model in models]

    def _build(self, proposal: Proposal) -> Forecaster:
        task = replace(self.task, budget=proposal.budget, seed=proposal.seed)
        return self.recipe.forecaster(self.recipe.settings_for(proposal.settings), task)

    def _outcome(self, model: Forecaster) -> Outcome:
        fitness = self.validation.fitness(self.recipe.fitness, self.validation.forecast(model))
        return Outcome((fitness, model.size()) if self.recipe.trades_size else fitness, {"epochs": model.epochs()})
