"""A finished run, as users hold it."""

from pathlib import Path
from typing import Any, Literal

from evoforecast._utils.errors import InputError
from evoforecast.report import notebook
from evoforecast.runs.folder import Status
from evoforecast.runs.inventory import check_sizes
from evoforecast.runs.results import Results
from evoforecast.runs.sweeps.stored import SWEEP_MANIFEST


class Run(Results):
    """A run's results. `run` and `open_run` give one; its tables are read when they are first asked for.

    With several series, each table gains a first column, `series`. A pooled run's `steps` are over all of them.

    Attributes:
        folder: Where the run is stored.

    Example:
        >>> result = evoforecast.run("load.csv", horizon=24, models=["linear"])
        >>> result.champion
        'linear'
        >>> len(result.forecast)
        24
    """

    def plot(self, what: Literal["forecast", "backtest"] = "forecast", *, series: object = None) -> Any:
        """Return a Plotly figure.

        Args:
            what: The latest values and the `forecast` with its quantiles, or the champion's `backtest`.
            series: Which of several series to draw; by default the first six.
        """
        return notebook.plot(self, what, series)

    def _repr_html_(self) -> str:
        return notebook.as_html(self)


def open_run(folder: str | Path) -> Run:
    """Open a stored run, of this release or any earlier one.

    Args:
        folder: The run folder.

    Raises:
        InputError: If the run is unfinished, damaged, or of a newer format.

    Example:
        >>> result = evoforecast.run("load.csv", horizon=24, models=["linear"], out="kept")
        >>> evoforecast.open_run("kept").champion
        'linear'
    """
    run = finished_run(Path(folder))
    for name, part in run.contents.parts.items():
        check_sizes(run.series[name].folder, part.manifest)
    return run


def finished_run(folder: Path) -> Run:
    """Open a run without looking into the folders of its series, so that a damaged one costs only itself."""
    if (folder / SWEEP_MANIFEST).exists():
        raise InputError(f"{folder} holds a sweep. Open it with evoforecast.open_sweep, or name one of its cells.")
    run = Run(folder)
    if run.manifest.get("status") == Status.SAVED:
        raise InputError(
            f"{folder} holds a saved AutoForecaster, which has no backtest. Open it with evoforecast.load."
        )
    if run.manifest.get("status") == Status.EVOLUTION:
        raise InputError(f"{folder} holds the evolution of a portfolio, and no run. Open its report.html.")
    if run.manifest.get("status") not in (Status.COMPLETE, Status.CUT_SHORT):
        raise InputError(f"The run in {folder} has not finished. Repeat its command to resume it.")
    check_sizes(run.folder, run.manifest)
    return run
