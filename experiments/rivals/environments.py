"""An environment for each rival, with locked versions, since they cannot all be installed together."""

import os
import subprocess
import venv
from pathlib import Path

from evoforecast._utils.files import digest

HERE = Path(__file__).parent


def installed(lab, name: str) -> Path:
    """The Python of the environment in `locks/NAME.lock`. It is installed on first use."""
    lock = HERE / "locks" / f"{name}.lock"
    folder = lab.environments.resolve() / f"{name}-{digest(lock.read_text())[:8]}"
    python, done = folder / "bin/python", folder / "installed"
    if not done.exists():
        print(f"Installing {name}", flush=True)
        venv.create(folder, with_pip=True, clear=True)
        subprocess.run([python, "-m", "pip", "install", "-q", "--no-compile", "-r", lock], check=True)
        done.touch()
    return python


def run_script(python: Path, script: str, folder: str | Path) -> None:
    """Run a script of `scripts/` on the job in `folder`. It sees nothing of this environment."""
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"} | {"HF_HUB_OFFLINE": "1"}
    subprocess.run([python, HERE / "scripts" / script, folder], check=True, cwd=folder, env=environment)
