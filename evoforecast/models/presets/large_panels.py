"""The genomes of a panel with rows enough for larger networks than a portfolio of single series has."""

from evoforecast.models.presets.portfolio import Genome, ProblemKind
from evoforecast.search import Genetic
from evoforecast.search.space import Candidate

CHILDREN = 6
"""Many series can tell candidates apart, so even a standard run breeds from these."""
MUTATION = 0.025
"""About one bit of a chromosome. The parents are good already, and there are few trials to spare."""
_WIDE: Genome = {"model": "ga-mlp", "width": 192, "epochs": 45, "daily_lags": 14, "learning_rate": 0.0025}
_BY_WEATHER: Genome = {
    "model": "ga-mlp", "transform": "none", "centre": "none", "rescale": False, "level": False, "summaries": False,
    "lags": 1, "daily_lags": 0, "seasonal_lags": 0, "guide": False, "changes": False, "rows": 60_000, "epochs": 12,
    "dropout": 0.15, "weight_decay": 5.0, "width": 128,
}  # fmt: skip
_NETWORKS: dict[ProblemKind, list[Genome]] = {
    ProblemKind.SUB_DAILY: [
        _WIDE | {"skip": True, "weight_decay": 0.5},
        _WIDE | {"width": 128, "depth": 3, "lags": 24, "seasonal_lags": 3, "weight_decay": 1.0},
        _WIDE | {"transform": "none", "rescale": False, "centre": "recent", "weight_decay": 1.0},
    ],
    ProblemKind.FAR_AHEAD: [
        _BY_WEATHER | {"known_context": 0},
        _BY_WEATHER | {"depth": 3, "weight_decay": 2.0, "known_context": 0},
        _BY_WEATHER | {"weight_decay": 1.0, "known_context": 0, "changes": True},
    ],
}
_KEPT: dict[ProblemKind, dict[str, int]] = {
    ProblemKind.SUB_DAILY: {"xgboost": 1, "ridge": 1},
    ProblemKind.FAR_AHEAD: {"xgboost": 2, "ga-mlp": 1, "ridge": 1},
}
"""How many of the portfolio's genomes of each model stay beside them."""


def for_large_panel(genomes: list[Genome], kind: ProblemKind) -> list[Genome]:
    """Return the larger networks, and the first few of the portfolio's genomes."""
    by_model = {model: [one for one in genomes if one["model"] == model] for model in _KEPT[kind]}
    return [*_NETWORKS[kind], *(one for model, count in _KEPT[kind].items() for one in by_model[model][:count])]


def searcher(starts: tuple[Candidate, ...]) -> Genetic:
    """Return the search of a standard run. Its first generation is the three larger networks."""
    return Genetic(trials=3 + CHILDREN, population=3, elite=1, mutation=MUTATION, screening=1, start=starts[:3])
