"""Finding a pretrained model's weights, and loading them once for each process."""

import json
import threading
from contextlib import nullcontext
from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from evoforecast._utils.errors import InputError
from evoforecast._utils.files import digest
from evoforecast._utils.libraries import library, without_warnings
from evoforecast._utils.memory import require_memory
from evoforecast._utils.writing import checksum

SHORT_NAMES = {"chronos-2": "amazon/chronos-2"}
BYTES_OF_LIBRARIES = 600 * 2**20
_OF_A_FOLDER = "sha256:"
_FILES = ("*.json", "*.safetensors")
"""Other formats of weights can run code when they are opened."""
_loading = threading.Lock()


class Weights(NamedTuple):
    """A hub's name or a folder; the hub's commit or the folder's hash; and where the files are on this machine."""

    name: str
    revision: str
    folder: Path

    @property
    def memory(self) -> int:
        """The bytes that a process needs to run the model."""
        return BYTES_OF_LIBRARIES + sum(path.stat().st_size for path in self.folder.glob("*.safetensors"))


def _files(folder: Path) -> list[Path]:
    return sorted(path for pattern in _FILES for path in folder.glob(pattern))


@cache
def _hash(files: tuple[tuple[Path, int], ...]) -> str:
    return _OF_A_FOLDER + digest([checksum(path) for path, _ in files])


def _in_folder(folder: Path, revision: str | None) -> Weights:
    found = _hash(tuple((path, path.stat().st_mtime_ns) for path in _files(folder)))
    if revision not in (None, found):
        state = "has changed" if _files(folder) else "is not there"
        raise InputError(f"The model needs the weights {revision} in {folder}, which {state}. Put them back there.")
    return Weights(str(folder.resolve()), found, folder)


@cache
def _from_hub(name: str, revision: str | None) -> Weights:
    hub = library("huggingface_hub")
    # The weights of a fitted model are known by their commit, so they need no network once they are here.
    for is_offline in (True, False) if revision else (False,):
        try:
            is_here = isinstance(hub.try_to_load_from_cache(name, "config.json"), str)
            with (
                without_warnings(),
                library("huggingface_hub.utils").disable_progress_bars() if is_here else nullcontext(),
            ):
                folder = Path(
                    hub.snapshot_download(
                        name, revision=revision, allow_patterns=list(_FILES), local_files_only=is_offline
                    )
                )
        except Exception as error:  # The hub's errors share no base across its versions.
            reason = " ".join(str(error).split())[:200]
            continue
        if not is_offline or any(folder.glob("*.safetensors")):
            return Weights(name, folder.name, folder)
    at = f" at revision {revision}" if revision else ""
    raise InputError(
        f"The weights '{name}'{at} are no folder, and could not be downloaded ({reason}). Check the name and the "
        "network, or give --pretrained a folder that has them."
    )


def find_weights(name: str, revision: str | None = None) -> Weights:
    """Return a model's weights, which are downloaded if need be. Without a `revision`, they are the latest."""
    if not find_spec("chronos"):
        raise InputError(
            "A pretrained model needs PyTorch and chronos-forecasting. Install evoforecast with its extra 'pretrained'."
        )
    folder = Path(name).expanduser()
    is_folder = revision.startswith(_OF_A_FOLDER) if revision else folder.is_dir()
    weights = _in_folder(folder, revision) if is_folder else _from_hub(SHORT_NAMES.get(name, name), revision)
    try:
        is_chronos = {"chronos_config", "chronos_pipeline_class"} & set(
            json.loads((weights.folder / "config.json").read_bytes())
        )
    except (OSError, ValueError, TypeError):
        is_chronos = set()
    if not is_chronos or not any(weights.folder.glob("*.safetensors")):
        raise InputError(
            f"'{name}' has no Chronos model, as config.json and *.safetensors. Name one, such as chronos-2."
        )
    return weights


def _device_and_type(torch: Any) -> tuple[str, Any]:
    """A GPU gains more from batches, which bfloat16 rules out. Without instructions of its own, that type is slow."""
    if torch.cuda.is_available():
        return "cuda", torch.float32
    has_bfloat16 = getattr(torch.cpu, "_is_avx512_bf16_supported", bool)()
    return "cpu", torch.bfloat16 if has_bfloat16 else torch.float32


@lru_cache(maxsize=2)
def _load(weights: Weights) -> Any:
    require_memory(weights.memory, f"The model '{weights.name}'", "Free some memory, or choose a smaller model.")
    device, dtype = _device_and_type(library("torch"))
    library("transformers").logging.disable_progress_bar()
    try:
        with without_warnings():
            loader = library("chronos").BaseChronosPipeline
            return loader.from_pretrained(str(weights.folder), device_map=device, dtype=dtype, trust_remote_code=False)
    except Exception as error:
        raise InputError(f"The weights in {weights.folder} cannot be loaded ({error}). Fetch them again.") from error


def pipeline_of(weights: Weights) -> Any:
    """Return the loaded model, which this process's threads share."""
    with _loading:
        return _load(weights)
