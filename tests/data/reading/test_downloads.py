import datetime
import errno
import io
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from evoforecast import InputError
from evoforecast.data.reading.downloads import transfer
from evoforecast.data.reading.downloads.transfer import download

BODY = b"time,y\n2020-01-01,1\n"


@pytest.fixture
def server(monkeypatch):
    """Answers each request with the next item of `script`: a status, a fault or a body."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            loopback.paths.append(self.path)
            answer = loopback.script.pop(0)
            if answer == "silent":
                self.rfile.read(1)  # Until the client gives up.
                return
            body = answer if isinstance(answer, bytes) else BODY
            self.send_response(answer if isinstance(answer, int) else 200)
            self.send_header("Content-Length", str(len(body) + 50 * (answer == "cut")))
            self.send_header("Content-Type", "text/html" if answer == "page" else "text/csv")
            if answer == 429:
                self.send_header("Retry-After", "7")
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    loopback = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    loopback.paths, loopback.address = [], f"http://127.0.0.1:{loopback.server_port}"
    threading.Thread(target=loopback.serve_forever, args=[0.01], daemon=True).start()
    yield loopback
    loopback.shutdown()
    loopback.server_close()


def test_passing_faults_are_retried(server, tmp_path):
    server.script, shares = [503, "cut", "silent", 200], []
    download(server.address, tmp_path / "a.csv", 3, lambda _, share: shares.append(share), pause=0)
    assert (tmp_path / "a.csv").read_bytes() == BODY
    assert shares[-1] == 1


@pytest.mark.parametrize("script", [[404], ["cut"] * 4, ["page"]])
def test_a_failed_download_leaves_nothing(server, tmp_path, script):
    server.script = script
    with pytest.raises(InputError):
        download(server.address, tmp_path / "a.csv", 5, lambda *_: None, pause=0)
    assert not list(tmp_path.iterdir())
    assert not server.script


def test_files_are_cached(server, cli, tmp_path):
    server.script = [200] * 3
    for years in ("2018-2019", "2019-2020"):
        assert cli("fetch", "ons-load", "--years", years, "--mirror", server.address)[0] == 0
    assert server.paths == [f"/dataset/curva-carga-ho/CURVA_CARGA_{year}.csv" for year in (2018, 2019, 2020)]
    assert (tmp_path / "data/ons/CURVA_CARGA_2019.csv").read_bytes() == BODY


def test_a_station_is_unpacked_inside_the_folder(server, cli, tmp_path):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("../INMET_A307.CSV", BODY)
        archive.writestr("INMET_A701.CSV", BODY)
    server.script = [buffer.getvalue()]
    assert cli("fetch", "inmet", "--years", "2020", "--station", "A307", "--mirror", server.address)[0] == 0
    assert list(tmp_path.rglob("*.CSV")) == [tmp_path / "data/inmet/INMET_A307.CSV"]


def test_the_pause_that_a_server_asks_for_is_kept(server, tmp_path, monkeypatch):
    server.script, pauses = [429, 200], []
    monkeypatch.setattr(transfer.time, "sleep", pauses.append)
    download(server.address, tmp_path / "a.csv", 5, lambda *_: None)
    assert pauses == [7]


@pytest.mark.parametrize(
    ("script", "advice"), [([403], "refuses access"), ([404], "Check the year"), ([b"\n<!DOCTYPE html>"], "web page")]
)
def test_each_refusal_gets_its_own_advice(server, tmp_path, script, advice):
    server.script = script
    with pytest.raises(InputError, match=advice):
        download(server.address, tmp_path / "a.csv", 5, lambda *_: None)


def test_a_full_disk_is_not_blamed_on_the_server(server, cli, monkeypatch):
    def fsync(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    server.script = [200]
    monkeypatch.setattr("os.fsync", fsync)
    status, _, notes = cli("fetch", "ons-load", "--years", "2019", "--mirror", server.address)
    assert (status, "Free some space" in notes) == (1, True)


def test_the_running_years_file_is_announced_as_stale(server, cli):
    server.script = [200]
    words = ("fetch", "ons-load", "--years", datetime.date.today().year, "--mirror", server.address)
    assert ["--refresh" in cli(*words)[2] for _ in range(2)] == [False, True]


def test_a_station_is_found_without_accents_in_the_years_that_have_it(server, cli, tmp_path):
    def archive_of(name):
        with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
            archive.writestr(name, BODY)
        return buffer.getvalue()

    names = [f"INMET_A701_SAO PAULO_01-01-2020_A_{end}-2020.CSV" for end in ("30-04", "28-05")]
    server.script = [archive_of("INMET_A307.CSV"), *map(archive_of, names)]
    words = ("fetch", "inmet", "--station", "São Paulo", "--mirror", server.address)
    assert "2019 has no station" in cli(*words, "--years", "2019-2020")[2]
    assert "supersedes" in cli(*words, "--years", "2020", "--refresh")[2]
    assert [path.name for path in tmp_path.glob("data/inmet/*.CSV")] == names[1:]
