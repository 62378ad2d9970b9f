"""Regular series and panels, their calendar, leak-proof windows over them, and the forecast that a model returns."""

from evoforecast.series.bounds import Bounds
from evoforecast.series.forecast import Forecast
from evoforecast.series.panel import Panel
from evoforecast.series.scaling import Scale
from evoforecast.series.series import Series, runs
from evoforecast.series.windows import Windows, actuals, outcomes

__all__ = ["Bounds", "Forecast", "Panel", "Scale", "Series", "Windows", "actuals", "outcomes", "runs"]
