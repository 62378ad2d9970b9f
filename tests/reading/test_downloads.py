import io
import threading
import time
import zipfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from evoforecast import InputError
from evoforecast.reading.downloads import download

BODY = b"time,y\n2020-01-01,1\n"


@pytest.fixture
def server(monkeypatch):
    """Answers each request with the next item of `script`: a status, a fault or a body."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            own.paths.append(self.path)
            answer = own.script.pop(0)
            if answer == "silent":
                time.sleep(1.5)
                return
            body = answer if isinstance(answer, bytes) else BODY
            self.send_response(answer if isinstance(answer, int) else 200)
            self.send_header("Content-Length", str(len(body) + 50 * (answer == "cut")))
            self.send_header("Content-Type", "text/html" if answer == "page" else "text/csv")
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    own = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    own.paths, own.address = [], f"http://127.0.0.1:{own.server_port}"
    threading.Thread(target=own.serve_forever, args=[0.01], daemon=True).start()
    yield own
    own.shutdown()
    own.server_close()


def test_passing_faults_are_retried(server, tmp_path):
    server.script, shares = [503, "cut", "silent", 200], []
    download(server.address, tmp_path / "a.csv", 1, lambda _, share: shares.append(share), pause=0)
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
