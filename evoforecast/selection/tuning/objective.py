"""A recipe's candidates as the objective of a search."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from evoforecast._utils.execution import attempt
from evoforecast._utils.settings import Parameters
from evoforecast.models.contract.forecaster import Forecaster, Task
from evoforecast.models.presets.recipe import Recipe
from evoforecast.search import Outcome, Proposal
from evoforecast.search.driver import BatchObjective
from evoforecast.selection.validation import Validation

POPULATION_CHUNK = 16


@dataclass(frozen=True, eq=False)
class Objective(BatchObjective):
    """A candidate's fitness on the validation span."""

    validation: Validation
    recipe: Recipe
    task: Task

    @property
    def uses_gpu(self) -> bool:  # type: ignore[override]
        """Whether its candidates train on the TensorFlow engine."""
        return self.task.engine == "tensorflow" and self.recipe.forecaster.uses_engine

    @property
    def chunk(self) -> int:  # type: ignore[override]
        """The TensorFlow engine trains a population at once, so its candidates travel together."""
        return POPULATION_CHUNK if self.uses_gpu else 1

    def cost(self, candidate: Parameters) -> float:
        return self.recipe.forecaster.cost(candidate)

    def evaluate(self, proposals: Sequence[Proposal]) -> list[Any]:
        try:
            fitted = self._fit([self._with_state(proposal) for proposal in proposals])
        except Exception:
            if len(proposals) == 1:
                raise
            # One bad candidate must not fail its companions.
            return [attempt(lambda single: self.evaluate([single])[0], proposal) for proposal in proposals]
        return [attempt(self._outcome, models) for models in fitted]

    def _with_state(self, proposal: Proposal) -> Proposal:
        """Passing lost rungs again gives the result that an unbroken search has."""
        for budget in proposal.lost_budgets if self.recipe.forecaster.continues else ():
            [models] = self._fit([replace(proposal, budget=budget)])
            proposal = replace(proposal, state=[model.checkpoint() for model in models])
        return proposal

    def _fit(self, proposals: Sequence[Proposal]) -> list[list[Forecaster]]:
        """For each proposal, a model for each fold."""
        fitted = [[self._build(proposal) for _ in self.validation.folds] for proposal in proposals]
        for proposal, models in zip(proposals, fitted, strict=True):
            for model, checkpoint in zip(models, proposal.state or (), strict=False):
                model.continue_from(checkpoint)
        for place, fold in enumerate(self.validation.folds):
            self.validation.fit([models[place] for models in fitted], fold)
        return fitted

    def _build(self, proposal: Proposal) -> Forecaster:
        task = replace(self.task, budget=proposal.budget, seed=proposal.seed)
        return self.recipe.forecaster(self.recipe.settings_for(proposal.settings), task)

    def _outcome(self, models: list[Forecaster]) -> Outcome:
        fitness, last = self.validation.fitness(self.recipe.fitness, self.validation.forecast(models)), models[-1]
        details = {
            "epochs": sum(model.epochs() for model in models),
            "training_seconds": round(sum(model.training_seconds() for model in models), 4),
        }
        state = [model.checkpoint() for model in models] if last.continues and last.task.budget < 1 else None
        return Outcome((fitness, last.size()) if self.recipe.trades_size else fitness, details, state)
