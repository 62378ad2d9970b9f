import pytest

from experiments.__main__ import STUDIES, main


@pytest.mark.parametrize("letter", STUDIES)
def test_a_study_runs_at_toy_size(letter, tmp_path):
    main([letter, "--toy", "--runs", str(tmp_path)])
    [page] = tmp_path.glob("toy/results/*/README.md")
    assert page.read_text().startswith(f"# Method {letter.upper()}")
    assert page.with_name("scores.csv").read_text().count("\n") > 2
    assert list(page.parent.glob("*.png"))


def test_a_missing_file_says_how_to_get_it(tmp_path, capsys):
    with pytest.raises(SystemExit):
        main(["c", "--data", str(tmp_path), "--runs", str(tmp_path)])
    assert "evoforecast fetch ons-load --years 2002" in capsys.readouterr().err
