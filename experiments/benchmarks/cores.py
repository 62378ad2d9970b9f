"""What a second core buys a whole run, from the command line and with its imports, beside release 0.3."""

import hashlib
import subprocess
import sys
from pathlib import Path

import pandas as pd

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

from experiments.meters import stopwatch
from experiments.recording import ROOT, benchmark
from experiments.releases import last_release

RELEASE, TASK, ROUNDS = "a19714a", "load-southeast", 3
OURS, EARLIER = "this release", "0.3"
YEAR = ["--country", "BR", "--test-start", "2019-01-01"]
CASES = {
    "standard": (["--effort", "standard", *YEAR], [(OURS, 1), (OURS, None)]),
    "quick": (["--effort", "quick", *YEAR], [(OURS, 1), (OURS, None), (EARLIER, 1), (EARLIER, None)]),
    "two months, quick": (["--effort", "quick", "--end", "2016-02-29"], [(OURS, 1), (OURS, None)]),
    "two months, one ridge": (
        ["--models", "ridge", "--effort", "quick", "--end", "2016-02-29"],
        [(OURS, 1), (OURS, None)],
    ),
}
"""The flags, and who runs with how many workers. None is the default, which is one for each core."""


def timed(code, file, flags, workers, out):
    command = [sys.executable, "-m", "evoforecast", "run", file, "--horizon", "24", *flags, "--out", out]
    command += ["--workers", str(workers)] if workers else []
    seconds, _ = stopwatch(subprocess.run, command, cwd=code, check=True, capture_output=True)
    board = pd.read_csv(out / "leaderboard.csv")
    backtest = hashlib.sha256((out / "backtest.csv").read_bytes()).hexdigest()[:8]
    return {"seconds": seconds, "mae": board.mae[board.champion].item(), "backtest": backtest}


def measure(lab):
    codes, rows = {OURS: ROOT, EARLIER: last_release(lab, TASK, RELEASE)}, []
    with lab.afresh() as fresh:
        file = fresh.runs / "load.csv"
        pd.read_csv(lab.task_file(TASK), dtype=str)[["time", "y"]].to_csv(file, index=False)
        for name, code in codes.items():
            timed(code, file, CASES["two months, quick"][0], 1, fresh.runs / name)
        # The contestants take turns, so that a slow spell of the machine falls on all of them.
        for _ in range(ROUNDS):
            for case, (flags, contestants) in CASES.items():
                for name, workers in contestants:
                    found = timed(codes[name], file, flags, workers, fresh.runs / str(len(rows)))
                    rows.append({"run": case, "release": name, "workers": workers or "default"} | found)
    return {"scores": pd.DataFrame(rows)}


def describe(page, scores):
    seconds = scores.pivot_table("seconds", ["run", "release"], "workers", "median", sort=False)
    seconds.columns = ["one worker", "default"]
    table = seconds.assign(**{"default over one": seconds["default"] / seconds["one worker"]})
    same = scores.groupby(["run", "release"]).backtest.nunique() == 1
    quick, errors = seconds.loc["quick"], scores[scores.run == "quick"].groupby("release").mae.first()
    page.text(
        "# A second core",
        f"Seconds of `evoforecast run` on {TASK} without its temperature, from the start of Python to its exit: "
        f"medians of {ROUNDS} rounds. The default is a worker for each core.",
    )
    page.table(table.assign(**{"same backtest": same}).reset_index().set_index("run"))
    page.text(
        f"By default, `quick` takes {quick.default[OURS] / quick.default[EARLIER]:.2f} of release 0.3's time, and "
        f"{quick.default[OURS] / quick.loc[EARLIER].min():.2f} of its time on whichever number of workers suits it. "
        "It does less work: for one sub-daily series it leaves the boosted trees out, and networks learn from at most "
        f"20,000 rows. Its test MAE here is {errors[OURS]:.1f}, against {errors[EARLIER]:.1f}. That rule was chosen "
        "on the training tasks.",
    )


if __name__ == "__main__":
    benchmark(__file__, __doc__, measure, describe)
