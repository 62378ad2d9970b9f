from evoforecast._utils import compilation


def test_an_edit_in_any_source_file_changes_the_cache(tmp_path):
    folders = []
    for text in ("a = 1", "a = 2"):
        (tmp_path / "helper.py").write_text(text)
        folders.append(compilation.cache_folder.__wrapped__(tmp_path))
    assert None not in folders
    assert folders[0] != folders[1]


def test_kernels_compile_where_nothing_is_writable(tmp_path, monkeypatch):
    monkeypatch.setattr(compilation, "_is_writable", lambda _: False)
    assert compilation.compiler(tmp_path)(lambda x: x + 1)(1) == 2
    assert not list(tmp_path.iterdir())
