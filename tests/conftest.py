from importlib.util import find_spec
from pathlib import Path

import pytest
from hypothesis import settings

import evoforecast
from tests.samples import hourly_frame

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("quick")

END_TO_END = (
    "_utils/test_cluster.py", "_utils/test_workers.py", "api/", "cli/", "fitted/", "models/test_engines.py",
    "integrations/test_sktime", "portfolio/", "report/", "runs/", "selection/test_covariates.py",
    "studies/", "test_docs.py", "test_public_surface.py",
)  # fmt: skip
"""These start runs, processes, a browser or TensorFlow. `make check` leaves them out."""


def pytest_collection_modifyitems(items):
    for item in items:
        if item.nodeid.removeprefix("tests/").startswith(END_TO_END):
            item.add_marker(pytest.mark.slow)
        if not find_spec("tensorflow") and item.get_closest_marker("tensorflow"):
            item.add_marker(pytest.mark.skip(reason="TensorFlow has no wheel for this platform"))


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
