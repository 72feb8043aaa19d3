"""Real downloads, from a server on the loopback address."""

import hashlib
import os
import shutil
import socket
import ssl
import subprocess
import threading
import time
import traceback
from contextlib import contextmanager
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace
from urllib.parse import quote, unquote

import pytest
from project import config, snakemake

from krigbench.data import sources
from krigbench.data.sources import DownloadError, fetch

CONTENT = bytes(range(256)) * 1000
SHA256 = hashlib.sha256(CONTENT).hexdigest()


class Handler(BaseHTTPRequestHandler):
    """The first part of the path chooses the behaviour."""

    def do_GET(self):
        self.server.requests.append(self.path)
        mode, first = self.path.split("/")[1], self.server.requests.count(self.path) == 1
        if self.path.startswith("http:"):
            return self.do_CONNECT()
        if mode in ("absent", "403", "500") or (mode == "busy_once" and first):
            return self.send_error({"absent": 404, "busy_once": 503}.get(mode) or int(mode))
        if mode in ("429", "503") and first:
            self.send_response(int(mode))
            self.send_header("Retry-After", unquote(self.path.split("/")[2]))
            return self.end_headers()
        if mode == "hang_up":
            return None
        self.send_response(200)
        if mode != "no_length":
            self.send_header("Content-Length", str(len(CONTENT)))
        self.end_headers()
        if mode == "stall":
            return self.rfile.read()
        cut = mode == "cut" or (mode == "cut_once" and first)
        return self.wfile.write(CONTENT[:1000] if cut else CONTENT[::-1] if mode == "wrong" else CONTENT)

    def do_CONNECT(self):
        """As a proxy, it lets nobody through."""
        self.send_error(self.server.proxy_status)

    def log_message(self, *_):
        pass


@contextmanager
def serving(tls=None):
    with HTTPServer(("127.0.0.1", 0), Handler) as running:
        running.requests, running.url = [], f"{'https' if tls else 'http'}://127.0.0.1:{running.server_port}"
        if tls:
            running.socket = tls.wrap_socket(running.socket, server_side=True)
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        yield running
        running.shutdown()


@pytest.fixture
def server():
    with serving() as running:
        yield running


@pytest.fixture
def closed():
    """The host and port of a socket of ours that does not listen."""
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{not_listening.getsockname()[1]}"


@pytest.fixture
def pauses(monkeypatch):
    """Sleeps are recorded instead of slept, on a clock that stands still."""
    slept = []
    monkeypatch.setattr(sources, "time", SimpleNamespace(sleep=slept.append, monotonic=lambda: 0))
    return slept


@pytest.fixture
def target(tmp_path, monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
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
    ("mode", "cause", "requests"),
    [
        ("absent", "404: the file is not there", 1),
        ("403", "403.*browser", 1),
        ("500", "500.*later", 3),
        ("cut", "was cut", 3),
        ("hang_up", "was cut", 3),
        ("wrong", "checksum", 1),
        ("429/86400", "429.*wait of over 120 s", 1),
    ],
)
def test_a_failure_names_its_cause_and_leaves_nothing(server, target, mode, cause, requests):
    with pytest.raises(DownloadError, match=cause):
        fetch(f"{server.url}/{mode}/grid.rda", SHA256, target)
    assert list(target.parent.iterdir()) == []
    assert len(server.requests) == requests


def test_a_refused_connection_says_what_to_get_and_where_to_put_it(closed, target):
    with pytest.raises(DownloadError) as raised:
        fetch(url := f"http://{closed}/grid.rda", SHA256, target)
    for part in ("was refused", url, str(target), sources.MIRROR_VARIABLE):
        assert part in str(raised.value)


@pytest.mark.parametrize(
    ("error", "cause"),
    [
        (socket.gaierror(socket.EAI_NONAME, "unknown"), "name was not found"),
        (TimeoutError(), "timed out while connecting"),
        (OSError("Network is unreachable"), "no connection"),
    ],
)
def test_failures_to_connect_are_told_apart(closed, target, monkeypatch, error, cause):
    def fail(*_):
        raise error

    monkeypatch.setattr(socket, "getaddrinfo", fail)
    with pytest.raises(DownloadError, match=f"{cause}.*https_proxy"):
        fetch(f"http://{closed}/grid.rda", SHA256, target)


def test_silence_before_or_within_the_answer_is_a_time_out(server, target, monkeypatch):
    monkeypatch.setattr(sources, "CONNECT_AND_READ_SECONDS", (15, 0.1))
    with socket.create_server(("127.0.0.1", 0)) as mute:
        for url in (f"http://127.0.0.1:{mute.getsockname()[1]}/grid.rda", f"{server.url}/stall/grid.rda"):
            with pytest.raises(DownloadError, match="timed out while waiting for data"):
                fetch(url, SHA256, target)


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl makes the certificate")
def test_an_unknown_certificate_is_named_and_the_advice_works(target, tmp_path, monkeypatch, pauses):
    command = (
        "openssl req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=test "
        "-addext subjectAltName=IP:127.0.0.1 -addext keyUsage=digitalSignature,keyCertSign"
    )
    subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(tmp_path / "cert.pem", tmp_path / "key.pem")
    with serving(tls) as server:
        with pytest.raises(DownloadError, match=r"certificate is not trusted.*REQUESTS_CA_BUNDLE"):
            fetch(f"{server.url}/good/grid.rda", SHA256, target)
        assert pauses == []
        monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(tmp_path / "cert.pem"))
        fetch(f"{server.url}/good/grid.rda", SHA256, target)
    assert target.read_bytes() == CONTENT


def test_a_server_without_tls_is_not_blamed_on_a_certificate(server, target):
    with pytest.raises(DownloadError, match=r"\(TLS\) connection failed"):
        fetch(f"{server.url.replace('http', 'https')}/good/grid.rda", SHA256, target)


@pytest.mark.parametrize(
    ("scheme", "proxy", "status", "cause"),
    [
        ("http", "{open}", 407, "407: the proxy wants a valid login"),
        ("https", "{open}", 407, "407: the proxy wants a valid login"),
        ("https", "{open}", 403, "403: the proxy did not connect us"),
        ("http", "{closed}", None, "the proxy cannot be reached"),
        ("https", "{closed}", None, "the proxy cannot be reached"),
        ("https", "127.0.0.1:port", None, "the proxy's is not usable"),
    ],
)
def test_a_proxy_is_blamed_and_its_login_never_shown(
    server, closed, target, monkeypatch, scheme, proxy, status, cause
):
    server.proxy_status, lines = status, []
    proxy = proxy.format(open=server.url.removeprefix("http://"), closed=closed)
    monkeypatch.delenv("no_proxy")
    monkeypatch.setenv(f"{scheme}_proxy", f"http://alice:sesame@{proxy}")
    with pytest.raises(DownloadError, match=cause) as raised:
        fetch(f"{scheme}://{closed}/grid.rda", SHA256, target, lines.append)
    # A job's log holds the whole traceback.
    shown = "".join([*lines, *traceback.format_exception(raised.value)])
    assert "alice" not in shown and "sesame" not in shown


def test_a_mirrors_login_is_never_shown(server, closed, target, monkeypatch):
    mirror = server.url.replace("://", "://alice:sesame@")
    monkeypatch.setenv(sources.MIRROR_VARIABLE, f"{mirror}/good")
    assert fetch(f"http://{closed}/grid.rda", SHA256, target) == f"{server.url}/good/grid.rda"
    monkeypatch.setenv(sources.MIRROR_VARIABLE, f"{mirror}/absent")
    with pytest.raises(DownloadError, match=f"{server.url}/absent/grid.rda: HTTP status 404"):
        fetch(f"http://{closed}/grid.rda", SHA256, target)


@pytest.mark.parametrize("status", [429, 503])
@pytest.mark.parametrize(
    ("header", "pause"),
    [("7", 7), (formatdate(2e9 + 90, usegmt=True), 90), (formatdate(1e9, usegmt=True), 0), ("soon", 0)],
)
def test_retry_after_is_honoured(server, target, monkeypatch, pauses, status, header, pause):
    monkeypatch.setattr(time, "time", lambda: 2e9)
    lines = []
    fetch(f"{server.url}/{status}/{quote(header)}/grid.rda", SHA256, target, lines.append)
    assert pauses == [pause]
    assert lines[0].endswith(f"attempt 2 of 3 in {pause}.0 s")


@pytest.mark.parametrize(
    ("mode", "interval", "amounts"),
    [
        ("good", 5, ["0.07 of 0.26 MB", "0.26 of 0.26 MB, received"]),
        ("no_length", 0, ["0.07 MB", "0.13 MB", "0.20 MB", "0.26 MB", "0.26 MB", "0.26 MB, received"]),
    ],
)
def test_progress_comes_in_lines_at_intervals(server, target, monkeypatch, pauses, mode, interval, amounts):
    monkeypatch.setattr(sources, "PROGRESS_SECONDS", interval)
    lines = []
    fetch(f"{server.url}/{mode}/grid.rda", SHA256, target, lines.append)
    assert lines == [f"grid.rda: {amount}" for amount in amounts]


def test_the_workflow_shows_progress_and_the_cause_as_well_as_logging_them(server, target, tmp_path):
    name = next(iter(config().sources))
    # The mirror's file has the wrong checksum, which ends the job before it asks the pinned URL.
    printed = snakemake(
        tmp_path, f"results/downloads/{name}", succeeds=False, KRIGBENCH_DATA_MIRROR=f"{server.url}/busy_once"
    )
    for text in (printed, (tmp_path / f"results/logs/download/{name}.log").read_text()):
        for part in (f"{name}: HTTP status 503", f"{name}: 0.07 of 0.26 MB\n", "wrong checksum"):
            assert part in text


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
