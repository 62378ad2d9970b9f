"""The candidates that searches leave, and those of them that are still in the running."""

from dataclasses import dataclass, field

from evoforecast.data.series import Forecast, Windows
from evoforecast.ensemble.committees import Blends, with_blends
from evoforecast.models.contract.hooks import Description
from evoforecast.models.contract.member import Member


@dataclass(frozen=True)
class Finalist:
    """One finalist or pool component of a model.

    Attributes:
        model: The model's name.
        rank: Its place among that model's, from 1.
        member: Its settings.
        is_blended: Whether the model is the mean of its finalists.
        is_found: Whether a search on this data found it.
    """

    model: str
    rank: int
    member: Member
    is_blended: bool = False
    is_found: bool = False

    @property
    def title(self) -> str:
        """What people see: NAME#2 and so on; for the best the name alone, unless that stands for a blend."""
        return self.model if self.rank == 1 and not self.is_blended else f"{self.model}#{self.rank}"


@dataclass
class Selection:
    """The finalists that are in the running, with their validation forecasts, by title.

    Attributes:
        finalists: Finalists and pool components.
        forecasts: Their validation forecasts.
        descriptions: That of each model's best finalist, by model.
        starts: The fitness of each searched model's best starting point.
    """

    finalists: dict[str, Finalist] = field(default_factory=dict)
    forecasts: dict[str, Forecast] = field(default_factory=dict)
    descriptions: dict[str, Description] = field(default_factory=dict)
    starts: dict[str, float] = field(default_factory=dict)

    @property
    def blends(self) -> Blends:
        """The finalists of each model that is their mean."""
        blends: Blends = {}
        for title, finalist in self.finalists.items():
            if finalist.is_blended:
                blends.setdefault(finalist.model, []).append(title)
        return blends

    def with_blends(self, windows: Windows) -> dict[str, Forecast]:
        """Return the validation forecasts of the finalists, and of the blends."""
        return with_blends({title: self.forecasts[title] for title in self.finalists}, self.blends, windows)
