"""Exporting a run's networks to Keras."""

import tempfile
from pathlib import Path

from evoforecast._utils.errors import InputError
from evoforecast._utils.files import slug
from evoforecast._utils.writing import atomic_file, refuse_existing, together
from evoforecast.models.networks.keras_model import to_keras
from evoforecast.models.networks.quiet_tensorflow import tensorflow
from evoforecast.models.neural import Mlp, stored_network
from evoforecast.runs.model_files import load_model


def export_networks(run: Path, folder: Path, trusted: bool) -> list[Path]:
    """Write one `.keras` file for each network in the champion."""
    parts = load_model(run, trusted).parts
    if None not in parts:
        raise InputError("Each series has its own champion. Name one series' folder, which lies inside the run's.")
    saved = parts[None]
    networks = {
        folder / f"{slug(name)}-group{group}-seed{number}.keras": (stored_network(fit), weights)
        for name, member in saved.members.items()
        if issubclass(member.forecaster, Mlp)
        for group, fit in member.learned["fits"].items()
        for number, weights in enumerate(fit["weights"], 1)
    }
    if not networks:
        raise InputError(
            f"The champion, '{saved.ensemble.name}', holds no network. Run with --models ga-mlp or ga-lstm."
        )
    refuse_existing(*networks)
    try:
        tensorflow()
    except ImportError as error:
        raise InputError(f"Exporting needs Keras, but {error}. Export on a machine that has it.") from None
    folder.mkdir(parents=True, exist_ok=True)
    with together(), tempfile.TemporaryDirectory() as scratch:
        for path, (network, weights) in networks.items():
            to_keras(network, weights).save(saved_file := Path(scratch, path.name))
            with atomic_file(path) as file:
                file.write(saved_file.read_bytes())
    return list(networks)
