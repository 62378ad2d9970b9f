"""A model with its settings and the search that tunes it."""

from dataclasses import dataclass, field
from enum import IntEnum, StrEnum
from typing import TypeVar

from evoforecast._utils.settings import Parameters
from evoforecast.data.series import Series
from evoforecast.models.contract.forecaster import Forecaster, Task
from evoforecast.models.features.formulas import Formula
from evoforecast.models.presets.portfolio import KindPortfolio, Portfolio, ProblemKind, shipped_portfolio
from evoforecast.search import Racing, Space
from evoforecast.search.history import Searcher

T = TypeVar("T")
LONGEST_HORIZON_IN_A_ROW = 100
FEWEST_VALUES_OF_A_LONG_SERIES = 1000
FEWEST_SERIES_OF_A_LARGE_PANEL, FEWEST_VALUES_OF_A_LARGE_PANEL = 8, 60_000
FEWEST_DAYS_IN_A_YEAR, FEWEST_WEEKS_IN_A_YEAR = 200, 20


class Effort(StrEnum):
    """How much work a run spends."""

    QUICK = "quick"
    STANDARD = "standard"
    THOROUGH = "thorough"


class Preset(StrEnum):
    """A recipe other than a model's default."""

    PUBLISHED = "published"
    COMPONENT = "component"


class Metric(StrEnum):
    """What a run's searches, committees and choice of champion minimise."""

    MAE = "mae"
    MSE = "mse"
    PINBALL = "pinball"


class Fitness(StrEnum):
    """What a search minimises. `relative_mae` counts hard stretches of the validation span for less."""

    RELATIVE_MAE = "relative_mae"
    MAE = "mae"
    MSE = "mse"
    MAPE = "mape"
    OWN = "own"
    PINBALL = "pinball"


class Complexity(IntEnum):
    """Among models with the same loss, the simpler one is preferred."""

    BASELINE = 0
    LINEAR = 1
    FLEXIBLE = 2
    COMMITTEE = 3
    ADAPTIVE_COMMITTEE = 4


@dataclass(frozen=True)
class Problem:
    """What default settings may depend on: the training span, the task, the effort and the metric.

    `formulas` are those of the covariates that a search has found useful.
    """

    training: Series
    task: Task
    effort: Effort = Effort.STANDARD
    metric: Metric = Metric.MAE
    portfolio: Portfolio | None = None
    formulas: tuple[Formula, ...] = ()

    @property
    def kind(self) -> ProblemKind:
        """Which part of a portfolio is meant for it."""
        if self.training.day > 1:
            return ProblemKind.FAR_AHEAD if self.is_far_ahead else ProblemKind.SUB_DAILY
        if self.training.year > FEWEST_DAYS_IN_A_YEAR:
            return ProblemKind.DAILY
        return ProblemKind.WEEKLY if self.training.year > FEWEST_WEEKS_IN_A_YEAR else ProblemKind.MONTHLY

    @property
    def portfolio_part(self) -> KindPortfolio:
        """The genomes for its kind: the user's portfolio's, or else the shipped one's."""
        return (shipped_portfolio().kinds | (self.portfolio.kinds if self.portfolio else {}))[self.kind]

    @property
    def is_far_ahead(self) -> bool:
        """Whether the horizon is too long for a table with a column for each step."""
        return self.task.horizon > LONGEST_HORIZON_IN_A_ROW

    @property
    def is_panel(self) -> bool:
        """Whether one model learns from many series."""
        return self.training.count > 1

    @property
    def is_large_panel(self) -> bool:
        """Whether a run that is not quick has a sub-daily panel with series enough to steer a search."""
        series = self.training
        is_large = series.count >= FEWEST_SERIES_OF_A_LARGE_PANEL and series.y.size >= FEWEST_VALUES_OF_A_LARGE_PANEL
        return is_large and series.day > 1 and self.effort != Effort.QUICK

    @property
    def is_short(self) -> bool:
        """Whether there are so few values that much of any ranking is luck."""
        return len(self.training) * self.training.count < FEWEST_VALUES_OF_A_LONG_SERIES

    @property
    def is_hurried(self) -> bool:
        """Whether a quick run is of one sub-daily series, whose many rows must be spared to keep it quick."""
        return self.effort == Effort.QUICK and self.kind == ProblemKind.SUB_DAILY and not self.is_panel

    def by_effort(self, quick: T, standard: T, thorough: T) -> T:
        """The value for this problem's effort."""
        return {Effort.QUICK: quick, Effort.STANDARD: standard, Effort.THOROUGH: thorough}[self.effort]


@dataclass(frozen=True)
class Recipe:
    """How to get one model.

    Attributes:
        forecaster: Its class.
        settings: Its defaults.
        space: What may be searched.
        searcher: What searches it, if anything does.
        finalists: How many of the best trials are fitted again. The best of those is the model, unless it `blends`.
        final: Settings that finalists get and trials do not.
        fitness: What the search minimises.
        complexity: Its rank when the champion is chosen.
        pinned: The user's own settings.
        racing: How its trials race, if they do.
        trades_size: Whether the model's size is a second objective.
        blends: Whether the model is the mean of its finalists.
        default_genes: The genes that a genome may leave out, where `settings` does not give them.
        children: How many candidates a search from a portfolio breeds, at each effort.
        starts: The portfolio's genomes as genes of `space`. They are finalists whatever a search finds.
    """

    forecaster: type[Forecaster]
    settings: Parameters = field(default_factory=dict)
    space: Space | None = None
    searcher: Searcher | None = None
    finalists: int = 1
    final: Parameters = field(default_factory=dict)
    fitness: Fitness = Fitness.RELATIVE_MAE
    complexity: Complexity = Complexity.FLEXIBLE
    pinned: Parameters = field(default_factory=dict)
    racing: Racing | None = None
    trades_size: bool = False
    blends: bool = False
    default_genes: Parameters = field(default_factory=dict)
    children: tuple[int, int, int] = (0, 0, 0)
    starts: tuple[Parameters, ...] = ()

    def settings_for(self, candidate: Parameters, final: bool = False) -> Parameters:
        """The one place where settings are merged. Each outranks those before: defaults, candidate, pinned, final."""
        return self.settings | candidate | self.pinned | (self.final if final else {})
