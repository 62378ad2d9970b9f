"""How the champion compares with someone else's forecast."""

import numpy as np
import pandas as pd

from evoforecast._utils.html import charts
from evoforecast._utils.html.blocks import Block
from evoforecast._utils.settings import Json
from evoforecast._utils.wording import listed, number
from evoforecast.data.series import runs
from evoforecast.runs.results import Results

_TESTS = {
    "worse": "That lead is real.",
    "better": "That gap is real.",
    "tied": "That difference could be chance.",
    "untested": "The test span is too short to tell whether that is real.",
}


def rivals_of(run: Results) -> Json:
    """Return the comparison with each rival, by its name. Separate series each have their own."""
    return {} if run.series and not run.is_pooled else run.analysis.get("rivals", {})


def _headline(name: str, found: Json) -> str:
    if not found["mae"]:
        return f"The forecast '{name}' has no error at all, so it can hardly have been made in advance."
    change = 100 * (found["champion_mae"] / found["mae"] - 1)
    outcome = f"beats '{name}': its error is {-change:.1f}% lower"
    if change >= 0:
        outcome = f"does not beat '{name}': its error is {change:.1f}% higher"
    return f"The champion {outcome}."


def _hours(groups: Json) -> str:
    hours = [int(label[:2]) for label in groups]
    wins = np.array([errors["champion"] < errors["rival"] for errors in groups.values()])
    if wins.all() or not wins.any():
        return "at every hour" if wins.all() else "at no hour"
    return listed([f"from {hours[start]:02}:00 to {hours[stop - 1] + 1:02}:00" for start, stop in runs(wins)])


def _days(groups: Json) -> str:
    won = [label for label, errors in groups.items() if errors["champion"] < errors["rival"]]
    return "on every kind of day" if len(won) == len(groups) else f"on {listed(won)}" if won else "on no kind of day"


def rival_verdict(run: Results) -> list[str]:
    """Return by how much the champion beats each rival, whether that is real, and when it wins."""
    sentences = []
    for name, found in rivals_of(run).items():
        sentences += [
            _headline(name, found),
            f"On the {found['values']:,} test values that both have, it is off by {number(found['champion_mae'])} on "
            f"average, against {number(found['mae'])}. {_TESTS[found['test']['verdict']]}",
        ]
        forms = {"hour": _hours, "kind of day": _days}
        places = [form(found["groups"][title]) for title, form in forms.items() if title in found["groups"]]
        if found["series"] > 1:
            places.append(f"on {found['series_won']:,} of {found['series']:,} series")
        if places:
            sentences.append(f"It wins {', and '.join(places)}.")
    return sentences


def separate_rival_verdict(run: Results) -> list[str]:
    """Return on how many of a run's separate series the champion beats each rival."""
    rows = [
        {"rival": name, "wins": found["champion_mae"] < found["mae"], "is_real": found["test"]["verdict"] == "worse"}
        for part in run.series.values()
        for name, found in rivals_of(part).items()
    ]
    return [
        f"The champions beat '{name}' on {group['wins'].sum()} of {len(group)} series, and on "
        f"{group['is_real'].sum()} that lead is real."
        for name, group in (pd.DataFrame(rows).groupby("rival") if rows else ())
    ]


def against_rivals(run: Results) -> list[Block]:
    """Return the champion's and each rival's error by hour and by kind of day."""
    blocks = []
    for name, found in rivals_of(run).items():
        for title, groups in found["groups"].items():
            table = pd.DataFrame(groups).T
            bars = {"champion": table["champion"], charts.text(name): table["rival"]}
            blocks.append(Block(f"Against {name}, by {title}", figure=charts.columns(table.index, bars, "", "MAE")))
    return blocks
