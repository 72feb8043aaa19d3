"""Real downloads, from a server on the loopback address."""

import hashlib
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from krigbench.data import sources
from krigbench.data.sources import DownloadError, fetch

CONTENT = bytes(range(256)) * 1000
SHA256 = hashlib.sha256(CONTENT).hexdigest()


class Handler(BaseHTTPRequestHandler):
    """The first part of the path chooses the behaviour."""

    def do_GET(self):
        self.server.requests.append(self.path)
        mode, first = self.path.split("/")[1], self.server.requests.count(self.path) == 1
        if mode == "absent" or (mode == "busy_once" and first):
            self.send_error(404 if mode == "absent" else 503)
            return
        self.send_response(200)
        self.send_header("Content-Length", str(len(CONTENT)))
        self.end_headers()
        cut = mode == "cut" or (mode == "cut_once" and first)
        self.wfile.write(CONTENT[:1000] if cut else CONTENT[::-1] if mode == "wrong" else CONTENT)

    def log_message(self, *_):
        pass


@pytest.fixture
def server():
    with HTTPServer(("127.0.0.1", 0), Handler) as running:
        running.requests, running.url = [], f"http://127.0.0.1:{running.server_port}"
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        yield running
        running.shutdown()


@pytest.fixture
def target(tmp_path, monkeypatch):
    monkeypatch.delenv(sources.MIRROR_VARIABLE, raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(sources, "PAUSE_SECONDS", 0)
    return tmp_path / "downloads" / "grid.rda"


@pytest.mark.parametrize(("mode", "requests"), [("good", 1), ("cut_once", 2), ("busy_once", 2)])
def test_a_file_arrives_whole_after_any_retries(server, target, mode, requests):
    fetch(f"{server.url}/{mode}/grid.rda", SHA256, target)
    assert target.read_bytes() == CONTENT
    assert len(server.requests) == requests


@pytest.mark.parametrize(
    ("mode", "cause", "requests"), [("absent", "404", 1), ("cut", "was cut", 3), ("wrong", "checksum", 1)]
)
def test_a_failure_names_its_cause_and_leaves_nothing(server, target, mode, cause, requests):
    with pytest.raises(DownloadError, match=cause):
        fetch(f"{server.url}/{mode}/grid.rda", SHA256, target)
    assert list(target.parent.iterdir()) == []
    assert len(server.requests) == requests


def test_with_no_connection_the_error_says_what_to_get_and_where_to_put_it(target):
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{not_listening.getsockname()[1]}/grid.rda"
        with pytest.raises(DownloadError) as raised:
            fetch(url, SHA256, target)
    for part in ("no connection", url, str(target), sources.MIRROR_VARIABLE):
        assert part in str(raised.value)


@pytest.mark.parametrize("spell", [str, lambda folder: folder.as_uri()])
def test_a_mirror_folder_comes_first(server, target, tmp_path, monkeypatch, spell):
    (mirror := tmp_path / "my mirror").mkdir()
    (mirror / "grid.rda").write_bytes(CONTENT)
    monkeypatch.setenv(sources.MIRROR_VARIABLE, spell(mirror))
    fetch(f"{server.url}/good/grid.rda", SHA256, target)
    assert target.read_bytes() == CONTENT
    assert server.requests == []


@pytest.mark.parametrize(
    ("mode", "asked"), [("good", ["/good/grid.rda"]), ("absent", ["/absent/grid.rda", "/origin"])]
)
def test_a_mirror_address_comes_before_the_origin(server, target, monkeypatch, mode, asked):
    monkeypatch.setenv(sources.MIRROR_VARIABLE, f"{server.url}/{mode}/")
    fetch(f"{server.url}/origin", SHA256, target)
    assert target.read_bytes() == CONTENT
    assert server.requests == asked


def test_a_damaged_mirror_copy_is_named_and_the_old_file_stays(server, target, tmp_path, monkeypatch):
    fetch(f"{server.url}/good/grid.rda", SHA256, target)
    (tmp_path / "grid.rda").write_bytes(CONTENT[:-1])
    monkeypatch.setenv(sources.MIRROR_VARIABLE, str(tmp_path))
    with pytest.raises(DownloadError, match="wrong checksum") as raised:
        fetch(f"{server.url}/good/grid.rda", SHA256, target)
    assert str(tmp_path / "grid.rda") in str(raised.value)
    assert target.read_bytes() == CONTENT
