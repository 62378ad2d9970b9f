"""The genetic algorithm as a scikit-learn search estimator."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

import numpy as np
from sklearn.base import is_classifier
from sklearn.model_selection import check_cv
from sklearn.model_selection._search import BaseSearchCV
from sklearn.utils import check_random_state

from evoforecast._utils.errors import InputError
from evoforecast.search.estimator_space import EstimatorSpace
from evoforecast.search.searchers.genetic import Genetic
from evoforecast.search.space import Candidate
from evoforecast.search.study import Study

DEFAULT_TRIALS = 100
PLAIN_POPULATION, PLAIN_GENERATIONS = 20, 10


class GeneticSearchCV(BaseSearchCV):
    """Like scikit-learn's `RandomizedSearchCV`, but it evolves the parameters. It has the same fitted attributes.

    Args:
        estimator: What to tune.
        space: For each parameter: a dimension such as `Float`, a list, or a SciPy distribution. Or a list of such
            dicts.
        trials: How many candidates to evaluate; 100, unless `population` or `generations` is given.
        population: With `generations` and no `trials`, it makes this the plain genetic algorithm; 20 then by default.
        generations: The most generations; 10 by default in the plain algorithm.
        stagnation: Stop after so many generations without gain.
        scoring: As in scikit-learn.
        cv: As in scikit-learn. Every candidate gets the same folds, even from an unseeded splitter.
        refit: As in scikit-learn. With several metrics, it names the one to evolve.
        n_jobs: As in scikit-learn.
        verbose: As in scikit-learn.
        pre_dispatch: As in scikit-learn.
        random_state: A number, a `RandomState`, a `Generator` or None.
        error_score: The score of a candidate that fails.
        return_train_score: As in scikit-learn.

    Example:
        >>> from sklearn.datasets import load_diabetes
        >>> from sklearn.linear_model import Ridge
        >>> search = evoforecast.GeneticSearchCV(Ridge(), {"alpha": Float(1e-3, 1e3, log=True)}, trials=10)
        >>> search.fit(*load_diabetes(return_X_y=True)).best_params_["alpha"] < 1
        True
    """

    def __init__(
        self,
        estimator: Any,
        space: Mapping[str, Any] | Sequence[Mapping[str, Any]],
        *,
        trials: int | None = None,
        population: int | None = None,
        generations: int | None = None,
        stagnation: int | None = None,
        scoring: Any = None,
        cv: Any = None,
        refit: Any = True,
        n_jobs: int | None = None,
        verbose: int = 0,
        pre_dispatch: int | str = "2*n_jobs",
        random_state: Any = 0,
        error_score: Any = np.nan,
        return_train_score: bool = False,
    ) -> None:
        super().__init__(
            estimator, scoring=scoring, cv=cv, refit=refit, n_jobs=n_jobs, verbose=verbose, pre_dispatch=pre_dispatch,
            error_score=error_score, return_train_score=return_train_score,
        )  # fmt: skip
        self.space = space
        self.trials = trials
        self.population = population
        self.generations = generations
        self.stagnation = stagnation
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None, **params: Any) -> Self:
        """Run the search. The arguments are those of `RandomizedSearchCV.fit`."""
        given: Any = self.cv
        self.cv: Any = _SameFolds(check_cv(given, y, classifier=is_classifier(self.estimator)))
        try:
            return super().fit(X, y, **params)
        finally:
            self.cv = given

    def _searcher(self) -> Genetic:
        settings = {name: getattr(self, name) for name in ("trials", "population", "generations", "stagnation")}
        given = {name: value for name, value in settings.items() if value is not None}
        if self.trials is None and (self.population or self.generations):
            return Genetic.parse({"population": PLAIN_POPULATION, "generations": PLAIN_GENERATIONS} | given)
        return Genetic.parse({"trials": DEFAULT_TRIALS} | given)

    def _seed(self) -> int:
        if isinstance(self.random_state, int | np.integer):
            return int(self.random_state)
        if isinstance(self.random_state, np.random.Generator):
            return int(self.random_state.integers(2**31))
        return int(check_random_state(self.random_state).randint(2**31 - 1))

    def _run_search(self, evaluate_candidates: Callable[..., Any], **_: Any) -> None:
        seed = self._seed()
        space = EstimatorSpace(self.space, seed)
        study = Study(space.levels, self._searcher(), seed=seed)
        scorer = _Scorer(evaluate_candidates, self.refit)
        while proposals := study.ask():
            scores = scorer.scores([space.parameters(proposal.settings) for proposal in proposals])
            for proposal, score in zip(proposals, scores, strict=True):
                study.tell(proposal, -score)
        scorer.finish()

    def _format_results(self, candidates: list[Candidate], n_splits: int, out: list[Any], more: Any = None) -> Any:
        kept = [number for number, candidate in enumerate(candidates) if not isinstance(candidate, _SoundCandidate)]
        fits = [fit for number in kept for fit in out[number * n_splits : (number + 1) * n_splits]]
        return super()._format_results([candidates[number] for number in kept], n_splits, fits, more)


class _SameFolds:
    """A splitter that splits once, however often it is asked."""

    def __init__(self, splitter: Any) -> None:
        self._splitter = splitter
        self._folds: list[Any] | None = None

    def split(self, *arguments: Any, **options: Any) -> Any:
        if self._folds is None:
            self._folds = list(self._splitter.split(*arguments, **options))
        return iter(self._folds)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") and not name.startswith("_get_metadata"):
            raise AttributeError(name)
        return getattr(self._splitter, name)


class _SoundCandidate(dict[str, Any]):
    """A candidate that is known to fit, sent along once more and left out of the results."""


class _Scorer:
    """scikit-learn refuses a batch in which every fit fails.

    Such batches are recorded last, beside a sound candidate.
    """

    def __init__(self, evaluate_candidates: Callable[..., Any], refit: Any) -> None:
        self._evaluate = evaluate_candidates
        self._metric = f"mean_test_{refit}" if isinstance(refit, str) else "mean_test_score"
        self._failed: list[Candidate] = []
        self._refusal: ValueError | None = None
        self._sound: Candidate | None = None

    def scores(self, candidates: list[Candidate]) -> np.ndarray:
        try:
            results = self._evaluate(candidates)
        except ValueError as error:
            if "fits failed" not in str(error):
                raise
            self._failed += candidates
            self._refusal = error
            return np.full(len(candidates), np.nan)
        if (column := results.get(self._metric, results.get("mean_test_score"))) is None:
            raise InputError("With several metrics, set refit to the name of the one to evolve.")
        # A fit that failed took no time to score.
        self._sound = results["params"][int(np.argmax(results["mean_score_time"]))]
        return column[-len(candidates) :]

    def finish(self) -> None:
        if self._refusal and self._sound is None:
            raise self._refusal
        if self._failed and self._sound is not None:
            self._evaluate([*self._failed, _SoundCandidate(self._sound)])
