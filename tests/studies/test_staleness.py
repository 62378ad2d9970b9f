import shutil

from experiments.staleness import ROOT, code_hash, code_of_page


def test_a_page_goes_stale_only_with_what_it_measures(tmp_path):
    shutil.copytree(ROOT / "evoforecast", tmp_path / "evoforecast", ignore=shutil.ignore_patterns("__pycache__"))

    def stale_after(name, line):
        before = {page: code_of_page(page, tmp_path) for page in ("wide", "searchers")}
        with (tmp_path / "evoforecast" / name).open("a") as file:
            file.write(line)
        return [page for page, code in before.items() if code != code_of_page(page, tmp_path)]

    assert stale_after("report/pages.py", "WIDTH = 1\n") == []
    assert stale_after("search/study.py", '"""More words."""  # And a comment.\n') == []
    assert stale_after("ensemble/ensemble.py", "SHARE = 1\n") == ["wide"]


def test_rewording_a_message_or_a_page_outdates_nothing(tmp_path):
    script = tmp_path / "benchmarks/page.py"
    script.parent.mkdir()

    def hash_with(message="The file has no rows at all.", title="Speed", effort="quick"):
        script.write_text(f"def measure(): run({effort!r}, {message!r})\ndef describe(page): page.text({title!r})")
        return code_hash([script])

    assert hash_with() == hash_with(message="There is no row in the file.") == hash_with(title="Time")
    assert hash_with() != hash_with(effort="standard")
