"""The pages: a run, many series, a cleaning and a comparison."""

from pathlib import Path

import pandas as pd

from evoforecast._utils.files import write_csv
from evoforecast._utils.html.blocks import Block, write_page
from evoforecast._utils.notes import Note
from evoforecast.data.checks import Finding
from evoforecast.ensemble.scenarios.simulation import Scenarios
from evoforecast.fitted.model import FittedModel
from evoforecast.report import accuracy, drivers, internals, periods, several
from evoforecast.report.covariates import covariates
from evoforecast.report.quantiles import fan, quantiles
from evoforecast.report.repairs import repairs
from evoforecast.report.rivals import against_rivals
from evoforecast.report.sweep.page import standing_sections
from evoforecast.report.wording import subject, verdict
from evoforecast.runs.backtest.profile import recent_values
from evoforecast.runs.comparison import Comparison
from evoforecast.runs.results import Results

MOST_SERIES_DRAWN = 12


def write_report(run: Results) -> None:
    """Write a run's report into its folder."""
    if run.series:
        _write_summary(run)
        return
    changes = run.optional_table("cleaning")
    sections = {
        "Against the rival": against_rivals(run),
        "Leaderboard": accuracy.leaderboard(run),
        "Forecast": accuracy.forecast(run),
        "Sums, peaks and paths": periods.periods(run),
        "Excluded": periods.excluded(run),
        "Backtest": accuracy.backtest(run),
        "Is the lead real?": accuracy.significance(run),
        "Quantiles": quantiles(run),
        "Why these forecasts": drivers.overall(run),
        "Covariates": covariates(run),
        "Errors through the calendar": accuracy.calendar(run),
        "Committees": internals.committees(run),
        "Searches": internals.searches(run),
        "Models": internals.models(run),
        "Cleaning": [] if changes is None else repairs(changes, close_ups=False),
        "Data": internals.data(run),
        "This run": internals.provenance(run),
    }
    write_page(run.report, subject(run), verdict(run), sections)


def _write_summary(run: Results) -> None:
    sections = {"Skill": several.skill(run), "Any one series": several.picker(run), "Notes": accuracy.remarks(run)}
    sections["Sums, peaks and paths"] = periods.periods(run)
    if run.is_pooled:
        sections |= {
            "Against the rival": against_rivals(run),
            "Excluded": periods.excluded(run),
            "Leaderboard": several.overall_leaderboard(run),
            "Quantiles": quantiles(run),
            "Why these forecasts": drivers.overall(run),
            "Covariates": covariates(run),
            "Committees": internals.committees(run),
            "Searches": internals.searches(run),
            "Models": internals.models(run),
            "This run": internals.provenance(run),
        }
    write_page(run.report, subject(run) if run.is_pooled else "Many series", verdict(run), sections)


def _findings_table(findings: list[Finding]) -> pd.DataFrame:
    rows = [[", ".join(one.series), one.column, one.times, one.problem, one.action] for one in findings]
    table = pd.DataFrame(rows, columns=["Series", "Column", "Times", "What looks wrong", "What was done"])
    return table if any(one.series for one in findings) else table.drop(columns="Series")


def write_forecast_page(path: Path, model: FittedModel, scenarios: Scenarios, notes: list[Note]) -> None:
    """Write the page of a forecast with its fan and its drivers."""
    sections, table = {}, scenarios.forecast
    parts = dict(list(table.groupby("series", sort=False))) if "series" in table else {None: table}
    for name, rows in list(parts.items())[:MOST_SERIES_DRAWN]:
        series = model.series_of(name)
        values = rows.drop(columns=["series", "model", "origin"], errors="ignore")
        sections[name or "Forecast"] = [
            Block(figure=fan(rows, recent_values(series, len(rows)), series.name), wide=True),
            drivers.by_step(rows, series.name),
            Block("Values", table=values, folded=True),
        ]
    sections["Sums, peaks and paths"] = periods.scenario_blocks(*scenarios)
    sentences = [
        f"The forecast from {table['origin'].max():%Y-%m-%d %H:%M}, by {table['model'].iloc[0]}.",
        *dict.fromkeys(note for note in notes if not isinstance(note, Finding)),
    ]
    if findings := [note for note in notes if isinstance(note, Finding)]:
        sentences.insert(1, "Some of the data looks wrong; see the checks below.")
        sections = {"Checks of the data": [Block(table=_findings_table(findings), wide=True)]} | sections
    if len(parts) > MOST_SERIES_DRAWN:
        sentences.append(f"The first {MOST_SERIES_DRAWN} of {len(parts)} series are drawn.")
    write_page(path, "Forecast", sentences, sections)


def write_cleaning_page(path: Path, table: pd.DataFrame) -> None:
    """Write the page of what `clean` has changed."""
    parts = dict(list(table.groupby("series", sort=False))) if "series" in table else {"Repairs": table}
    sections = {name: repairs(part, len(parts) == 1) for name, part in list(parts.items())[:MOST_SERIES_DRAWN]}
    sentences = [f"{(table['flag'] != '').sum():,} of {len(table):,} values were changed."]
    sentences.append("A real event, such as a blackout, can look like a fault. The CSV file keeps every original.")
    if len(parts) > len(sections):
        sentences.append(f"The first {len(sections)} of {len(parts)} series are drawn.")
    write_page(path, "Cleaning", sentences, sections)


def write_comparison(folder: Path, comparison: Comparison) -> None:
    """Write a comparison's tables and its page."""
    folder.mkdir(parents=True, exist_ok=True)
    for name in ("scores", "ranks", "tests", "differences"):
        write_csv(folder / f"{name}.csv", getattr(comparison, name))
    scores, ranks = comparison.scores, comparison.ranks
    errors = scores.pivot(index="run", columns="model", values="mae").filter(scores["model"].unique()).reset_index()
    champions = scores[scores["champion"]].filter(
        ["run", "model", "validation_mae", "mae", "rmse", "mape", "coverage_80"]
    )
    paired = "Diebold-Mariano tests of the champions on shared origins, with Holm's correction."
    sections = {
        "Champions": [Block(table=champions, wide=True)],
        "Mean ranks": [Block(text="By test MAE within each run.", table=ranks, wide=True)],
        "Test MAE": [Block(table=errors, wide=True)],
        "Paired tests": [Block(text=paired, table=comparison.tests, wide=True)] if len(comparison.tests) else [],
        "Settings that differ": [Block(table=comparison.differences, wide=True)] if len(comparison.differences) else [],
    }
    if comparison.standings:
        shared = standing_sections(comparison.standings)
        sections |= {f"{title}, with seeds grouped": blocks for title, blocks in shared.items()}
    headline = f"{ranks['model'].iloc[0]} ranks best over {len(champions)} runs."
    write_page(folder / "report.html", "Comparison", [headline, *comparison.warnings], sections)
