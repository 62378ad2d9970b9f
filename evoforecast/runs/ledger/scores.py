"""How a ledger's forecasts have done, beside the rivals and beside the backtest, and whether a refit is due."""

import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from evoforecast._utils.errors import unknown
from evoforecast._utils.notes import Category, Note
from evoforecast._utils.settings import Json
from evoforecast._utils.wording import number, quoted
from evoforecast.data.series.periods import moment
from evoforecast.fitted.review import FEWEST_FORECASTS, FORECASTS_RECALLED, GROWN, Errors
from evoforecast.models.metrics import pinball
from evoforecast.runs.ledger.file import as_seconds, as_times, opened, parsed, subject_of, table_from
from evoforecast.runs.ledger.rows import RIVAL, STEP

PERIODS = {"day": "D", "week": "W", "month": "M", "year": "Y"}
GROUPS = (*PERIODS, "lead", "hour", "series")
SCORES = ["mae", "pinball", "coverage_80"]
PROMISES = [f"backtest_{name}" for name in SCORES]
_FORECASTS = """
SELECT f.*, i.model AS model_id, i.levels, i.is_backdated, r.value AS actual FROM forecasts f
JOIN issues i ON i.id = f.issue
JOIN rows r ON r.time = f.time AND r.series = f.series AND r.name = ? AND r.kind = ? AND r.before = 0
WHERE f.time BETWEEN ? AND ? ORDER BY f.rowid
"""
SECONDS_OF_A_DAY = 86_400


def _promised(rows: pd.DataFrame, promise: Json) -> pd.DataFrame:
    """What the backtest had of each value's series and lead. It says nothing of leads that it did not have."""
    found = pd.DataFrame.from_dict(promise["series"], "index", float).reindex(rows["series"]).set_axis(rows.index)
    first, last = promise["leads"]
    # Where the clocks go back, a day has one step more.
    found.loc[~rows["lead"].between(first, last + 1)] = np.nan
    shares = np.take(promise["steps"] or [1.0], rows["lead"] - first, mode="clip")
    found[["mae", "pinball"]] = found[["mae", "pinball"]].mul(shares, axis=0)
    return found.add_prefix("backtest_")


def _pinball_losses(rows: pd.DataFrame, levels: list[float]) -> pd.Series:
    quantiles = np.frombuffer(b"".join(rows["quantiles"]), "<f8").reshape(len(rows), len(levels))
    return pd.Series(pinball(rows["actual"].to_numpy(), quantiles, levels) if levels else np.nan, rows.index)


@dataclass(frozen=True)
class LiveScores:
    """The forecasts of a ledger that have an actual. Of several from one origin, the first that was issued counts.

    Attributes:
        target: The name of what was forecast.
        values: A row for each forecast value, with its losses and its backtest's.
        rivals: Each rival's latest forecast of each of those, by name.
        promises: What each model's backtest had, by its id.
    """

    target: str
    values: pd.DataFrame
    rivals: dict[str, pd.Series]
    promises: dict[str, Json]

    @classmethod
    def read(cls, path: Path, start: str | None, end: str | None) -> Self:
        """Score the forecasts of the times from `start` to `end`. A date as the end counts whole."""
        with opened(path, may_write=False) as connection:
            subject = subject_of(connection) or {"target": "", "zone": None}
            clock, span = as_times([0], subject["zone"]), [-(2**62), 2**62]
            if start:
                span[0] = int(as_seconds([moment(start, "start", clock)])[0])
            if end:
                span[1] = int(as_seconds([_last_moment(end, clock)])[0])
            rows = table_from(connection, _FORECASTS, subject["target"], STEP, *span)
            rivals = table_from(connection, "SELECT * FROM rows WHERE kind = ? AND time BETWEEN ? AND ?", RIVAL, *span)
            models = table_from(connection, "SELECT * FROM models").set_index("id")
            promises = models["promise"].map(parsed).to_dict()
        rows = rows.assign(model=rows["model_id"].map(models["name"]))
        rows = rows.drop_duplicates(["model", "series", "origin", "time"], ignore_index=True)
        keys = pd.MultiIndex.from_frame(rows[["series", "time"]])
        others = {
            str(name): one.set_index(["series", "time"])["value"].reindex(keys).set_axis(rows.index)
            for name, one in rivals.groupby("name")
        }
        rows = rows.assign(time=as_times(rows["time"], subject["zone"]))
        if len(rows):
            rows["mae"] = (rows["forecast"] - rows["actual"]).abs()
            rows["pinball"] = pd.concat(
                _pinball_losses(one, json.loads(str(text))) for text, one in rows.groupby("levels")
            )
            rows["coverage_80"] = 100.0 * rows["actual"].between(rows["lower_80"], rows["upper_80"])
            rows = rows.join(pd.concat(_promised(one, promises[key]) for key, one in rows.groupby("model_id")))
        return cls(subject["target"], rows.drop(columns="quantiles"), others, promises)

    def _group(self, name: str) -> pd.Series:
        if name not in GROUPS:
            raise unknown("grouping", name, GROUPS)
        times = self.values["time"].dt.tz_localize(None)
        if name in PERIODS:
            return times.dt.to_period(PERIODS[name]).dt.start_time
        return times.dt.hour if name == "hour" else self.values[name]

    def table(self, by: list[str]) -> pd.DataFrame:
        """Return a row for the model and for each rival, in each group. `model_mae` is over a rival's own values."""
        groups, rows = {name: self._group(name) for name in by}, self.values
        columns = [*by, "model", "count", *SCORES, *PROMISES, *["model_mae"] * bool(self.rivals)]
        if rows.empty:
            return pd.DataFrame(columns=columns)
        parts = [rows[["model", *SCORES, *PROMISES]].assign(**groups)]
        for name, forecasts in self.rivals.items():
            errors = (forecasts - rows["actual"]).abs()
            parts.append(pd.DataFrame({"model": name, "mae": errors, "model_mae": rows["mae"]} | groups).dropna())
        grouped = pd.concat(parts).groupby([*by, "model"], sort=False)
        table = grouped.mean().assign(count=grouped.size()).reset_index().reindex(columns=columns)
        return table.sort_values(by, kind="stable", ignore_index=True)

    @cached_property
    def _recent(self) -> pd.DataFrame:
        """The last forecasts of each series' latest model, at leads that its backtest had."""
        rows = self.values.dropna(subset="backtest_mae")
        rows = rows[rows["model_id"] == rows.groupby("series")["model_id"].transform("last")]
        days = (rows["origin"] // SECONDS_OF_A_DAY).groupby(rows["series"]).rank("dense", ascending=False)
        return rows[days <= FORECASTS_RECALLED].assign(day=days, naive_mae=(rows["naive"] - rows["actual"]).abs())

    def reason_to_refit(self) -> str | None:
        """Say why a refit is due, if it is. Each series' errors count by their size in its backtest."""
        if self.values.empty or (rows := self._recent).empty:
            return None
        columns = ["mae", "naive_mae", "backtest_mae", "backtest_naive_mae"]
        by_series = rows.groupby("series")[columns].mean()
        errors = Errors(*by_series.div(by_series["backtest_mae"].where(by_series["backtest_mae"] > 0), axis=0).mean())
        if rows["day"].max() >= FEWEST_FORECASTS and errors.have_grown:
            worst = (by_series["mae"] / by_series["backtest_mae"]).nlargest(3).index
            return (
                f"the latest errors are {errors.mae:.1f} times those that were promised, more than a hard spell "
                f"explains{f'; most of all in {quoted(worst)}' * (len(by_series) > 1)}"
            )
        first, last = self.promises[rows["model_id"].iloc[-1]]["span"]
        if (growth := (as_seconds([rows["time"].max()])[0] - first) / max(last - first, 1)) >= GROWN:
            return f"there is {growth:.1f} times as much data as the model was trained on"
        return None

    def verdict(self) -> list[Note]:
        """Return the same in words, beginning with whether a refit is due."""
        if (rows := self.values).empty:
            return [Note("No forecast has an actual yet, so there is nothing to score.", Category.CAUTION)]
        if reason := self.reason_to_refit():
            advice = f"A refit is due: {reason}."
        elif self._recent.empty or self._recent["day"].max() < FEWEST_FORECASTS:
            advice = "The latest model has too few forecasts to tell whether a refit is due."
        else:
            advice = "No refit is due."
        sentences = [
            f"{len(rows):,} values from {rows['time'].min():%Y-%m-%d} to {rows['time'].max():%Y-%m-%d} were off by "
            f"{number(rows['mae'].mean())} on average, and the 80% interval covered {rows['coverage_80'].mean():.0f}%."
        ]
        if len(promised := rows.dropna(subset="backtest_mae")):
            span = self.promises[promised["model_id"].iloc[-1]]["from"]
            sentences.append(f"At the same leads, the {span} was off by {number(promised['backtest_mae'].mean())}.")
        if count := int(rows["is_backdated"].sum()):
            sentences.append(
                f"{count:,} values were forecast from an earlier origin, when actuals were at hand already."
            )
        return [Note(advice, Category.ADVICE), *map(Note, sentences)]


def _last_moment(text: str, clock: pd.DatetimeIndex) -> pd.Timestamp:
    first = moment(text, "end", clock)
    return first if ":" in text else moment(str(pd.Period(text).end_time.floor("s")), "end", clock)
