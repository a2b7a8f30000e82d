"""The downloader, against a server on loopback that holds made-up files."""

import hashlib
import re
import socket
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from tests.field_data.download import download, is_intact
from tests.field_data.files import File, listed_files

COMMIT = "c" * 40
PICKS, CURVE = b"1 2\r\n3 4\r\n", bytes(range(256))


def listing(name, path, content):
    digest = hashlib.sha256(content).hexdigest()
    return File(name, "owner/project", COMMIT, path, digest, "Synthetic", "MIT")


FILES = [
    listing("refraction/site/picks.sgt", "sample data/picks #1.sgt", PICKS),
    listing("dispersion/site/curve.dat", "curve.dat", CURVE),
]
PATHS = [
    f"/owner/project/{COMMIT}/{path}" for path in ("sample%20data/picks%20%231.sgt", "curve.dat")
]


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        content = self.server.files.get(self.path)
        self.send_response(404 if content is None else 200)
        self.end_headers()
        self.wfile.write(content or b"")

    def log_message(self, *arguments):
        pass


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture
def server():
    with HTTPServer(("127.0.0.1", 0), Handler) as made:
        made.files, made.asked = dict(zip(PATHS, (PICKS, CURVE), strict=True)), []
        made.host = f"http://127.0.0.1:{made.server_port}"
        threading.Thread(target=made.serve_forever, args=(0.01,), daemon=True).start()
        yield made
        made.shutdown()


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def test_files_arrive_byte_for_byte_with_their_credit(server, tmp_path, capsys):
    assert download(FILES, tmp_path, server.host) == 0
    assert contents(tmp_path) == {FILES[0].name: PICKS, FILES[1].name: CURVE}
    said = capsys.readouterr()
    assert "picks.sgt: Synthetic; MIT" in said.out and "2 downloaded" in said.out and not said.err


def test_a_second_run_fetches_only_what_was_altered(server, tmp_path):
    for _ in range(2):
        assert download(FILES, tmp_path, server.host) == 0
    assert server.asked == PATHS
    (tmp_path / FILES[1].name).write_bytes(CURVE[:9])
    assert download(FILES, tmp_path, server.host) == 0
    assert server.asked == [*PATHS, PATHS[1]] and contents(tmp_path)[FILES[1].name] == CURVE


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"sha256": "0" * 64}, "another SHA-256"), ({"path": "gone.sgt"}, "gone.sgt gave HTTP 404")],
)
def test_a_bad_file_is_named_and_the_others_are_kept(server, tmp_path, capsys, change, cause):
    assert download([replace(FILES[0], **change), FILES[1]], tmp_path, server.host) == 1
    assert contents(tmp_path) == {FILES[1].name: CURVE}
    headline, reason = capsys.readouterr().err.splitlines()
    assert "1 of 2" in headline and "`make data`" in headline and cause in reason


def test_no_network_gives_one_message_and_leaves_no_folder(tmp_path, capsys):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        host = f"http://127.0.0.1:{deaf.getsockname()[1]}"
        assert download(FILES, tmp_path / "data", host) == 1
    headline, reason = capsys.readouterr().err.splitlines()
    assert "2 of 2" in headline and "does not answer" in reason
    assert not (tmp_path / "data").exists()


def test_a_folder_that_cannot_be_written_gives_one_message(server, tmp_path, capsys):
    (tmp_path / "data").write_text("a file")
    assert download(FILES, tmp_path / "data", server.host) == 1
    _, reason = capsys.readouterr().err.splitlines()
    assert "could not be saved" in reason


def test_every_listed_file_is_pinned_and_credited():
    files = listed_files()
    assert len({file.name for file in files}) == len(files) > 60
    for file in files:
        assert re.fullmatch("[0-9a-f]{40} [0-9a-f]{64}", f"{file.commit} {file.sha256}"), file.name
        assert file.credit and file.licence, file.name


def test_the_folder_holds_every_listed_file(data):
    wrong = [file.name for file in listed_files() if not is_intact(file, data)]
    assert not wrong, f"Missing or altered in {data}; run `make data`."
