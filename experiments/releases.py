"""Whole runs in a process of their own, by this code or by an earlier release, as a user would time them."""

import json
import subprocess
import sys
from pathlib import Path

import evoforecast
from experiments.meters import peak_memory, stopwatch
from experiments.recording import ROOT

LAST_RELEASE = "a19714a"
_CALL = "import json, sys, evoforecast; evoforecast.run(sys.argv[1], **json.loads(sys.argv[2]))"


def run_in_process(file: Path, code: Path = ROOT, timeout: float | None = None, **settings) -> bool:
    """Whether it was killed at the timeout."""
    command = [sys.executable, "-c", _CALL, file, json.dumps(settings, default=str)]
    try:
        subprocess.run(command, cwd=code, timeout=timeout, check=True)
    except subprocess.TimeoutExpired:
        return True
    return False


def last_release(lab, task: str, commit: str = LAST_RELEASE) -> Path:
    """A folder with its code from this repository's history, once its kernels are compiled."""
    folder = lab.environments.resolve() / commit
    if not (folder / "compiled").exists():
        folder.mkdir(parents=True, exist_ok=True)
        archive = subprocess.check_output(["git", "archive", commit, "evoforecast"], cwd=ROOT)
        subprocess.run(["tar", "x"], input=archive, cwd=folder, check=True)
        run_in_process(lab.task_file(task), folder, **lab.task(task), models="mlp", effort="quick", out="compiled")
    return folder


def timed_run(lab, task: str, name: str, code: Path = ROOT, **settings) -> tuple[evoforecast.Run, dict]:
    """The run, with its seconds and peak memory, imports included."""
    out = lab.runs.resolve() / name

    def measure() -> dict:
        print(f"Running {name}", flush=True)
        with peak_memory(children_only=True) as peak:
            seconds, _ = stopwatch(run_in_process, lab.task_file(task), code, **lab.task(task) | settings, out=out)
        return {"seconds": seconds, "gigabytes": peak.gigabytes}

    cost = lab.kept(name, measure)
    return evoforecast.open_run(out), cost
