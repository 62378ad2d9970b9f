"""Method B: finding and repairing injected faults in hourly load, and what that does to forecasts."""

import time
from pathlib import Path

import numpy as np
import pandas as pd

import evoforecast
from experiments.b_outlier_repair import faults

EXPERIMENT = Path(__file__).with_name("load.toml")
PUBLISHED = {"spike_error": 6.7, "run_error": 9.3}
_TITLES = {
    "found": "Found %",
    "false_flags": "Others flagged %",
    "spike_error": "Spike error %",
    "run_error": "Run error %",
}


def judge(true: pd.DataFrame, seed: int, workers: int | None = None):
    """For each method: its scores, and the untouched points that it flagged."""
    y = true["y"].to_numpy()
    faulty, kinds = faults.inject(y, seed)

    def ours(preset):
        cleaned = evoforecast.clean(true.assign(y=faulty), preset=preset, workers=workers)
        return cleaned["value"].to_numpy(), (cleaned["flag"] != "").to_numpy()

    methods = {
        "default": lambda: ours(None),
        "published": lambda: ours("published"),
        "Hampel filter": lambda: faults.hampel(faulty),
        "weekly profile, told where": lambda: faults.along_profile(faulty, kinds != ""),
    }
    others = (kinds == "") & np.isfinite(y)
    for method, apply in methods.items():
        start = time.perf_counter()
        values, flags = apply()
        scores = {"method": method, "found": 100 * flags[kinds != ""].mean(), "false_flags": 100 * flags[others].mean()}
        scores |= {
            f"{kind}_error": 100 * np.abs(values[kinds == kind] / y[kinds == kind] - 1).mean()
            for kind in ("spike", "run")
        }
        rows = flags & others
        flagged = pd.DataFrame({"time": true["time"][rows], "departure": 100 * (y[rows] / values[rows] - 1)})
        yield scores | {"seconds": time.perf_counter() - start}, flagged


def _effect(lab, true: pd.DataFrame):
    """Forecasts are scored against the true load, also where a fault has replaced it."""
    for injected, y in ((False, true["y"]), (True, faults.inject(true["y"].to_numpy(), 0)[0])):
        for clean in [injected] if lab.toy else [False, True]:
            settings = {
                "horizon": 24,
                "country": "BR",
                "models": ["linear", "mlp"][: 1 if lab.toy else 2],
                "clean": clean,
            }
            run = evoforecast.run(
                true.assign(y=y),
                out=lab.runs / f"faults-{injected}-clean-{clean}",
                workers=1 if lab.toy else None,
                **settings,
            )
            rows = run.backtest.merge(true, on="time")
            for model, mae in (rows.forecast - rows.y).abs().groupby(rows.model).mean().drop("naive").items():
                yield {"model": model, "faults": injected, "clean": clean, "mae": mae}


def measure(lab):
    def load(subsystem):
        frame = evoforecast.read(EXPERIMENT, data_folder=lab.data, where={"id_subsistema": subsystem})
        return frame.set_axis(["time", "y"], axis=1).head(1200 if lab.toy else None)

    scores, flags = [], []
    for seed, subsystem in enumerate(["SE"] if lab.toy else ["SE", "S", "NE", "N"]):
        for row, flagged in judge(load(subsystem), seed, 1 if lab.toy else None):
            scores.append({"subsystem": subsystem} | row)
            flags += [flagged.assign(subsystem=subsystem)] * (row["method"] == "default")
    return {"scores": pd.DataFrame(scores), "flags": pd.concat(flags), "effect": pd.DataFrame(_effect(lab, load("SE")))}


def describe(page, scores, flags, effect):
    zeros = faults.RUNS * faults.RUN_LENGTH
    page.text(
        "# Method B: outlier detection and repair",
        f"ONS hourly load from January 2005, with {faults.SPIKES} spikes and {faults.RUNS} runs of "
        f"{faults.RUN_LENGTH} zeros injected into each subsystem. Repair errors are means over all injected faults, "
        "found or not. The study, on private data, found every fault and reports errors of "
        f"{PUBLISHED['spike_error']}% on spikes and {PUBLISHED['run_error']}% on a run; it had a clean training set, "
        "which no method gets here.",
    )
    page.table(scores.rename(columns=_TITLES))
    page.text(
        f"*Found* flatters: {zeros} of the {zeros + faults.SPIKES} faulty values are zeros, so a rule that flags zeros "
        f"and nothing else would score {zeros / (zeros + faults.SPIKES):.0%}. The spikes are 15-80% of the load.",
        "The figures are not blind: the smallest fault that tuning injects was raised after a first measurement on "
        "these hours, and checked on earlier years.",
    )
    page.bars(
        "repair",
        "repair error on spikes, %",
        scores.pivot_table("spike_error", "subsystem", "method", sort=False),
        logx=True,
    )
    page.text(
        "## Points flagged that were not injected",
        "All count as false flags above, though deep drops are real blackouts or faults in the source.",
    )
    page.table(flags[["subsystem", "time", "departure"]].rename(columns={"departure": "Departure from the repair, %"}))
    page.text(
        "## Effect on day-ahead forecasts",
        "Test MAE (MW) in the Southeast against the true load, without and with `--clean`.",
    )
    cases = effect.faults.map({False: "as published", True: "with faults"}) + effect.clean.map(
        {False: "", True: ", cleaned"}
    )
    page.table(effect.assign(case=cases).pivot_table("mae", "model", "case"))
