"""The views of a search, for a page of its own and for a run's report."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from evoforecast._utils.html import charts
from evoforecast._utils.html.blocks import Block, write_page
from evoforecast._utils.html.formatting import spelt
from evoforecast._utils.settings import Json
from evoforecast._utils.wording import number
from evoforecast.search.trials import Trial

LOGARITHMIC_RATIO = 50


def _score_axis(scores: Sequence[float]) -> Json:
    """One wild score must not flatten the rest."""
    low, high = min(scores), float(np.quantile(scores, 0.9))
    return (
        {"range": [low - 0.08 * (high - low), high + 0.3 * (high - low)]}
        if max(scores) > 3 * high - 2 * low > low
        else {}
    )


def _progress(summary: Json, title: str, score: str) -> Block:
    trials, scores = summary["progress"]["trial"], summary["progress"]["score"]
    traces = [
        charts.points("trial", trials, scores, charts.FAINT),
        charts.line(
            "best so far",
            trials,
            np.minimum.accumulate(scores),
            line={"shape": "hv", "color": charts.ACCENT},
            mode="lines",
        ),
    ]
    text = f"{summary['trials']:,} trials, of which {summary['failed']} failed. Lower is better."
    text += " Only the fully trained ones are drawn." * (len(trials) + summary["failed"] < summary["trials"])
    return Block(title, text, charts.figure(traces, "trial", score, 280, yaxis=_score_axis(scores)))


def _against_setting(name: str, values: list[float | str | None], scores: list[float], title: str, score: str) -> Block:
    numbers = [value for value in values if isinstance(value, int | float)]
    wide = bool(numbers) and 0 < LOGARITHMIC_RATIO * min(numbers) < max(numbers)
    axis = {"type": "log", "dtick": 1} if wide else {} if numbers else {"type": "category"}
    points = charts.points(name, values, scores, charts.ACCENT)
    return Block(title, figure=charts.figure([points], name, score, 240, xaxis=axis, yaxis=_score_axis(scores)))


def _front(summary: Json, title: str, names: Sequence[str]) -> Iterator[Block]:
    every, front = np.array(summary["all_scores"]), np.array([trial["scores"] for trial in summary["front"]])
    traces = [
        charts.points("trial", every[:, 1], every[:, 0], charts.FAINT),
        charts.line(
            "Pareto front",
            front[:, 1],
            front[:, 0],
            charts.ACCENT,
            mode="lines+markers" if every.shape[1] == 2 else "markers",
        ),
    ]
    text = "No other trial beats those on the front in one respect without losing in another."
    yield Block(title, text, charts.figure(traces, names[1], names[0], 280, yaxis=_score_axis(every[:, 0].tolist())))
    settings = {", ".join(map(number, trial["scores"])): spelt(trial["settings"]) for trial in summary["front"]}
    yield Block(f"{title}, and its settings", facts=settings, folded=True)


def generations_figure(generations: list[dict[str, float]], score: str) -> charts.Figure:
    """Return the best and the mean score of each generation, and the diversity on an axis of its own."""
    table = pd.DataFrame(generations)
    traces = [charts.line(name, table["generation"], table[name]) for name in ("best", "mean")]
    style = {"dash": "dot", "color": charts.INK, "width": 1.4}
    traces.append(charts.line("diversity", table["generation"], table["diversity"], yaxis="y2", line=style))
    beside: Json = {
        "overlaying": "y",
        "tickmode": "auto",
        "side": "right",
        "title": {"text": "share of bits that differ"},
    }
    beside |= {"rangemode": "tozero", "showgrid": False, "automargin": True}
    return charts.figure(
        traces, "generation", score, 280, yaxis=_score_axis([*table["best"], *table["mean"]]), yaxis2=beside
    )


def search_blocks(summary: Json, prefix: str = "", scores: Sequence[str] = ("score", "score 2")) -> Iterator[Block]:
    """Progress, any Pareto front, the importance of each setting, and score against setting."""
    if summary["progress"]["trial"]:
        yield _progress(summary, f"{prefix}Progress", scores[0])
    if len(generations := summary["generations"]) > 1 and "diversity" in generations[0]:
        yield Block(f"{prefix}Fitness and diversity", figure=generations_figure(generations, scores[0]))
    if summary["importance"]:
        yield Block(
            f"{prefix}Importance of each setting", figure=charts.ranking(summary["importance"], "share", most=8)
        )
    if "front" in summary:
        yield from _front(summary, f"{prefix}Pareto front", scores)
    for name, values in summary["settings"].items():
        yield _against_setting(name, values, summary["scores"], f"{prefix}Score against {name}", scores[0])


def write_search_page(path: Path, best: Trial, summary: Json, trials: pd.DataFrame) -> None:
    """Write the page of one search."""
    verdict = [f"The best of {len(trials):,} trials scored {number(best.score)}.", spelt(best.settings)[:600]]
    ranked = trials.drop(columns="chromosome", errors="ignore").sort_values(
        ["budget", "score"], ascending=[False, True]
    )
    sections = {
        "The search": list(search_blocks(summary)),
        "Trials": [Block("The best first", table=ranked, folded=True)],
    }
    write_page(path, "Search", verdict, sections)
