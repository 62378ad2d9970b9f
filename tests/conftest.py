import gc
import os
from importlib.util import find_spec
from pathlib import Path

import pytest
from hypothesis import settings

import evoforecast
from tests.samples import hourly_frame

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("quick")
# With TensorFlow and PyTorch loaded, a full collection takes a second.
gc.set_threshold(50_000, 20, 100)

END_TO_END = (
    "_utils/test_cluster.py", "_utils/test_workers.py", "api/", "cli/", "ensemble/test_mixture.py",
    "fitted/", "models/test_engines.py",
    "models/test_pretrained.py",
    "integrations/test_sktime", "portfolio/", "report/", "runs/", "selection/test_covariates.py",
    "studies/", "test_docs.py", "test_public_surface.py",
)  # fmt: skip
"""These start runs, processes, a browser or TensorFlow. `make check` leaves them out."""


def pytest_collection_modifyitems(items):
    for item in items:
        if item.nodeid.removeprefix("tests/").startswith(END_TO_END) or "pretrained]" in item.name:
            item.add_marker(pytest.mark.slow)
        if not find_spec("tensorflow") and item.get_closest_marker("tensorflow"):
            item.add_marker(pytest.mark.skip(reason="TensorFlow has no wheel for this platform"))


@pytest.fixture(scope="session")
def tiny_weights(tmp_path_factory):
    """A Chronos-2 with a few random weights, whose forecasts are kept nowhere but in a temporary folder."""
    torch, chronos = pytest.importorskip("torch"), pytest.importorskip("chronos.chronos2")
    os.environ["EVOFORECAST_CACHE"] = str(tmp_path_factory.mktemp("cache"))
    patches = {"input_patch_size": 8, "input_patch_stride": 8, "output_patch_size": 8, "max_output_patches": 8}
    about = {
        "context_length": 64,
        "quantiles": [n / 10 for n in range(1, 10)],
        "use_arcsinh": True,
        "use_reg_token": True,
    }
    config = chronos.Chronos2CoreConfig(
        d_model=16, d_kv=8, d_ff=16, num_layers=1, num_heads=2, initializer_factor=0.3, chronos_config=patches | about,
        chronos_pipeline_class="Chronos2Pipeline",
    )  # fmt: skip
    torch.manual_seed(0)
    chronos.Chronos2Model(config).save_pretrained(folder := tmp_path_factory.mktemp("weights"))
    return folder


@pytest.fixture
def real_weights(tiny_weights):
    """Chronos-2 itself, which is a download of 480 MB."""
    if not os.environ.get("EVOFORECAST_TEST_DOWNLOADS"):
        pytest.skip("EVOFORECAST_TEST_DOWNLOADS is not set")
    return "chronos-2"


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command line in this process, from an empty folder, and gives its status, output and notes."""
    from evoforecast.cli import main

    monkeypatch.chdir(tmp_path)

    def invoke(*words):
        with pytest.raises(SystemExit) as stop:
            main([str(word) for word in words])
        return (stop.value.code, *capsys.readouterr())

    return invoke


@pytest.fixture
def load_csv(tmp_path):
    hourly_frame().drop(columns="temperature").to_csv(tmp_path / "load.csv", index=False)
    return tmp_path / "load.csv"


@pytest.fixture(scope="session")
def finished_run(tmp_path_factory):
    frame = hourly_frame(future=24)
    settings = {"horizon": 24, "known": "temperature", "models": "ridge,mlp,tree,vote,greedy", "effort": "quick"}
    return evoforecast.run(frame, out=tmp_path_factory.mktemp("finished") / "run", workers=1, **settings)


@pytest.fixture
def real_data():
    root = Path(__file__).resolve().parents[1]
    for folder in (root / "data", root.parent / "shared/data"):
        if (folder / "tasks").is_dir():
            return folder
    pytest.skip("the public data folder is not here")
