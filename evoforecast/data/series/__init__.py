"""Regular series and panels, their calendar, leak-proof windows over them, and the forecast that a model returns."""

from evoforecast.data.series.bounds import Bounds
from evoforecast.data.series.filling import runs
from evoforecast.data.series.forecast import Forecast
from evoforecast.data.series.panel import Panel
from evoforecast.data.series.scaling import Scale
from evoforecast.data.series.series import Series
from evoforecast.data.series.windows import Windows, actuals, outcomes

__all__ = ["Bounds", "Forecast", "Panel", "Scale", "Series", "Windows", "actuals", "outcomes", "runs"]
