"""The commands. Each imports what it needs when it runs, so that `--help` answers at once."""

import logging
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import evoforecast
from evoforecast._utils.errors import InputError
from evoforecast._utils.writing import new_folder, refuse_existing, together
from evoforecast.cli.console import note, progress_bars, show_table
from evoforecast.cli.flags import (
    EVOLUTION,
    FILE_FORM,
    LEDGER,
    PER_CALL,
    PLUGINS,
    POOL,
    READING,
    SCENARIOS,
    SEARCH,
    SWEEP,
    TASK,
    TRUST,
    WORKERS,
    with_flags,
)

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)

Files = Annotated[list[Path], typer.Argument(metavar="FILE...", help="Data files, or one experiment file (.toml).")]
NewFiles = Annotated[list[Path] | None, typer.Argument(metavar="[FILE...]", help="New rows, or an experiment file.")]
RunFolder = Annotated[Path, typer.Argument(metavar="RUN", help="A run folder.")]
CsvOut = Annotated[Path | None, typer.Option(metavar="FILE.csv", help="Write here instead of standard output.")]
_SHOWN = ["series", "model", "validation_mae", "mae", "rmse", "mape", "pinball", "coverage_80", "seconds"]
MOST_LINES = 30
DOUBTFUL = 3
"""The exit status of a result that was written, but that wants a look."""


def _print_version(wanted: bool) -> None:
    if wanted:
        print(evoforecast.__version__)
        raise typer.Exit


@app.callback()
def _root(
    verbose: Annotated[bool, typer.Option("--verbose", help="Log each failed trial, with its traceback.")] = False,
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Show the version.")] = False,
) -> None:
    """Evolve, combine and backtest forecasters of electricity load, price and wind."""
    if verbose:
        logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")


def _emit(table: Any, out: Path | None) -> None:
    from evoforecast._utils.files import spreadsheet_safe, write_csv

    if out:
        out.parent.mkdir(parents=True, exist_ok=True)
        write_csv(out, table)
    else:
        spreadsheet_safe(table).to_csv(sys.stdout, index=False, lineterminator="\n")


def _run_and_show(data: Any, settings: dict[str, Any]) -> None:
    from evoforecast.report import verdict
    from evoforecast.search.progress import BestSoFar

    with progress_bars() as progress:
        result = evoforecast.run(
            data, notify=note, progress=progress, callbacks=[BestSoFar(progress.describe)], **settings
        )
    board = result.leaderboard
    starred = board.assign(model=board["model"].mask(board["champion"], board["model"] + " *"))
    show_table((board[board["champion"]].head(MOST_LINES) if result.series else starred).filter(_SHOWN))
    if len(result.series) > MOST_LINES:
        print(f"These are the first {MOST_LINES} of {len(result.series):,} series.")
    print("", *verdict(result), *result.notes, f"Report: {result.report}", sep="\n")


@app.command()
@with_flags(Run=TASK | SCENARIOS | SEARCH)
def demo(**settings: Any) -> None:
    """Forecast tomorrow's half-hourly demand in England and Wales, from data that is already installed."""
    import pandas as pd
    from pmdarima.datasets import load_taylor

    demand = load_taylor()
    frame = pd.DataFrame({"time": pd.date_range("2000-06-05", periods=len(demand), freq="30min"), "demand": demand})
    _run_and_show(frame, {"horizon": 48, "effort": "quick"} | settings)


@app.command()
@with_flags(Run=TASK | SCENARIOS | SEARCH | PLUGINS, Reading=READING, File_form=FILE_FORM)
def run(files: Files, **settings: Any) -> None:
    """Search, combine, backtest, forecast and report. The same command again resumes the run."""
    _run_and_show(files, settings)


@app.command()
@with_flags(Sweep=SWEEP | POOL)
def sweep(
    file: Annotated[Path, typer.Argument(metavar="FILE.toml", help="The tasks, the variants and the seeds.")],
    out: Annotated[Path | None, typer.Option(metavar="FOLDER", help="By default one under runs/.")] = None,
    **settings: Any,
) -> None:
    """Run every variant on every task with every seed, and compare them. The same command again resumes it."""
    from evoforecast.report.sweep.method import sweep_verdict

    with progress_bars() as progress:
        result = evoforecast.sweep(file, out, progress=progress, **settings)
    show_table(result.ranks.head(MOST_LINES))
    print("", *sweep_verdict(result.tests), f"Report: {result.report}", sep="\n")


@app.command()
@with_flags(Rerun=POOL | PLUGINS | TRUST)
def rerun(
    folder: Annotated[Path, typer.Argument(help="A run's or a sweep's folder.")],
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="Where to make it again.")],
    **settings: Any,
) -> None:
    """Make a stored run or sweep again. Exits with 3, saying what differs, unless data and scores are the same."""
    with progress_bars() as progress:
        result = evoforecast.rerun(folder, out, progress=progress, **settings)
    found = {"data": result.inputs, "versions": result.versions, "scores": result.scores}
    for what, differences in found.items():
        print(*differences[:MOST_LINES] or [f"The {what} are the same."], sep="\n")
    if not result.same:
        raise typer.Exit(DOUBTFUL)


@app.command()
@with_flags(Evolution=EVOLUTION | SEARCH)
def evolve(
    tasks: Annotated[
        Path, typer.Argument(metavar="TASKS.toml", help="A table for each task, as in an experiment file.")
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The portfolio to write.")],
    **settings: Any,
) -> None:
    """Evolve a portfolio across many tasks. The same command again resumes it."""
    from evoforecast.api.evolving import REPORT, evolution_folder

    sentences: list[str] = []
    with progress_bars() as progress:
        evoforecast.evolve(tasks, out, notify=sentences.append, progress=progress, **settings)
    print(*sentences, f"Portfolio: {out}", f"Report: {evolution_folder(out) / REPORT}", sep="\n")


@app.command()
@with_flags(Reading=READING, File_form=FILE_FORM)
def read(files: Files, out: CsvOut = None, **settings: Any) -> None:
    """Print the series as it is understood, as CSV. Notes go to standard error."""
    refuse_existing(out)
    _emit(evoforecast.read(files, notify=note, **settings), out)


@app.command()
@with_flags(Search=SEARCH, Reading=READING, File_form=FILE_FORM)
def clean(
    files: Files,
    out: Annotated[Path, typer.Option(metavar="FILE.csv", help="The cleaned series; its page goes beside it.")],
    preset: Annotated[str | None, typer.Option(metavar="published", help="The method as published.")] = None,
    **settings: Any,
) -> None:
    """Find and repair spikes, zeros, gaps and stuck meters."""
    from evoforecast.report import write_cleaning_page

    page = out.with_name(out.name + ".html") if out.suffix == ".html" else out.with_suffix(".html")
    refuse_existing(out, page)
    with progress_bars() as progress:
        table = evoforecast.clean(files, notify=note, progress=progress, **settings | {"preset": preset})
    with together():
        _emit(table, out)
        write_cleaning_page(page, table)
    print(f"Changed {(table['flag'] != '').sum():,} of {len(table):,} values. Wrote {out} and {page}.")


@app.command()
@with_flags(Forecast=PER_CALL | SCENARIOS | LEDGER, Models=PLUGINS | TRUST, Reading=READING, File_form=FILE_FORM)
def predict(
    run: RunFolder,
    files: NewFiles = None,
    out: CsvOut = None,
    origin: Annotated[
        str | None, typer.Option(metavar="TIME", help="The last time that the forecast may know.")
    ] = None,
    table: Annotated[str, typer.Option(metavar="forecast|periods|paths", help="Which table to give.")] = "forecast",
    explain: Annotated[bool, typer.Option("--explain", help="Add what each group of inputs contributes.")] = False,
    page: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Also write a page with the fan and drivers.")
    ] = None,
    strict: Annotated[
        bool, typer.Option("--strict", help=f"Exit with {DOUBTFUL} if the forecast comes with a note.")
    ] = False,
    **settings: Any,
) -> None:
    """Forecast from a saved run and newer data, without searching."""
    from evoforecast._utils.files import holds
    from evoforecast.api.forecasting import table_of
    from evoforecast.api.stored import predict_scenarios

    # With a ledger, a job that is run again finds its own files.
    may_repeat = bool(settings.get("ledger")) and bool(out and out.is_file())
    refuse_existing(None if may_repeat else out)
    page = None if may_repeat and page and page.is_file() else page
    if page and out and page.resolve() == out.resolve():
        raise InputError("--page and --out name the same file. Give each its own.")
    notes: list[str] = []
    with together():
        scenarios = predict_scenarios(
            run, files or None, origin=origin, table=table, explain=explain, page=page, notify=notes.append, **settings
        )
        for text in notes:
            note(text)
        outputs = {out: table_of(scenarios, table)}
        if out and table == "forecast":
            further = {name: rows for name, rows in scenarios._asdict().items() if name != table and rows is not None}
            outputs |= {out.with_stem(f"{out.stem}-{name}"): rows for name, rows in further.items()}
        outputs = {path: rows for path, rows in outputs.items() if not (may_repeat and path and holds(path, rows))}
        refuse_existing(*outputs)
        for path, rows in outputs.items():
            _emit(rows, path)
    if strict and notes:
        raise typer.Exit(DOUBTFUL)


@app.command()
@with_flags(Models=PLUGINS | TRUST | WORKERS | LEDGER, Reading=READING, File_form=FILE_FORM)
def update(
    run: RunFolder,
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="The new run.")],
    files: NewFiles = None,
    **settings: Any,
) -> None:
    """Train a run's champion on newer data, without a search, into a new run."""
    result = evoforecast.update(run, files or None, out=out, **settings)
    print(*result.notes, f"Report: {result.report}" if result.report.exists() else f"Saved: {out}", sep="\n")


@app.command()
def score(
    ledger: Annotated[Path, typer.Argument(metavar="FILE", help="The ledger that predict was given.")],
    by: Annotated[
        list[str] | None, typer.Option(metavar="A,B", help="Any of day, week, month, year, lead, hour and series.")
    ] = None,
    start: Annotated[str | None, typer.Option(metavar="TIME", help="Leave out earlier times.")] = None,
    end: Annotated[str | None, typer.Option(metavar="TIME", help="Leave out later times.")] = None,
    out: CsvOut = None,
    page: Annotated[Path | None, typer.Option(metavar="FILE.html", help="Also write a page with plots.")] = None,
) -> None:
    """How the issued forecasts have done, beside rivals and the backtest. Exits with 3 if a refit is due."""
    refuse_existing(out)
    if page and out and page.resolve() == out.resolve():
        raise InputError("--page and --out name the same file. Give each its own.")
    with together():
        table = evoforecast.score(ledger, by=by or (), start=start, end=end, page=page, notify=note)
        if out or not sys.stdout.isatty():
            _emit(table, out)
        else:
            show_table(table)
    if table.attrs["refit_due"]:
        raise typer.Exit(DOUBTFUL)


@app.command()
def compare(
    runs: Annotated[list[Path], typer.Argument(metavar="RUN...", help="Run folders.")],
    out: Annotated[Path | None, typer.Option(metavar="FOLDER", help="By default a new folder under runs/.")] = None,
) -> None:
    """One table and report over several runs."""
    from evoforecast.report import write_comparison

    comparison, number = evoforecast.compare(runs), 1
    while out is None and Path(f"runs/comparison-{number}").exists():
        number += 1
    out = out or Path(f"runs/comparison-{number}")
    with new_folder(out) as folder:
        write_comparison(folder, comparison)
    champions = comparison.scores[comparison.scores["champion"]].filter(
        ["run", "model", "validation_mae", "mae", "rmse"]
    )
    for table in (champions, comparison.ranks, comparison.tests, comparison.differences):
        if len(table):
            show_table(table)
            print()
    for warning in comparison.warnings:
        note(f"Warning: {warning}")
    print(f"Report: {out / 'report.html'}")


@app.command()
@with_flags(Models=TRUST)
def export(
    run: RunFolder, out: Annotated[Path, typer.Option(metavar="FOLDER", help="Where the files go.")], **settings: Any
) -> None:
    """Write the champion's networks as .keras files."""
    print(*evoforecast.export(run, out, **settings), sep="\n")


@app.command()
def fetch(
    dataset: Annotated[
        str, typer.Argument(help="ons-load, ons-daily-load, ons-stored, ons-inflow, ons-balance, inmet or prices.")
    ],
    years: Annotated[str | None, typer.Option(metavar="FIRST-LAST", help="For ONS and INMET.")] = None,
    market: Annotated[str, typer.Option(metavar="A,B", help="For prices.")] = "NP,DE,BE,FR,PJM",
    station: Annotated[str | None, typer.Option(metavar="CODE", help="Unpack this INMET station.")] = None,
    data: Annotated[Path, typer.Option(metavar="FOLDER", help="The data folder.")] = Path("data"),
    refresh: Annotated[bool, typer.Option("--refresh", help="Download files that are already there.")] = False,
    mirror: Annotated[
        str | None, typer.Option(metavar="URL", help="A server to use instead of the publisher's.")
    ] = None,
    timeout: Annotated[float, typer.Option(metavar="SECONDS", min=0.01, help="Patience with a silent server.")] = 60,
) -> None:
    """Download public data into the data folder."""
    from evoforecast.data.reading import downloads

    by_year = dataset in downloads.DATASETS and dataset != "prices"
    parts = downloads.parse_years(years or "") if by_year else market.upper().split(",")
    with progress_bars() as progress:
        options: dict[str, Any] = {"station": station, "refresh": refresh, "mirror": mirror, "timeout": timeout}
        paths = downloads.fetch(dataset, parts, data, progress=progress, notify=note, **options)
    print(*paths, sep="\n")
