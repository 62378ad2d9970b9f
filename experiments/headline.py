"""Write the headline table from the stored scores, to its page and into the README."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import gmean

from evoforecast._utils.wording import number
from experiments.benchmarks import accuracy, large_panels, wide
from experiments.benchmarks.searchers import OURS, with_interval
from experiments.page import Page, spread
from experiments.recording import ROOT, arguments
from experiments.tasks import TIMED

SOURCES = ("wide", "pretrained", "covariates", "large-panels", "accuracy", "other-tools", "searchers", "tables")
TITLES = {
    "load-southeast": "Hourly load, Brazil's Southeast",
    "price-np": "Hourly price, Nord Pool",
    "price-de": "Hourly price, Germany 2016-17",
    "price-de-2024": "Hourly price, Germany 2024",
    "solar-farm": "Hourly solar power",
    "wind-petrolina": "Daily wind speed",
}
README_TABLE = re.compile(r"(?<=<!-- headline -->\n).*?(?=<!-- end of headline -->)", re.DOTALL)


def long_series(page: Page) -> list[tuple]:
    champions = page.scores_of("accuracy").query("champion")
    ours = champions[champions.effort == "standard"].groupby("task").mae.agg(spread)
    others = page.scores_of("other-tools").pivot_table("mae", "task", "tool")
    rows = [
        (title, "MAE", ours[task], f"{others.loc[task].idxmin()} {number(others.loc[task].min())}")
        for task, title in TITLES.items()
    ]
    seconds = champions[champions.task == TIMED].groupby("effort").seconds.mean()
    quick = f"at quick effort {seconds['quick']:.0f}"
    return [*rows, ("A whole run on four years of hours", "seconds on two cores", f"{seconds['standard']:.0f}", quick)]


def many_kinds(page: Page) -> list[tuple]:
    ratios = wide.ratios(page.scores_of("wide"), page.scores_of("wide", "peers"))
    checks = ratios.query("role == 'check'").ratio
    losses = page.scores_of("pretrained").pivot_table("pinball", "task", "run")
    rows = [(f"{len(checks)} energy tasks of many kinds", "MASE over the best simple peer's", *_with_losses(checks))]
    for run, title in (("without", "Ten tasks later than Chronos-2"), ("with", "The same, with it as a member")):
        rows.append((title, "pinball loss over Chronos-2's", *_with_losses(losses[run] / losses["Chronos-2"])))
    fev = page.scores_of("accuracy", "fev").evoforecast / np.min(list(accuracy.FEV_PUBLISHED.values()), axis=0)
    fev = pd.concat([fev, ratios.over_published.filter(like="fev-")])
    each = ", ".join(f"{ratio:.2f}" for ratio in fev)
    return [*rows, ("Five tasks of fev-bench", "quantile loss over a published best", each, _with_losses(fev)[1])]


def _with_losses(ratios: pd.Series) -> tuple[str, str]:
    return f"{gmean(ratios):.3f}", f"loses {(ratios > 1).sum()} of {len(ratios)}"


def contests(page: Page) -> list[tuple]:
    wind = page.scores_of("large-panels").set_index("task").ours["wind-farms"]
    return [
        ("GEFCom2014's wind farms", "pinball loss", number(wind), f"loses to its winner's {large_panels.GEFCOM_WINNER}")
    ]


def evolution(page: Page) -> list[tuple]:
    """What evolution adds to a forecast, each as the error with it over that with a simpler way."""
    zones = page.scores_of("covariates").pivot_table("mae", "zone", "given")
    others = {
        "own forecasts": "a zone's own covariates",
        "random search": "random search",
        "own and the ridge's sum": "a ridge regression's sum",
    }
    rows = [
        ("Choosing among 109 covariates", title, gmean(zones.evolved / zones[name])) for name, title in others.items()
    ]
    checks = page.scores_of("wide").query("role == 'check'").pivot_table("mase", "task", "portfolio")
    rows.append(("The evolved portfolio", "one picked from random genomes", gmean(checks.evolved / checks.random)))
    effects = page.scores_of("accuracy").query("champion and effort == 'standard' and task in @TITLES").search_effect
    rows.append(("Searching one series' settings", "no search", gmean(1 + effects)))
    effects = page.scores_of("large-panels")["effect of the search, %"]
    rows.append(("Searching a large panel's", "no search", gmean(1 + effects / 100)))
    return [(what, beside, f"{ratio:.3f}") for what, beside, ratio in rows]


def searches(page: Page) -> list[tuple]:
    problems, grids = page.scores_of("searchers").query("held_out"), page.scores_of("tables")
    titles = {"Six general problems": problems, "Ten tables of real trainings": grids.replace({"tpe": "TPE"})}
    return [
        (title, budget, *(with_interval(rows, method, "TPE") for method in (OURS, "no screening")))
        for title, scores in titles.items()
        for budget, rows in scores.groupby("budget")
    ]


def tables(results: Path) -> str:
    """The tables as Markdown, from the stored scores."""
    page = Page(results / "headline")
    page.text(
        "**Forecasts.** Test scores at default effort; lower is better. "
        "Beside each MAE is the best of five other tools."
    )
    rows = [*many_kinds(page), *contests(page), *long_series(page)]
    page.table(pd.DataFrame(rows, columns=["Benchmark", "Score", "evoforecast", "Beside"]))
    page.text("**What evolution adds to them.** The error with it, over that with a simpler way. At 1 it adds nothing.")
    page.table(pd.DataFrame(evolution(page), columns=["Evolution in", "Against", "Ratio"]))
    page.text(
        "**The searcher.** The chance that it ends with a lower score than Optuna's TPE, with a 95% interval over "
        "seeds. Even odds are 0.5. Its lead comes from screening children with a Gaussian process."
    )
    page.table(pd.DataFrame(searches(page), columns=["Problems", "Trials", "Chance", "Without screening"]))
    return page.markdown


def write_page(results: Path) -> None:
    page = Page(results / "headline")
    page.folder.mkdir(exist_ok=True)
    page.text(
        "# Headline figures",
        tables(results).strip(),
        "**Every forecasting task here was seen during development.** The portfolio was evolved on other tasks, and "
        "defaults were chosen on spans before the test spans, but with earlier test figures known. Only the six "
        "general search problems were held out.",
        "## Provenance",
        "A range in brackets is over seeds, and a figure without one has one seed. Generated by "
        "`python -m experiments.headline` from these pages, which have the methods.",
    )
    made = {name: page.provenance_of(name) for name in SOURCES}
    sources = [
        {"Page": f"[{name}](../{name}/README.md)", "Version": one["versions"]["evoforecast"], "Commit": one["commit"]}
        for name, one in made.items()
    ]
    page.table(pd.DataFrame(sources))
    page.write()


def main() -> None:
    options = arguments(__doc__).parse_args()
    write_page(options.results)
    if options.results.resolve() == ROOT / "results":
        readme = ROOT / "README.md"
        readme.write_text(
            README_TABLE.sub(lambda _: f"\n{tables(options.results)}\n", readme.read_text("utf-8")), "utf-8"
        )


if __name__ == "__main__":
    main()
