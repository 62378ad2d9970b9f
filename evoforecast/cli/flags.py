"""Flags that several commands share. Each stands for the setting of the same name."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from evoforecast._utils.errors import InputError
from evoforecast._utils.flags import KEYWORDS

Flags = dict[str, tuple[Any, str, str]]
"""By name: the type, the placeholder and the help."""

READING: Flags = {
    "time": (list[str], "A,B", "The column or columns that hold the time."),
    "target": (str, "COLUMN", "The column to forecast; A,B for a series in each of several."),
    "known": (list[str], "A,B", "Covariates known in advance, such as a weather forecast. 'DE*' is a pattern."),
    "past": (list[str], "A,B", "Covariates known only up to the origin."),
    "rival": (list[str], "COLUMN", "Someone else's forecast, to compare with. May be repeated."),
    "exclude": (list[str], "START/END", "A period that nothing learns from or is scored on. May be repeated."),
    "repairs": (list[str], "A,B|none", "The faults that models read as gaps: stuck, spikes, jumps. All by default."),
    "where": (list[str], "COLUMN=VALUE", "Keep matching rows. Repeat it for more values or columns."),
    "by": (str, "COLUMN", "One series for each value of this column; A,B for nested groups."),
    "wide": (bool, "", "Each column of numbers is a series."),
    "delay": (str, "DURATION", "How late the past covariates are published, such as 2h."),
    "freq": (str, "STEP", "Resample to steps such as 15min, h, D or W-SAT."),
    "aggregate": (list[str], "[COLUMN=]WAY", "How rows become a step: mean, sum, min, max or last."),
    "min_coverage": (float, "SHARE", "The share of its rows that a resampled step needs; 0.75 by default."),
    "cumulative": (bool, "", "The target is a meter's register, so its rise is forecast."),
    "season": (int, "N", "Steps in a season. By default a week, or a year of months."),
    "timezone": (str, "ZONE", "The local zone, such as America/Sao_Paulo."),
    "stamps": (str, "start|end", "Which end of its interval a time marks."),
    "country": (str, "CODE", "Holidays of a country or subdivision, such as BR or DE-BY."),
    "holidays": (list[str], "DATES|FILE", "Days off of your own: 2024-05-02, 12-24 for every year, or a file of such."),
    "start": (str, "TIME", "Leave out earlier rows."),
    "end": (str, "TIME", "Leave out later rows."),
    "data": (Path, "FOLDER", "The folder that data files are named from."),
}
FILE_FORM: Flags = {
    "sheet": (str, "NAME", "A workbook's sheet, by name or number."),
    "header_row": (int, "N", "The line of the column names; 0 if there is none."),
    "encoding": (str, "NAME", "Such as utf-8 or latin-1."),
    "separator": (str, "CHAR", "What parts the cells of a text file."),
    "decimal": (str, ".|,", "The decimal mark."),
    "date_order": (str, "dmy|mdy|ymd", "The order of day, month and year."),
    "time_format": (str, "FORMAT", "Any other spelling of the time, as for strptime: '%d.%m.%Y %H:%M'."),
    "missing": (list[str], "MARK", "A further mark for a missing value. May be repeated."),
    "repeats": (str, "mean|sum|first|last", "What to do with different values for one time."),
}
TASK: Flags = {
    "horizon": (int, "N", "Steps to forecast."),
    "gap": (int, "N", "Steps between the last observed time and the first step forecast."),
    "quantiles": (str, "LEVELS|N", "Such as 0.05,0.5,0.95, or so many evenly spaced; the deciles by default."),
    "metric": (str, "mae|mse|pinball", "What searches, committees and the choice of champion minimise."),
    "min": (float, "VALUE", "The target's lowest possible value."),
    "max": (float, "VALUE", "Its highest possible value."),
    "select": (str, "auto|always|never", "Whether to choose among the covariates; auto does with more than 12."),
    "keep": (list[str], "A,B", "Covariates that stay, whatever that choice finds."),
    "pooled": (bool, "", "One search, and models trained across all series."),
    "total": (bool, "", "Add the series 'total', and make the forecasts add up."),
    "stride": (int, "N", "Steps between backtest origins."),
    "test_start": (str, "TIME", "The first time of the test span."),
    "refit_every": (str, "auto|N", "Refit after this many origins. 0 fits once; auto, the default, suits the data."),
    "models": (list[str], "A,B", "Models and committees. The default suits the data."),
    "effort": (str, "quick|standard|thorough", "How much work to spend; standard by default."),
    "portfolio": (str, "FILE", "Start from this portfolio, which 'evolve' has written."),
    "pretrained": (str, "MODEL", "Add a pretrained member: chronos-2, or another hub name or folder."),
    "clean": (bool, "", "Repair outliers in the models' inputs."),
    "engine": (str, "auto|cpu|tensorflow", "What trains the networks."),
    "time_limit": (float, "SECONDS", "Stop by then, with the best result so far."),
    "scheduler": (str, "ADDRESS", "Run trials on this Dask cluster."),
    "out": (str, "FOLDER", "The run folder. By default a new one under runs/."),
}
PER_CALL: Flags = {
    "horizon": (int, "N", "Steps to forecast, if not as many as were fitted."),
    "gap": (int, "N", "Steps before the first of them. With the horizon, at most the fitted reach."),
    "quantiles": (str, "LEVELS|N", "Other levels than were fitted."),
}
SCENARIOS: Flags = {
    "per": (str, "D|W|M", "Also forecast the sum and the peak of each whole day, week or month."),
    "paths": (int, "N", "Also draw so many sample paths."),
}
EVOLUTION: Flags = {
    "size": (int, "N", "Genomes to keep for each kind of problem; 12 by default."),
    "trials": (int, "N", "New genomes to try for each of those places; 16 by default."),
    "portfolio": (str, "FILE", "The first parents; by default the shipped portfolio."),
    "random": (bool, "", "Draw genomes at random instead of breeding them, as a baseline."),
    "scheduler": TASK["scheduler"],
    "data": READING["data"],
}
SEARCH: Flags = {
    "seed": (int, "N", "The seed of all randomness; 0 by default."),
    "workers": (int, "N", "Processes; by default one for each core."),
}
POOL: Flags = {"workers": SEARCH["workers"], "data": READING["data"]}
SWEEP: Flags = {"seeds": (int, "N", "How many seeds, if not as the file says."), "scheduler": TASK["scheduler"]}
LEDGER: Flags = {"ledger": (Path, "FILE", "An SQLite file that keeps the rows received and the forecasts issued.")}
WORKERS: Flags = {"workers": (int, "N", "Processes; one by default.")}
PLUGINS: Flags = {"plugin": (list[str], "FILE.py", "A Python file that registers your own models.")}
TRUST: Flags = {"trusted": (bool, "", "Let the folder run code, as a pickled model must.")}


def _pairs(flag: str, texts: list[str]) -> list[tuple[str, str]]:
    if bad := [text for text in texts if "=" not in text]:
        raise InputError(f"--{flag} needs COLUMN=VALUE, but is '{bad[0]}'.")
    return [(column.strip(), value.strip()) for column, _, value in (text.partition("=") for text in texts)]


def _as_settings(given: dict[str, Any]) -> dict[str, Any]:
    """Flags that may be repeated become tables."""
    if "where" in given:
        wanted: dict[str, list[str]] = {}
        for column, value in _pairs("where", given["where"]):
            wanted.setdefault(column, []).append(value)
        given["where"] = {column: values if len(values) > 1 else values[0] for column, values in wanted.items()}
    if ways := given.get("aggregate"):
        given["aggregate"] = ways[0] if len(ways) == 1 and "=" not in ways[0] else dict(_pairs("aggregate", ways))
    if given.get("refit_every", "").lstrip("-").isdigit():
        given["refit_every"] = int(given["refit_every"])
    return given


def with_flags(**panels: Flags) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Add the flags to a command, which gets those that were given as keyword arguments."""
    flags = {
        name: Annotated[
            kind | None,
            typer.Option(
                f"--{name.replace('_', '-')}", metavar=mark, help=text, rich_help_panel=title.replace("_", " ")
            ),
        ]
        for title, panel in panels.items()
        for name, (kind, mark, text) in panel.items()
    }

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @wraps(command)
        def invoke(**values: Any) -> None:
            given = {KEYWORDS.get(k, k): v for k, v in values.items() if k not in flags or v not in (None, [])}
            command(**_as_settings(given))

        declared = [p for p in inspect.signature(command).parameters.values() if p.kind is not p.VAR_KEYWORD]
        added = [
            inspect.Parameter(n, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=a) for n, a in flags.items()
        ]
        invoke.__signature__ = inspect.Signature(declared + added)  # type: ignore[attr-defined]
        invoke.__annotations__ = {parameter.name: parameter.annotation for parameter in declared + added}
        return invoke

    return decorate
