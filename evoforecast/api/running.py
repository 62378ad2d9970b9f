"""Running an experiment."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from time import monotonic
from typing import Any, Literal

from evoforecast._utils.errors import Progress, ignore, warn
from evoforecast._utils.garbage import rare_collections
from evoforecast._utils.notes import Notify, pass_on, telling
from evoforecast.api.arguments import DEFAULT, Columns, Data, resolve
from evoforecast.api.results import Run, open_run
from evoforecast.fitted.many import opening_notes
from evoforecast.report import write_report
from evoforecast.report.wording import alarms
from evoforecast.runs.launch import launch
from evoforecast.search.trials import Callback
from evoforecast.selection.planning.config import Experiment
from evoforecast.selection.planning.plan import plan_all
from evoforecast.selection.tuning.time_budget import TimeBudget


def run(
    data: Data,
    *,
    horizon: int = DEFAULT,
    gap: int | None = DEFAULT,
    quantiles: int | str | Sequence[float] | None = DEFAULT,
    metric: Literal["mae", "mse", "pinball"] | Callable[..., Any] | None = DEFAULT,
    min: float | None = DEFAULT,
    max: float | None = DEFAULT,
    time: Columns = DEFAULT,
    target: str | None = DEFAULT,
    known: Columns = DEFAULT,
    past: Columns = DEFAULT,
    select: Literal["auto", "always", "never"] = DEFAULT,
    keep: Columns | None = DEFAULT,
    rival: Columns | None = DEFAULT,
    exclude: str | Sequence[str] | None = DEFAULT,
    per: str | None = DEFAULT,
    paths: int | None = DEFAULT,
    where: Mapping[str, object] = DEFAULT,
    by: Columns | None = DEFAULT,
    pooled: bool = DEFAULT,
    total: bool = DEFAULT,
    freq: str | None = DEFAULT,
    timezone: str | None = DEFAULT,
    stamps: Literal["start", "end"] | None = DEFAULT,
    country: str | None = DEFAULT,
    models: str | Sequence[Any] = DEFAULT,
    effort: Literal["quick", "standard", "thorough"] = DEFAULT,
    test_start: str | None = DEFAULT,
    stride: int | None = DEFAULT,
    refit_every: int | Literal["auto"] = DEFAULT,
    portfolio: str | Path | None = DEFAULT,
    pretrained: str | Path | None = DEFAULT,
    clean: bool = DEFAULT,
    seed: int = DEFAULT,
    workers: int | None = DEFAULT,
    time_limit: float | None = DEFAULT,
    out: str | Path | None = DEFAULT,
    data_folder: str | Path | None = None,
    notify: Notify = ignore,
    progress: Progress = ignore,
    callbacks: Sequence[Callback] = (),
    **settings: Any,
) -> Run:
    """Search, combine, backtest, forecast and report. The same call again resumes the run, or returns it if complete.

    A model that fails raises a warning, and the others go on.

    Args:
        data: A table of pandas, Arrow or polars; one or more files; or an experiment file, which keywords outrank.
        horizon: The steps to forecast. It is required.
        gap: The steps between the origin, which is the last observed time, and the first step forecast.
        quantiles: The levels to forecast, or a number of evenly spaced ones; by default the nine deciles.
        metric: What the searches, the committees and the choice of champion minimise; `mae` by default. It may be a
            function of two arrays, `(actual, forecast)`.
        min: The target's lowest possible value. By default 0 if it is never negative and often zero.
        max: Its highest possible value.
        time: The column or columns that hold the time. By default they are found.
        target: The column to forecast. By default the obvious one; a doubt is an error.
        known: Covariates that are known in advance. Rows with an empty target carry them through the horizon.
        past: Covariates that are known only up to the origin.
        select: Whether to choose among the covariates: `always`, `never`, or by default with more than twelve.
        keep: Covariates that stay, whatever that choice finds.
        rival: Columns with someone else's forecast, to compare with. One is an input only if it is also `known`.
        exclude: Periods such as `2020-03-15/2020-06-01`, which nothing learns from and nothing is scored on.
        per: Also forecast the sum and the maximum of each whole day (`D`), week (`W`) or month (`M`).
        paths: Also draw so many sample paths.
        where: Keep only the rows that have these values.
        by: The column that tells several series apart, or several for nested groups whose forecasts add up.
        pooled: Whether several series share one search, with models trained across them.
        total: Whether to add the series `total`, and make the forecasts add up.
        freq: Resample to steps such as `15min`, `h`, `D`, `W` or `M`.
        timezone: The local zone, such as `America/Sao_Paulo`.
        stamps: Which end of its period a time marks.
        country: Whose holidays count, such as `BR` or `DE-BY`.
        models: The models and committees to compare: names, scikit-learn regressors, or tuples of a name, a
            regressor and a space to search. The default suits the data.
        effort: How much work to spend; `standard` by default.
        test_start: The first time of the test span. By default the last quarter, but at most a year.
        stride: The steps between the backtest's origins.
        refit_every: Fit again after so many origins; 0 fits once. By default as often as the data makes it worthwhile.
        portfolio: A file from `evolve`, to start from instead of the shipped portfolio.
        pretrained: Adds the member `pretrained`: `chronos-2`, or another hub name or folder. It needs that extra.
        clean: Whether to repair outliers in the models' inputs.
        seed: The seed of all randomness; 0 by default.
        workers: Processes; by default one for each core.
        time_limit: Seconds after which to stop, with the best result so far.
        out: The run folder. By default one under `runs/`, named from the data and the settings.
        data_folder: The folder that files are named from.
        notify: Called with each note on what was understood, assumed or dropped in reading.
        progress: Called with a stage's title and the share of it that is done.
        callbacks: Functions to call with each finished trial of a model's search.
        **settings: Any other key of an experiment file, such as `model`, `committee` or `sources`.

    Returns:
        The finished run.

    Raises:
        InputError: If the data or a setting is at fault. Nothing has been trained or written by then.

    Example:
        >>> result = evoforecast.run("load.csv", horizon=24, models=["linear"], country="BR")
        >>> result.forecast[["time", "forecast"]].shape
        (24, 2)
    """
    started = monotonic()
    call = resolve(
        data, data_folder, horizon=horizon, time=time, target=target, known=known, past=past, where=where, by=by,
        freq=freq, timezone=timezone, stamps=stamps, country=country, models=models, effort=effort,
        test_start=test_start, stride=stride, refit_every=refit_every, clean=clean, seed=seed, workers=workers,
        time_limit=time_limit, out=out, gap=gap, quantiles=quantiles, metric=metric, min=min, max=max, pooled=pooled,
        total=total, portfolio=portfolio, rival=rival, exclude=exclude, per=per, paths=paths, select=select, keep=keep,
        pretrained=pretrained, **settings,
    )  # fmt: skip
    plans = plan_all(Experiment.parse(call.settings), call.frame)
    with telling(notify):
        pass_on(opening_notes(plans))
    with rare_collections():
        results = launch(plans, progress, TimeBudget(started, plans[0].experiment.time_limit), write_report, callbacks)
    for alarm in alarms(results):
        warn(alarm)
    return open_run(results.folder)
