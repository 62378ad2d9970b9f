"""The sections on how well the models forecast."""

import pandas as pd

from evoforecast._utils.html import charts
from evoforecast._utils.html.blocks import Block
from evoforecast._utils.html.formatting import cell
from evoforecast._utils.wording import number
from evoforecast.report.periods import shading
from evoforecast.report.quantiles import fan
from evoforecast.report.rivals import rivals_of
from evoforecast.report.wording import better_baseline
from evoforecast.runs.folder import MANIFEST
from evoforecast.runs.results import Results

MOST_POINTS, MOST_STEPS, LINES_SHOWN = 20_000, 200, 4
MOST_NOTES = 30
_MAIN = [
    "model",
    "champion",
    "validation_mae",
    "validation_mse",
    "validation_pinball",
    "mae",
    "rmse",
    "mape",
    "mase",
    "bias",
    "pinball",
    "coverage_80",
    "coverage_95",
    "seconds",
]


def leaderboard(run: Results) -> list[Block]:
    """Every model's scores, and what failed or was noted."""
    spans, board = run.analysis["spans"], run.leaderboard.dropna(axis=1, how="all")
    folds = f", in {count} folds with a fit each" if (count := run.analysis.get("folds", 1)) > 1 else ""
    text = (
        f"In order of validation error, from {spans['validation'][:10]}{folds}. All other scores are from the test "
        "span, "
        f"{spans['test'][:10]} to {spans['end'][:10]}: {run.analysis['origins']:,} origins and "
        f"{run.analysis['scored']:,} values. {run.analysis['mape_objection'] or ''}"
    )
    further = board.filter(["model", "champion", "mse", "scaled_mse", "smape", "width_80", "width_95"])
    return [
        Block(text=text, table=board.filter(_MAIN), wide=True),
        Block("Further metrics", table=further, folded=True),
        *remarks(run),
    ]


def remarks(run: Results) -> list[Block]:
    """What failed, and what was noted."""
    failures = [Block("What failed", facts=run.failures, wide=True)] if run.failures else []
    more = len(run.notes) - MOST_NOTES
    notes = [*run.notes[:MOST_NOTES], *([f"{MANIFEST} has {more:,} more notes."] if more > 0 else [])]
    return failures + [Block(text=note, wide=True) for note in notes]


def forecast(run: Results) -> list[Block]:
    """The champion's forecast beyond the data."""
    if (table := run.forecast) is None:
        return []
    blocks = [
        Block(
            text="The champion, refitted on all the data.",
            figure=fan(table, run.analysis["recent"], run.analysis["target"]),
            wide=True,
        ),
        Block("Values", table=table.drop(columns=["model", "origin"]), folded=True),
    ]
    if (daily := run.optional_table("daily")) is not None:
        blocks.append(Block("Daily mean, peak and energy", table=daily, folded=True))
    return blocks


def backtest(run: Results) -> list[Block]:
    """The champion's forecasts of the test span."""
    rows, horizon, stride = (
        run.backtest[run.backtest["model"] == run.champion],
        run.settings["horizon"],
        run.settings["stride"],
    )
    latest = (rows[rows["step"] <= stride] if stride < horizon else rows).tail(MOST_POINTS)
    traces = [
        *charts.band("80%", latest["time"], latest["lower_80"], latest["upper_80"], 0.15),
        charts.line("actual", latest["time"], latest["actual"], charts.INK),
        charts.line("1 step ahead" if stride == 1 else run.champion, latest["time"], latest["forecast"], charts.ACCENT),
    ]
    if stride == 1 < horizon:
        furthest = rows[rows["step"] == horizon].tail(MOST_POINTS)
        traces.append(charts.line(f"{horizon} steps ahead", furthest["time"], furthest["forecast"], "#e08a00"))
    view = (
        {"rangeslider": {"thickness": 0.1}, "range": [traces[0]["x"][-500:][0], traces[0]["x"][-1]]}
        if len(latest) > 500
        else {}
    )
    shapes = shading(run, traces[0]["x"])
    text = (
        "The champion's forecasts against what happened."
        + " Drag the strip below to move through the test span." * bool(view)
    )
    blocks = [
        Block(
            text=text,
            figure=charts.figure(traces, y=run.analysis["target"], height=380, xaxis=view, shapes=shapes),
            wide=True,
        )
    ]
    return blocks + _by_step(run) if horizon > 1 else blocks


def _by_step(run: Results) -> list[Block]:
    width = -(-run.settings["horizon"] // MOST_STEPS)
    steps = run.steps.assign(step=(run.steps["step"] - 1) // width * width + 1).groupby(["model", "step"]).mean()
    names = list(dict.fromkeys([run.champion, *run.leaderboard["model"]]))
    shown = [*names[: LINES_SHOWN - 1], *rivals_of(run), better_baseline(run)]
    errors = [
        charts.line(name, steps.loc[name].index, steps.loc[name, "mae"], visible=name in shown or "legendonly")
        for name in dict.fromkeys([*shown, *names[:8]])
    ]
    champion = steps.loc[run.champion]
    covered = [charts.line(f"{level}% interval", champion.index, champion[f"coverage_{level}"]) for level in (80, 95)]
    return [
        Block("Error by step", figure=charts.figure(errors, "step", "MAE")),
        Block("The champion's coverage by step", figure=charts.figure(covered, "step", "% of actuals inside")),
    ]


def significance(run: Results) -> list[Block]:
    """Whether the champion differs from the others."""
    field, tests = run.analysis["field_tests"], run.analysis["diebold_mariano"]
    rows = [
        {
            "model": name,
            "champion": name == run.champion,
            "Against the champion": tests.get(name, {}).get("verdict", ""),
        }
        | {"p": tests.get(name, {}).get("p")}
        | field.get("models", {}).get(name, {})
        for name in run.leaderboard["model"]
    ]
    text = (
        "The verdict rests on the Diebold-Mariano test of absolute errors at 5%, corrected for overlapping horizons "
        "and, by Holm's method, for the number of models. The other tests take blocks of origins as independent. "
        "Tukey and Scott-Knott pool all models' variance, so one poor model blunts them."
    )
    facts = {
        title: f"{number(field[key]['statistic'])}, p {cell(field[key]['p'], 'p')}, over {field['blocks']} blocks"
        for key, title in (("anova", "ANOVA"), ("friedman", "Friedman"))
        if field
    }
    return [Block(text=text, table=pd.DataFrame(rows).astype({"p": float}), facts=facts, wide=True)]


def calendar(run: Results) -> list[Block]:
    """The champion's errors by day type, month and hour."""
    if not (found := run.analysis["breakdown"]):
        return []
    unit, blocks = "%" if found["relative"] else run.analysis["target"], []
    for title, groups in found["groups"].items():
        table = pd.DataFrame(groups).T
        bars = charts.columns(table.index, {"mean absolute error": table["error"], "bias": table["bias"]}, "", unit)
        blocks.append(Block(f"By {title}", figure=bars))
    if found["daily"]:
        table = pd.DataFrame.from_dict(found["daily"], orient="index").rename_axis("Figure").reset_index()
        blocks.append(Block("Daily figures", f"Error and bias in {unit}. A positive bias means too high.", table=table))
    return blocks
