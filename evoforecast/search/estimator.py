"""The genetic algorithm as a scikit-learn search estimator."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from sklearn.model_selection._search import BaseSearchCV

from evoforecast.errors import InputError
from evoforecast.execution.workers import Workers
from evoforecast.search.genetic import Genetic
from evoforecast.search.journal import Journal
from evoforecast.search.space import Candidate, Choice, Dimension, Space
from evoforecast.search.study import Study


class GeneticSearchCV(BaseSearchCV):
    """Like `RandomizedSearchCV`, but it evolves `space`: parameter names with dimensions or lists of values."""

    def __init__(
        self,
        estimator: Any,
        space: Mapping[str, Any],
        *,
        population: int = 20,
        generations: int = 10,
        stagnation: int | None = None,
        scoring: Any = None,
        cv: Any = None,
        refit: Any = True,
        n_jobs: int | None = None,
        random_state: int = 0,
        error_score: Any = np.nan,
    ) -> None:
        super().__init__(
            estimator, scoring=scoring, cv=cv, refit=refit, n_jobs=n_jobs, error_score=error_score,
            return_train_score=False,
        )  # fmt: skip
        self.space, self.random_state = space, random_state
        self.population, self.generations, self.stagnation = population, generations, stagnation

    def _run_search(self, evaluate_candidates: Any, **_: Any) -> None:
        dimensions = {
            name: values if isinstance(values, Dimension) else Choice(list(values))
            for name, values in self.space.items()
        }
        # The GA sees level numbers, so that values need not be hashable or printable.
        levels = Space({name: Choice(range(dimension.levels)) for name, dimension in dimensions.items()})
        metric = f"mean_test_{self.refit}" if isinstance(self.refit, str) else "mean_test_score"

        def score(candidates: list[Candidate]) -> np.ndarray:
            results = evaluate_candidates(
                [{name: dimensions[name].value(level) for name, level in chosen.items()} for chosen in candidates]
            )
            if (column := results.get(metric, results.get("mean_test_score"))) is None:
                raise InputError("With several metrics, set refit to the name of the one to evolve.")
            return -column[-len(candidates) :]

        genetic = Genetic(population=self.population, generations=self.generations, stagnation=self.stagnation)
        Study(float, _CrossValidation(score), Journal(), self.random_state).run(genetic, levels)


class _CrossValidation(Workers):
    """Hands each generation to scikit-learn, which runs and records the fits."""

    def __init__(self, score: Any) -> None:
        self._score = score

    def map(self, function: Any, items: Any, deadline: float = np.inf) -> Any:
        scores = self._score([candidate for [(candidate, _, _)] in items]) if items else []
        return ((number, [score], 0.0) for number, score in enumerate(scores))
