"""Models by name: the built-in ones with their presets, and those that users register."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from evoforecast._utils.errors import InputError, unknown
from evoforecast._utils.fingerprint import fingerprint
from evoforecast.models.arima import Arima
from evoforecast.models.baselines import Given, Repeat
from evoforecast.models.boosting import Boosting
from evoforecast.models.contract.forecaster import Forecaster
from evoforecast.models.contract.tabular import Tabular
from evoforecast.models.forests import Forest
from evoforecast.models.linear import Linear, Ridge
from evoforecast.models.neural import Lstm, Mlp
from evoforecast.models.presets import networks, statistical, trees
from evoforecast.models.presets.genomes import EVOLVABLE, genomes_for, with_portfolio
from evoforecast.models.presets.pretrained import PRETRAINED, pretrained
from evoforecast.models.presets.published import component_pool, daily_trees, evolved_networks, year_ahead
from evoforecast.models.presets.recipe import Preset, Problem, Recipe
from evoforecast.models.pretrained.model import Pretrained
from evoforecast.models.regressor import Regressor
from evoforecast.models.smoothing import Ets, SeasonalMedian, Theta
from evoforecast.models.stream_forest import CalendarForest
from evoforecast.models.svr import Svr
from evoforecast.models.symbolic import Symbolic
from evoforecast.search import Genetic, Space
from evoforecast.search.dimensions import Dimension
from evoforecast.search.history import Searcher

REGRESSOR = "scikit-learn regressor"
"""The kind of every member that a user has given as an object."""
RIVAL = "known rival"
BASELINES = ("naive", "seasonal-naive")
REGISTERED_TRIALS = 56
MODEL_NAME = r"[^\W_][\w.+ -]{0,59}"

RecipeMaker = Callable[[Problem], Recipe]


@dataclass(frozen=True)
class _Kind:
    forecaster: type[Forecaster]
    default: RecipeMaker
    published: RecipeMaker | None = None
    component: RecipeMaker | None = None


_BUILT_IN = {
    "naive": _Kind(Repeat, statistical.naive),
    "seasonal-naive": _Kind(Repeat, statistical.seasonal_naive),
    "linear": _Kind(Linear, statistical.linear, evolved_networks.linear, component_pool.linear),
    "ridge": _Kind(Ridge, statistical.ridge),
    "ets": _Kind(Ets, statistical.ets),
    "theta": _Kind(Theta, statistical.theta),
    "seasonal-median": _Kind(SeasonalMedian, statistical.seasonal_median),
    "tree": _Kind(Forest, trees.tree, evolved_networks.tree),
    "forest": _Kind(Forest, trees.forest, daily_trees.forest),
    "xgboost": _Kind(Boosting, trees.xgboost, daily_trees.xgboost),
    "mlp": _Kind(Mlp, networks.mlp, evolved_networks.mlp, component_pool.mlp),
    "lstm": _Kind(Lstm, networks.lstm, evolved_networks.lstm),
    "ga-mlp": _Kind(Mlp, networks.ga_mlp, evolved_networks.ga_mlp),
    "ga-direct": _Kind(Mlp, networks.ga_direct),
    "ga-lstm": _Kind(Lstm, networks.ga_lstm, evolved_networks.ga_lstm),
    "svr": _Kind(Svr, statistical.svr),
    "svr-random": _Kind(Svr, statistical.svr_random, evolved_networks.svr_random),
    "svr-bayes": _Kind(Svr, statistical.svr_bayes, evolved_networks.svr_bayes),
    "arima-auto": _Kind(Arima, statistical.arima_auto, evolved_networks.arima_auto),
    "arima-grid": _Kind(Arima, statistical.arima_grid, evolved_networks.arima_grid),
    "stream-forest": _Kind(CalendarForest, trees.stream_forest, year_ahead.stream_forest),
    "gp": _Kind(Symbolic, statistical.gp, component=component_pool.gp),
    PRETRAINED: _Kind(Pretrained, pretrained),
}
_registered: dict[str, _Kind] = {}


def register_model(
    name: str,
    forecaster: type[Forecaster],
    *,
    settings: Mapping[str, object] | None = None,
    space: Space | Mapping[str, Dimension] | None = None,
    searcher: Searcher | None = None,
) -> None:
    """Make your own model usable by name, like a built-in one.

    Args:
        name: Letters, digits and dashes. Registering a name again replaces its model.
        forecaster: A subclass of `Forecaster`.
        settings: Fixed settings, which the model finds in `self.settings`.
        space: Settings to search, by name.
        searcher: What searches them; by default a small genetic algorithm.

    Raises:
        InputError: If the name is malformed, or that of a built-in model.

    Example:
        >>> class Last(evoforecast.Forecaster):
        ...     def fit(self, history):
        ...         pass
        ...
        ...     def predict(self, windows):
        ...         return np.repeat(windows.target([0]), windows.horizon, axis=1)
        >>> evoforecast.register_model("last", Last)
    """
    # Programs that are older than the pretrained member may use its name.
    if name in _BUILT_IN.keys() - {PRETRAINED} or not re.fullmatch(MODEL_NAME, name):
        raise InputError(f"A model cannot be named '{name}'. Use letters, digits and dashes, and no built-in name.")
    space = Space(space) if isinstance(space, Mapping) else space
    searcher = searcher or (Genetic(trials=REGISTERED_TRIALS) if space else None)
    recipe = Recipe(forecaster, dict(settings or {}), space, searcher)
    _registered[name] = _Kind(forecaster, lambda _: recipe)


def registered_models() -> dict[str, _Kind]:
    """The users' own models themselves, so that a worker which makes whole runs can take them over."""
    return _registered


def model_kinds() -> list[str]:
    """The names of all models."""
    return list(_BUILT_IN | _registered)


def is_built_in(kind: str) -> bool:
    """Whether the model comes with the package."""
    return (kind in _BUILT_IN and kind not in _registered) or kind == RIVAL


def forecaster_of(kind: str) -> type[Forecaster]:
    """The class of a saved model's member."""
    if kind == REGRESSOR:
        return Regressor
    if kind == RIVAL:
        return Given
    if kind not in model_kinds():
        raise InputError(f"The model '{kind}' is not built in. Name the file that registers it with --plugin.")
    return (_BUILT_IN | _registered)[kind].forecaster


def code_of(kind: str) -> str | None:
    """A fingerprint of a registered model's class; None for a built-in one."""
    return None if is_built_in(kind) or kind == REGRESSOR else fingerprint(forecaster_of(kind))


def recipe_of(kind: str, preset: Preset | None, problem: Problem) -> Recipe:
    """A model's recipe for the problem."""
    if kind not in model_kinds():
        raise unknown("model", kind, model_kinds())
    recipes = (_BUILT_IN | _registered)[kind]
    make = {None: recipes.default, Preset.PUBLISHED: recipes.published, Preset.COMPONENT: recipes.component}[preset]
    if make is None:
        raise InputError(f"The model '{kind}' has no preset '{preset}'. Leave the preset out.")
    recipe = make(problem)
    if preset and issubclass(recipe.forecaster, Tabular | Arima):
        return replace(recipe, settings=recipe.settings | {"despike": False})  # The studies read every value.
    # A model with a search of its own keeps it, unless the portfolio has chosen that model.
    is_chosen = any(genome["model"] == kind for genome in genomes_for(problem))
    if preset is None and kind in EVOLVABLE and (is_chosen or not recipe.searcher):
        return with_portfolio(kind, recipe, problem)
    return recipe
