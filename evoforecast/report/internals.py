"""The sections on what the search found, what went in, and how the run was made."""

from collections.abc import Iterator

import pandas as pd

from evoforecast._utils.html import charts
from evoforecast._utils.html.blocks import Block
from evoforecast._utils.html.formatting import cell, spelt
from evoforecast._utils.settings import Json
from evoforecast._utils.wording import number
from evoforecast.runs.results import Results
from evoforecast.search.page import search_blocks

_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


def committees(run: Results) -> list[Block]:
    """Each committee's weights, and how alike the members' errors are."""
    blocks = []
    for name, parts in run.analysis["committees"].items():
        common = parts["any"]
        days = {_WEEKDAYS[int(day)]: ", ".join(part["members"][:12]) for day, part in parts.items() if day != "any"}
        if common["weights"] and not days:
            blocks.append(
                Block(
                    name, figure=charts.ranking(dict(zip(common["members"], common["weights"], strict=True)), "weight")
                )
            )
        else:
            how = "Members are chosen for each weekday." if days else "An MLP combines its members."
            blocks.append(Block(name, how, facts=days or {"members": ", ".join(common["members"])}))
    if shares := run.analysis.get("mixed_in"):
        text = "The weights of members' own quantiles at the end of validation. They go on to follow recent losses."
        blocks.append(Block(f"Mixed into {run.champion}", text, charts.ranking(shares, "weight")))
    correlation = run.analysis["error_correlation"]
    text = "Members whose validation errors are less alike gain more from being combined."
    return (
        [*blocks, Block("Correlation of errors", text, charts.heat_map(correlation["models"], correlation["matrix"]))]
        if blocks
        else []
    )


def _architecture(network: Json) -> str:
    kind = "LSTM" if network["kind"] == "lstm" else "dense"
    layers = [
        f"{kind} {units}" + f" (dropout {rate:.0%})" * bool(rate)
        for units, rate in zip(network["units"], network["dropout"], strict=True)
    ]
    path = " → ".join(
        [f"{network['inputs']} inputs", *layers, f"{network['outputs']} output{'s' * (network['outputs'] > 1)}"]
    )
    return f"{path}; {network['activation']}" + ", with a linear skip path" * network["skip"] + "."


def _model_blocks(name: str, model: Json) -> Iterator[Block]:
    if model.get("loss"):
        losses = charts.curves({"training": model["loss"], "validation": model["validation_loss"]}, "epoch", "loss")
        yield Block(f"{name}: architecture and loss", _architecture(model["network"]), losses)
    if "formula" in model:
        first = f"The first of {model['groups']} formulas, " if model["groups"] > 1 else "The formula, "
        yield Block(f"{name}: formula", first + "on scaled inputs.", facts={"forecast": model["formula"]})
    if "importance" in model:
        yield Block(f"{name}: importance of inputs", figure=charts.ranking(model["importance"], "share of the gain"))
    if model.get("out_of_bag"):
        errors = [error * (100 if model["relative"] else 1) for error in model["out_of_bag"]]
        yield Block(
            f"{name}: out-of-bag error",
            figure=charts.curves({"error": errors}, "trees", "%" if model["relative"] else "MAE", 8),
        )
    if arima := model.get("arima"):
        tests = {"dickey_fuller_p": "Dickey-Fuller p", "ljung_box_p": "Ljung-Box p", "jarque_bera_p": "Jarque-Bera p"}
        facts = {"order": tuple(arima["order"])} | {title: cell(arima.get(key), "p") for key, title in tests.items()}
        lags = arima.get("residual_autocorrelation")
        bars = charts.columns(range(1, len(lags) + 1), {"residuals": lags}, "lag", "autocorrelation") if lags else None
        yield Block(f"{name}: residual diagnostics", figure=bars, facts=facts)


def _search_blocks(name: str, search: Json) -> Iterator[Block]:
    fitness = search["fitness"].upper().replace("RELATIVE_", "weighted ")
    if "progress" in search:
        yield from search_blocks(search, f"{name}: ", (fitness, "weights"))
    elif len(search["generations"]) > 1:  # Run format 1 kept no more than this.
        history = pd.DataFrame(search["generations"])[["best", "mean"]]
        yield Block(f"{name}: fitness by generation", figure=charts.curves(history, "generation", fitness))


def _gains(run: Results) -> list[Block]:
    models = run.analysis["models"]
    rows = [
        {
            "model": name,
            "Starting point": gain["start"],
            "Best finalist": gain["best"],
            "With its finalists averaged": gain["model"],
        }
        | {"Gain %": 100 * (1 - gain["model"] / gain["start"])}
        for name, model in models.items()
        if (gain := model.get("gain")) and gain["start"]
    ]
    text = "Fitness on the validation span, where the search chose, so the gain on the test span is usually smaller."
    formulas = {name: "; ".join(model["derived"]) for name, model in models.items() if model.get("derived")}
    blocks = [Block("What the search gained", text, table=pd.DataFrame(rows), wide=True)] if rows else []
    return blocks + ([Block("Derived covariates that it built", facts=formulas, wide=True)] if formulas else [])


def searches(run: Results) -> list[Block]:
    """How each search went."""
    found = {name: model["search"] for name, model in run.analysis["models"].items() if "search" in model}
    return _gains(run) + [block for name, search in found.items() for block in _search_blocks(name, search)]


def models(run: Results) -> list[Block]:
    """What each model has become."""
    details = {
        name: run.analysis["models"][name]
        for name in run.leaderboard["model"].unique()
        if name in run.analysis["models"]
    }
    settings = {name: spelt(model["settings"]) for name, model in details.items() if model.get("settings")}
    blocks = [block for name, model in details.items() for block in _model_blocks(name, model)]
    return [*blocks, Block("Chosen settings", facts=settings, folded=True)]


def data(run: Results) -> list[Block]:
    """The data before the test span."""
    found = run.analysis["data"]
    table = (
        pd.DataFrame.from_dict(found["statistics"], orient="index").astype(float).astype({"count": int, "missing": int})
    )
    blocks = [
        Block(text="Everything before the test span.", table=table.rename_axis("Column").reset_index(), wide=True)
    ]
    if found["autocorrelation"]:
        blocks.append(
            Block("Autocorrelation", figure=charts.curves({"target": found["autocorrelation"]}, "lag", "correlation"))
        )
    if found["anova_f"]:
        blocks.append(
            Block(
                "Inputs by ANOVA F", figure=charts.ranking(found["anova_f"], "F for the next value", logarithmic=True)
            )
        )
    if len(found["scatter"]) > 1:
        blocks.append(Block("Scatter matrix", figure=charts.scatter_matrix(found["scatter"])))
    return blocks


def provenance(run: Results) -> list[Block]:
    """What the run was made from, and on."""
    manifest = run.manifest
    facts = {
        "Files": ", ".join(manifest["files"]) or "a DataFrame",
        "Reading": " ".join(manifest["reading_notes"]),
        "Settings": spelt({key: value for key, value in run.settings.items() if value or value == 0}),
        "Seconds": number(manifest["seconds"]),
        "Hardware": spelt(manifest["hardware"]),
        "Versions": spelt(manifest["versions"]),
    }
    return [Block(facts=facts, wide=True)]
