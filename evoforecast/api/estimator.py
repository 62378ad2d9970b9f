"""The forecaster as a scikit-learn estimator."""

import inspect
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from time import monotonic
from typing import Any, Literal, Self

import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError

from evoforecast._utils.errors import InputError, Progress, ignore, unknown, warn
from evoforecast._utils.execution import open_workers, single_threaded
from evoforecast._utils.notes import Note, Notify, cautions, distinct, pass_on, telling
from evoforecast._utils.wording import quoted
from evoforecast.api.arguments import Columns, Data, Time, call_of, resolve
from evoforecast.api.forecasting import Outputs, Table, forecast_from, observing, request_of, table_of
from evoforecast.api.input_form import form_of, in_form
from evoforecast.api.results import Run
from evoforecast.api.stored import model_folder
from evoforecast.data.reading.options import Reading
from evoforecast.fitted.fitting import fit_all
from evoforecast.fitted.many import opening_notes
from evoforecast.fitted.model import FittedModel
from evoforecast.fitted.review import Review, sentences_of
from evoforecast.fitted.serving import update_model
from evoforecast.report.notebook import estimator_as_html, plot_forecast
from evoforecast.runs.folder import Status
from evoforecast.runs.model_files import load_model
from evoforecast.runs.pickling import packed, unpacked
from evoforecast.runs.saved_estimator import save_estimator, stored_parameters
from evoforecast.selection.planning.config import Experiment
from evoforecast.selection.planning.plan import plan_all
from evoforecast.selection.planning.plugins import load_plugins
from evoforecast.selection.tuning.time_budget import TimeBudget

_ONLY_FOR_RUNS = ("test_start", "refit_every", "out")


class AutoForecaster(BaseEstimator):
    """Tunes, combines and trains forecasting models on your data, and forecasts with the best.

    It chooses exactly as `run` does, but keeps no test span back, runs no backtest and writes no file. Its keywords
    are the settings of `run` and of an experiment file.

    Args:
        horizon: The steps to forecast. It is required, unless the data is an experiment file that has it.
        gap: The steps between the origin, which is the last observed time, and the first step forecast.
        quantiles: The levels to forecast, or a number of evenly spaced ones; by default the nine deciles.
        metric: What tuning minimises; `mae` by default. It may be a function of two arrays, `(actual, forecast)`.
        min: The target's lowest possible value. By default 0 if it is never negative and often zero.
        max: Its highest possible value.
        time: The column or columns that hold the time. By default they are found.
        target: The column to forecast. By default the obvious one.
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
        models: Names of models and committees, scikit-learn regressors, or tuples of a name, a regressor and a
            space to search. The default suits the data.
        effort: How much work to spend.
        portfolio: A file from `evolve`, to start from instead of the shipped portfolio.
        pretrained: Adds the member `pretrained`: `chronos-2`, or another hub name or folder. It needs that extra.
        stride: The steps between the origins from which you will forecast, and between those of validation.
        clean: Whether to repair outliers in the models' inputs.
        seed: The seed of all randomness.
        workers: Processes for `fit`; by default one for each core.
        time_limit: Seconds after which `fit` stops, with the best result so far.
        repairs: The faults that models read as gaps: any of `stuck`, `spikes` and `jumps`, or `none`. All by default.
        model: Changes to models' settings and searches, by name, as in an experiment file's `[model.NAME]` tables.
        committee: Further committees, by name, as in its `[committee.NAME]` tables.
        folds: The number of validation spans. By default three where one would be short.
        validation_start: The first time of the last validation span.
        engine: What trains the networks. `auto` takes TensorFlow only where a GPU makes it the faster.
        plugins: Python files that register your own models.
        scheduler: The address of a Dask scheduler to run the trials on.
        trial_timeout: Seconds after which a trial is stopped, and counts as failed.
        sources: Further files of covariates, each with its own settings of reading.
        season: The steps in a season. By default a week, or a year of months.
        wide: Whether each column of numbers is a series.
        cumulative: Whether the target is a meter's register, whose rise is forecast.
        start: Leave out the rows before this time.
        end: Leave out the rows after this time.
        delay: How late the past covariates are published, as a duration such as `2h` or in steps.
        issued: The column that says when each row was issued. It belongs in one of the `sources`.
        rename: New names for columns, as `{new: old}`.
        aggregate: How rows become a step: `mean`, `sum`, `min`, `max`, `last` or `circular`; or that by column.
        min_coverage: The share of its rows that a resampled step needs; 0.75 by default.
        repeats: What to make of different values for one time: their `mean`, `sum`, `first` or `last`.
        missing: Further marks for a missing value.
        sheet: A workbook's sheet, by name or number.
        header_row: The line of the column names; 0 if there is none.
        encoding: Of a text file, such as `latin-1`. By default it is found, as are the next three.
        separator: What parts the cells of a text file.
        decimal: The decimal mark, `.` or `,`.
        date_order: `dmy`, `mdy` or `ymd`.
        time_format: Any other spelling of the time, as for `strptime`.
        holidays: Days off of your own: dates, days of every year such as `12-24`, or files of such.
        data_folder: The folder that files are named from.
        output: With `input`, `predict` gives its table in the library, the names of the time and the series, and the
            id type that the data had.

    Attributes:
        champion_: The name of the chosen model or committee. With a model for each series, a dict by series.
        leaderboard_: Each model's validation scores; after `load` of a run, also its test scores.
        covariates_: A row for each covariate that was offered, as in `Run.covariates`; None without any.
        notes_: What the last `fit` or `update` assumed, filled or skipped. Each is a `Note`.
        review_: After `update`, the `Review` of the old fit. With a model for each series, a dict by series.

    Example:
        >>> forecaster = evoforecast.AutoForecaster(horizon=24, models=["linear"]).fit("load.csv")
        >>> forecaster.champion_, len(forecaster.predict())
        ('linear', 24)
    """

    horizon: int | None
    workers: int | None
    data_folder: str | Path | None
    output: str

    def __init__(
        self,
        horizon: int | None = None,
        *,
        gap: int | None = None,
        quantiles: int | str | Sequence[float] | None = None,
        metric: Literal["mae", "mse", "pinball"] | Callable[..., Any] | None = None,
        min: float | None = None,
        max: float | None = None,
        time: Columns | None = None,
        target: str | None = None,
        known: Columns | None = None,
        past: Columns | None = None,
        select: Literal["auto", "always", "never"] = "auto",
        keep: Columns | None = None,
        rival: Columns | None = None,
        exclude: str | Sequence[str] | None = None,
        per: str | None = None,
        paths: int | None = None,
        where: Mapping[str, object] | None = None,
        by: Columns | None = None,
        pooled: bool = False,
        total: bool = False,
        freq: str | None = None,
        timezone: str | None = None,
        stamps: Literal["start", "end"] | None = None,
        country: str | None = None,
        models: str | Sequence[Any] | None = None,
        effort: Literal["quick", "standard", "thorough"] = "standard",
        portfolio: str | Path | None = None,
        pretrained: str | Path | None = None,
        stride: int | None = None,
        clean: bool = False,
        seed: int = 0,
        workers: int | None = None,
        time_limit: float | None = None,
        repairs: Columns | None = None,
        model: Mapping[str, Any] | None = None,
        committee: Mapping[str, Any] | None = None,
        folds: int | None = None,
        validation_start: str | None = None,
        engine: Literal["auto", "cpu", "tensorflow"] = "auto",
        plugins: Sequence[str] | None = None,
        scheduler: str | None = None,
        trial_timeout: float | None = None,
        sources: Sequence[Mapping[str, Any]] | None = None,
        season: int | None = None,
        wide: bool | None = None,
        cumulative: bool = False,
        start: str | None = None,
        end: str | None = None,
        delay: str | int | None = None,
        issued: str | None = None,
        rename: Mapping[str, str] | None = None,
        aggregate: Mapping[str, str] | str | None = None,
        min_coverage: float | None = None,
        repeats: str | None = None,
        missing: Columns | None = None,
        sheet: str | int | None = None,
        header_row: int | None = None,
        encoding: str | None = None,
        separator: str | None = None,
        decimal: str | None = None,
        date_order: str | None = None,
        time_format: str | None = None,
        holidays: Time | Path | Sequence[Time] | None = None,
        data_folder: str | Path | None = None,
        output: Literal["pandas", "input"] = "pandas",
    ) -> None:
        # As scikit-learn asks, each keyword is kept as it is, under its own name.
        self.__dict__.update((name, value) for name, value in locals().items() if name != "self")

    def fit(self, data: Data, y: None = None, *, notify: Notify = ignore, progress: Progress = ignore) -> Self:
        """Tune on all of `data`, and train the champion on it.

        A model that fails raises a warning, and the others go on. So do rows that had to be dropped or merged.

        Args:
            data: A table of pandas, Arrow or polars; one or more files; or an experiment file.
            y: Not used, since the target is a column of `data`. It is there for scikit-learn's pipelines.
            notify: Called with each note on what was understood, assumed or dropped.
            progress: Called with a stage's title and the share of it that is done.

        Returns:
            The estimator itself.

        Raises:
            InputError: If the data or a setting is at fault.
        """
        started = monotonic()
        if y is not None:
            raise InputError("fit takes one table, with the target as a column. Add y to it, and name it with target.")
        parameters = self._given_parameters()
        if parameters.pop("output", "input") != "input":
            raise unknown("output", str(self.output), ["pandas", "input"])
        call = resolve(data, **{"data_folder": None} | parameters)
        settings = {key: value for key, value in call.settings.items() if key not in _ONLY_FOR_RUNS}
        plans = plan_all(Experiment.parse(settings), call.frame, has_test_span=False)
        with telling(notify) as opening:
            pass_on(opening_notes(plans))
        with telling(notify) as notes, single_threaded():
            fitted = fit_all(plans, progress, TimeBudget(started, plans[0].experiment.time_limit))
        for alarm in cautions(opening) + fitted.alarms:
            warn(alarm)
        self.covariates_, self._input_form = fitted.covariates, form_of(data, fitted.model)
        return self._take(fitted.model, fitted.leaderboard, [*opening, *notes, *fitted.alarms])

    def predict(
        self,
        data: Data | None = None,
        *,
        origin: Time | None = None,
        horizon: int | None = None,
        gap: int | None = None,
        quantiles: int | str | Sequence[float] | None = None,
        per: str | None = None,
        paths: int | None = None,
        table: Table = "forecast",
        explain: bool = False,
        page: str | Path | None = None,
        ledger: str | Path | None = None,
        notify: Notify = warnings.warn,
        **settings: Any,
    ) -> Any:
        """Forecast from the end of `data`, or of the data that it was fitted on. The estimator is not changed.

        Args:
            data: Newer rows, in any form that `fit` takes. It keeps the history up to its fit.
            origin: The last time whose value the forecast may know; any time in the history will do. By default that
                of the last value in `data`.
            horizon: The steps to forecast, if not as many as were fitted.
            gap: The steps before the first of them. With the horizon, it may reach as far as the fitted ones do.
            quantiles: The levels to forecast, or a number of evenly spaced ones, if not those that were fitted.
            per: Also forecast the sum and the maximum of each whole day (`D`), week (`W`) or month (`M`). By default
                as when the model was made.
            paths: Also draw so many sample paths. By default as when the model was made.
            table: Which table to return: the `forecast`, the `periods` or the `paths`.
            explain: Whether to add the columns `baseline` and `from GROUP`, which add up to the forecast.
            page: An HTML file to write, with the forecast, its fan and its drivers. It must not exist yet.
            ledger: An SQLite file that keeps the rows and the forecast, so that only new rows are needed.
            notify: Called with each note on what was filled, skipped or doubted. By default each is a warning.
            **settings: Settings of reading in which `data` differs, and its `sources`.

        Returns:
            One row for each series and step: `model`, `origin`, `time`, `step`, `forecast`, the 80% and 95%
            intervals, and the quantiles.

        Raises:
            NotFittedError: Before `fit`.
            InputError: If the data does not fit the model.
        """
        model = self._fitted_model()
        if data is None and "repairs" in settings:
            repairs = Reading.parse({"repairs": settings.pop("repairs")}).repairs_made
            parts = {
                key: replace(part, history=part.history.changed(repairs=repairs)) for key, part in model.parts.items()
            }
            model = model.with_parts(parts)
        call = call_of(data, settings.pop("data_folder", self.data_folder), settings)
        request = request_of(
            call, origin=origin, horizon=horizon, gap=gap, quantiles=quantiles, per=per, paths=paths, explain=explain
        )
        outputs = Outputs(table, page, ledger, lambda: (self.leaderboard_, None))
        model, scenarios = forecast_from(model, call, request, outputs, notify)
        if self.output != "input":
            return table_of(scenarios, table)
        return in_form(table_of(scenarios, table), self._input_form if data is None else form_of(data, model))

    def plot(self, data: Data | None = None, *, series: object = None, **settings: Any) -> Any:
        """Draw the latest values, and the forecast with its quantiles. A backtest is drawn by `Run.plot`.

        Args:
            data: Newer rows, as for `predict`.
            series: Which of several series to draw; by default the first six.
            **settings: Settings of reading, as for `predict`.

        Returns:
            A Plotly figure.
        """
        call = call_of(data, settings.pop("data_folder", self.data_folder), settings)
        if call:
            call.settings.pop("ledger", None)  # A look at a forecast does not issue it.
        model, scenarios = forecast_from(self._fitted_model(), call, request_of(call), Outputs(), warnings.warn)
        return plot_forecast(model, scenarios.forecast, series)

    def update(
        self,
        data: Data | None = None,
        *,
        ledger: str | Path | None = None,
        notify: Notify = warnings.warn,
        **settings: Any,
    ) -> Self:
        """Train the champion on newer data, without a search.

        Args:
            data: Newer rows, as for `predict`.
            ledger: A ledger, whose rows are trained on too, so that no `data` is needed.
            notify: Called with each note on what was filled, skipped or doubted. By default each is a warning.
            **settings: As for `predict`.

        Returns:
            The estimator itself. Its `review_` says how the old fit did on the new rows, and whether to search again.

        Raises:
            NotFittedError: Before `fit`.
            InputError: If the data does not fit the model, or holds nothing new.
        """
        model, call = self._fitted_model(), call_of(data, settings.pop("data_folder", self.data_folder), settings)
        with (
            telling(notify) as notes,
            single_threaded(),
            open_workers(self.workers or 1) as workers,
            observing(model, call, ledger) as new,
        ):
            model, reviews = update_model(model, new, self.leaderboard_, workers)
        by_series = {str(name): review for name, review in reviews.items()}
        return self._take(model, self.leaderboard_, sentences_of(reviews) + notes, reviews.get(None, by_series))

    def save(self, folder: str | Path) -> Path:
        """Write the estimator into a folder, which `load` and the command `evoforecast predict` open.

        Args:
            folder: A new or empty folder.

        Returns:
            The folder's path.

        Raises:
            NotFittedError: Before `fit`.
            InputError: If the folder holds anything.
        """
        model, tables = self._fitted_model(), {"leaderboard": self.leaderboard_, "covariates": self.covariates_}
        save_estimator(Path(folder), model, tables, self._given_parameters(), self.notes_, self._input_form)
        return Path(folder)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_model")

    def __getstate__(self) -> dict[str, Any]:
        state = dict(super().__getstate__())
        return state | ({"_model": packed(self._model)} if self.__sklearn_is_fitted__() else {})

    def __setstate__(self, state: dict[str, Any]) -> None:
        # An earlier release lacks the later keywords.
        super().__setstate__(vars(AutoForecaster()) | state)
        if self.__sklearn_is_fitted__():
            self.covariates_, self._input_form = state.get("covariates_"), state.get("_input_form", {})
            notes = [note if isinstance(note, Note) else Note(note) for note in self.notes_]
            self._take(unpacked(state["_model"]), self.leaderboard_, notes, state.get("review_"))

    def _fitted_model(self) -> FittedModel:
        if not self.__sklearn_is_fitted__():
            raise NotFittedError("This AutoForecaster is not fitted yet. Call fit(data) first, or use load(folder).")
        return self._model

    def _given_parameters(self) -> dict[str, Any]:
        """Those that differ from their defaults, so that the others leave an experiment file's settings alone."""
        defaults = {name: item.default for name, item in inspect.signature(AutoForecaster).parameters.items()}
        values = {name: getattr(self, name) for name in defaults}
        return {
            name: value
            for name, value in values.items()
            if value is not None and (defaults[name] is None or value != defaults[name])
        }

    def _take(
        self,
        model: FittedModel,
        leaderboard: pd.DataFrame,
        notes: list[Note],
        review: Review | dict[str, Review] | None = None,
    ) -> Self:
        self._model = replace(model, parts=dict(model.parts))
        self.leaderboard_ = leaderboard
        self.notes_ = distinct(notes)
        self.review_ = review
        champions = leaderboard[leaderboard["champion"]]
        self.champion_: str | dict[str, str] = (
            champions["model"].iloc[0] if None in model.parts else champions.set_index("series")["model"].to_dict()
        )
        return self

    def _repr_html_(self) -> str:
        if not self.__sklearn_is_fitted__():
            return estimator_as_html(repr(self))
        return estimator_as_html(repr(self), self.champion_, self.leaderboard_, self.notes_)

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        return {"text/plain": repr(self), "text/html": self._repr_html_()}


def _without_code(parameters: dict[str, Any], plugins: list[str]) -> dict[str, Any]:
    """A later fit would run the plugins that a folder names, and whatever its scheduler sends."""
    named = [name for name in ("plugins", "scheduler") if parameters.get(name)]
    if left_out := [name for name in named if not (name == "plugins" and plugins)]:
        warn(
            f"The folder's {quoted(left_out)} is left out, since it could run code. Set it yourself, or give --trusted."
        )
    kept = {name: value for name, value in parameters.items() if name not in named}
    return kept | ({"plugins": plugins} if plugins else {})


def load(folder: Run | str | Path, *, trusted: bool = False, plugins: Sequence[str | Path] = ()) -> AutoForecaster:
    """Open a saved estimator, or the champion of a run of any release.

    Args:
        folder: What `AutoForecaster.save` wrote, a run folder, or a run.
        trusted: Whether the folder may run code. Only a model that had to be pickled needs that.
        plugins: Python files that register the champion's own models.

    Returns:
        A fitted estimator, which no longer needs the folder.

    Raises:
        InputError: If the folder is unfinished, damaged or of a newer format, or needs to be `trusted`.

    Example:
        >>> folder = evoforecast.AutoForecaster(horizon=24, models=["linear"]).fit("load.csv").save("saved")
        >>> len(evoforecast.load(folder).predict())
        24
    """
    load_plugins([str(path) for path in plugins])
    stored = Run(model_folder(folder))
    model = load_model(stored.folder, trusted)
    names = inspect.signature(AutoForecaster).parameters
    parameters = {name: value for name, value in stored_parameters(stored, trusted).items() if name in names}
    if not trusted:
        parameters = _without_code(parameters, [str(path) for path in plugins])
    # A run records the covariates that a column of text became.
    series = next(iter(model.part_of(model.names[0]).history.observed.values())).series
    for kind in ("known", "past") if stored.manifest["status"] != Status.SAVED else ():
        parameters[kind] = series.columns_of(getattr(series, kind)) or None
    estimator = AutoForecaster(**parameters)
    estimator.covariates_, estimator._input_form = stored.covariates, stored.manifest.get("input_form", {})
    return estimator._take(model, stored.leaderboard, stored.notes)
