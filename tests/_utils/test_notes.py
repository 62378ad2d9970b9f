import pickle
import warnings

import pytest

import evoforecast
from evoforecast._utils.execution import open_workers
from evoforecast._utils.flags import for_reader, in_shell
from evoforecast._utils.libraries import without_warnings
from evoforecast._utils.notes import about, caution, collecting
from tests.samples import daily_frame


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("Move --test-start.", "Move `test_start`."),
        ("Give --stamps end, or --date-order dmy.", "Give stamps='end', or date_order='dmy'."),
        ("Name it with --plugin, and give --trusted.", "Name it with `plugins`, and give trusted=True."),
        ("The run's column '--odd' in a--b/--c.csv", "The run's column '--odd' in a--b/--c.csv"),
        ("Get it with: evoforecast fetch prices --data here", "Get it with: evoforecast fetch prices --data here"),
    ],
)
def test_python_reads_keywords_and_the_shell_flags(flags, keywords):
    assert for_reader(flags) == for_reader(keywords) == keywords
    with in_shell():
        assert for_reader(flags) == flags


def test_the_same_fault_is_worded_for_each_reader(cli):
    daily_frame().assign(other=range(160)).rename(columns={"y": "one"}).to_csv("a.csv", index=False)
    assert "Give --target" in cli("read", "a.csv")[2]
    with pytest.raises(evoforecast.InputError, match="Give `target`"):
        evoforecast.read("a.csv")


def test_a_note_keeps_its_category_through_threads_and_pickles():
    with collecting() as notes, about("north"), open_workers(2, built_in=True) as workers:
        workers.overlap([lambda: caution("Rows were dropped.")])
    [note] = pickle.loads(pickle.dumps(notes))
    assert (note, note.category) == ("Series 'north': Rows were dropped.", "caution")


def test_a_stored_run_keeps_the_categories_and_the_review(tmp_path):
    run = evoforecast.run(daily_frame()[:140], horizon=1, models="linear", workers=1, out=tmp_path / "old")
    evoforecast.update(run, daily_frame().drop(index=150), out=tmp_path / "new")
    updated = evoforecast.open_run(tmp_path / "new")
    assert {note.category for note in updated.notes} == {"info", "advice", "check"}
    assert (run.review, updated.review.origins, updated.review.mae) == (None, 19, updated.analysis["update"]["mae"])


def test_threads_that_ignore_warnings_in_turn_leave_none_ignored():
    first, second, filters = without_warnings(), without_warnings(), list(warnings.filters)
    first.__enter__(), second.__enter__()
    first.__exit__(None, None, None), second.__exit__(None, None, None)
    assert warnings.filters == filters
