"""A kill or a full disk at any write, a second writer, and files that were cut."""

import errno
import itertools
import os
import shutil
from pathlib import Path

import pandas as pd
import pytest

import evoforecast
from evoforecast._utils.writing import new_folder
from tests.samples import daily_frame

CHEAP = {"horizon": 7, "models": "linear", "workers": 1}
RUN = ["run", "old.csv", "--horizon", 7, "--models", "linear", "--workers", 1]
COMMANDS = {
    "run": [*RUN, "--out", "out"],
    "update": ["update", "run", "new.csv", "--out", "out"],
    "update into a folder": ["update", "run", "new.csv", "--out", "empty"],
    "predict": ["predict", "run", "new.csv", "--paths", 2, "--out", "out/f.csv", "--page", "out/f.html"],
}


@pytest.fixture
def prepared(cli):
    daily_frame()[:-14].to_csv("old.csv", index=False)
    daily_frame().to_csv("new.csv", index=False)
    assert cli(*RUN, "--out", "run")[0] == 0
    return cli


@pytest.mark.parametrize("is_kill", [False, True], ids=["full disk", "kill"])
@pytest.mark.parametrize("name", COMMANDS)
def test_the_same_command_works_after_a_failure_at_any_write(name, is_kill, prepared, monkeypatch):
    out = Path("empty" if "folder" in name else "out")
    for failing in itertools.count():
        shutil.rmtree(out, ignore_errors=True)
        Path("empty").mkdir(exist_ok=True)
        calls = itertools.count()

        def replace(source, target, calls=calls, failing=failing, real=os.replace):
            if next(calls) == failing:
                # What is on the disk at this moment is what a kill leaves.
                shutil.copytree(
                    ".", f"../{Path.cwd().name}-killed", dirs_exist_ok=True, ignore=shutil.ignore_patterns("run")
                )
                raise OSError(errno.ENOSPC, "No space left on device")
            real(source, target)

        with monkeypatch.context() as patch:
            patch.setattr(os, "replace", replace)
            status, *_ = prepared(*COMMANDS[name])
        if status == 0:
            break
        killed = Path(f"../{Path.cwd().name}-killed")
        if is_kill:
            shutil.copytree(killed, ".", dirs_exist_ok=True)
        shutil.rmtree(killed)
        if name != "predict":
            with pytest.raises(evoforecast.InputError):
                evoforecast.open_run(out)
        status, _, error = prepared(*COMMANDS[name])
        assert status == 0, (failing, error)
        assert (out / "f-paths.csv").exists() if name == "predict" else len(evoforecast.open_run(out).forecast) == 7
    assert failing >= 3


@pytest.mark.parametrize("kind", ["run", "series", "saved"])
@pytest.mark.parametrize("is_cut", [True, False], ids=["cut", "missing"])
def test_any_damaged_file_is_named(kind, is_cut, tmp_path):
    frame, folder = daily_frame(), tmp_path / "stored"
    if kind == "saved":
        evoforecast.AutoForecaster(**CHEAP).fit(frame).save(folder)
    else:
        data = pd.concat([frame.assign(unique_id=name) for name in "ab"]) if kind == "series" else frame
        evoforecast.run(data, out=folder, **CHEAP)
    files = [path for path in folder.rglob("*") if path.is_file() and path.name != ".lock" and path.stat().st_size]
    for path in files:
        content = path.read_bytes()
        path.write_bytes(content[: len(content) // 2]) if is_cut else path.unlink()
        with pytest.raises(evoforecast.InputError, match=path.name):
            (evoforecast.load if kind == "saved" else evoforecast.open_run)(folder)
        path.write_bytes(content)
    assert len(files) >= 5


def test_a_changed_digit_is_noticed(tmp_path):
    path = evoforecast.run(daily_frame(), out=tmp_path / "run", **CHEAP).folder / "forecast.csv"
    path.write_text(path.read_text().replace("5", "6"))
    with pytest.raises(evoforecast.InputError, match=r"forecast\.csv.*checksum"):
        evoforecast.open_run(path.parent).forecast  # noqa: B018


def test_a_second_writer_is_refused_at_once(tmp_path):
    with new_folder(tmp_path / "out") as folder:
        with pytest.raises(evoforecast.InputError, match="in use"), new_folder(tmp_path / "out"):
            pass
        (folder / "a").touch()
    assert [path.name for path in tmp_path.rglob("*")] == ["out", "a"]


def test_an_empty_folder_keeps_its_rights_and_its_links(tmp_path):
    (tmp_path / "private").mkdir(0o700)
    (tmp_path / "link").symlink_to("private")
    evoforecast.AutoForecaster(**CHEAP).fit(daily_frame()).save(tmp_path / "link")
    assert (tmp_path / "private").stat().st_mode & 0o777 == 0o700
    assert evoforecast.load(tmp_path / "private").champion_ == "linear"


def test_a_refused_predict_leaves_no_page(prepared):
    assert prepared("predict", "run", "new.csv", "--table", "periods", "--page", "day.html")[0] == 2
    assert not Path("day.html").exists()


def test_a_folder_cannot_name_code_to_run(tmp_path):
    plugin, mark = tmp_path / "plugin.py", tmp_path / "ran"
    plugin.write_text(f"open({str(mark)!r}, 'w').close()")
    evoforecast.AutoForecaster(plugins=[str(plugin)], **CHEAP).fit(daily_frame()).save(tmp_path / "saved")
    mark.unlink()
    with pytest.warns(UserWarning, match="'plugins' is left out"):
        evoforecast.load(tmp_path / "saved").fit(daily_frame())
    assert not mark.exists()
    assert evoforecast.load(tmp_path / "saved", trusted=True).plugins == [str(plugin)]
