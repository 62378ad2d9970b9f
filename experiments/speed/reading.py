"""Reading a tidy CSV, against pandas and at ten times the rows."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd

ROWS = (1_000_000, 10_000_000)
CALLS = {"pandas": "pandas.read_csv(path, parse_dates=['time'])", "evoforecast": "evoforecast.api.data.read(path)"}
PROBE = """
import re, sys, timeit, pandas, evoforecast.api.data
peak = lambda: int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) / 1e6
path, before = sys.argv[1], peak()
first, gigabytes = timeit.timeit(lambda: {0}, number=1), peak() - before
print([min(first, timeit.timeit(lambda: {0}, number=1)), gigabytes])
"""


def measure(lab):
    from pyarrow import csv, table

    rows = []
    with lab.afresh() as fresh:
        for count in ROWS:
            times = pd.date_range("2000", periods=count, freq="min", unit="s")
            csv.write_csv(
                table({"time": times, "load": np.random.default_rng(0).normal(3e4, 3e3, count).round(2)}),
                fresh.runs / "a.csv",
            )
            for reader, call in CALLS.items():
                seconds, gigabytes = json.loads(
                    subprocess.check_output([sys.executable, "-c", PROBE.format(call), fresh.runs / "a.csv"])
                )
                rows.append({"reader": reader, "rows": count, "duration, s": seconds, "added memory, GB": gigabytes})
    return rows


def describe(page, scores):
    table = scores.set_index(["reader", "rows"])
    over = (table.loc["evoforecast"] / table.loc["pandas"]).iloc[0, 0]
    growth = table.loc["evoforecast"].iloc[1] / table.loc["evoforecast"].iloc[0]
    page.text(
        "## Reading",
        "A generated CSV of minutes and values. Each reader runs in a fresh process; the faster of two readings "
        "counts.",
    )
    page.table(scores)
    page.text(
        f"{ROWS[0]:,} rows take {over:.2f} times as long as `pandas.read_csv` with date parsing. Ten times the rows "
        f"take {growth.iloc[0]:.1f} times the time and {growth.iloc[1]:.1f} times the memory."
    )
    page.bars("reading", "seconds", table["duration, s"].unstack(0))
