"""Users' own models, from Python files that call `register_model`."""

import runpy
from collections.abc import Sequence
from pathlib import Path

from evoforecast._utils.errors import InputError


def load_plugins(paths: Sequence[str]) -> list[str]:
    """Run each file, and return their texts. Their classes belong to no module, so workers get them by value."""
    for path in paths:
        try:
            runpy.run_path(path, run_name="evoforecast_plugin")
        except Exception as error:
            raise InputError(f"The plugin {path} failed: {type(error).__name__}: {error}. Correct it.") from None
    return [Path(path).read_text("utf-8") for path in paths]
