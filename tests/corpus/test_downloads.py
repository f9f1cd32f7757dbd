"""Downloads, from a server that each test starts on the loopback interface."""

import hashlib
import io
import os
import socket
import tarfile
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from asrcov.base import InputError
from asrcov.corpus.datasets import downloads
from asrcov.corpus.datasets import downloads as transfer
from asrcov.corpus.datasets.downloads import Download, fetch, install

FILES = {"top/wav/a.wav": b"sound", "top/unwanted": b"x"}
CONTENT = hashlib.sha256(
    f"{hashlib.sha256(b'sound').hexdigest()}  wav/a.wav\n".encode()
).hexdigest()


def archive(files, link=None):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:gz") as tar:
        if link:
            member = tarfile.TarInfo(link)
            member.type, member.linkname = tarfile.SYMTYPE, "../.."
            tar.addfile(member)
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            tar.addfile(member, io.BytesIO(content))
    return buffer.getvalue()


@pytest.fixture(autouse=True)
def data(tmp_path, monkeypatch):
    (folder := tmp_path / "data").mkdir()
    monkeypatch.setenv("ASRCOV_DATA", str(folder))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("ASRCOV_MIRROR", raising=False)
    monkeypatch.setattr(transfer, "RETRY_DELAYS", (0, 0))
    return folder


@pytest.fixture
def serve():
    """Return a function that starts a server, and returns the download that asks it.

    `faults` has one item for each of the first requests: a status, "stall", or the bytes to send
    before the connection is cut. Each request's path and range are noted in `serve.requests`.
    """
    servers, finished = [], threading.Event()

    def start(body, faults=(), ranges=True):
        faults = list(faults)

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                first = int(self.headers.get("Range", "bytes=0-")[6:-1])
                start.requests.append((self.path, first))
                fault, first = faults.pop(0) if faults else body, first if ranges else 0
                if fault == "stall":
                    finished.wait()
                elif isinstance(fault, int) or 0 < len(body) <= first:
                    self.send_error(fault if isinstance(fault, int) else 416)
                else:
                    self.send_response(206 if first else 200)
                    if first:
                        self.send_header(
                            "Content-Range", f"bytes {first}-{len(body) - 1}/{len(body)}"
                        )
                    self.send_header("Content-Length", str(len(body) - first))
                    self.end_headers()
                    self.wfile.write(fault[first:])

        servers.append(server := ThreadingHTTPServer(("127.0.0.1", 0), Handler))
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/files/a.tar.gz"
        return Download(url, "toy", f"content:{CONTENT[:32]}", "top/(wav.*)")

    start.requests = []
    yield start
    finished.set()
    for server in servers:
        server.shutdown()
        server.server_close()


def test_only_the_wanted_regular_files_arrive_and_only_once(serve, data, monkeypatch):
    monkeypatch.setitem(downloads.DOWNLOADS, "toy", (serve(archive(FILES, link="top/wav")),))
    assert fetch("toy") == fetch("toy") == [data / "toy"]
    assert sorted(path.name for path in data.parent.rglob("*")) == ["a.wav", "data", "toy", "wav"]
    assert (data / "toy/wav/a.wav").read_bytes() == b"sound"


def test_a_notice_is_shown_when_something_is_downloaded(serve, caplog):
    download = replace(serve(archive(FILES)), notice="It has no licence.")
    assert install(download) == install(download)
    assert caplog.messages.count("It has no licence.") == 1
    assert "no licence" in downloads.DOWNLOADS["car_digits_azerbaijani"][0].notice


def test_a_plain_file_is_checked_as_it_is(serve, data):
    checksum = f"md5:{hashlib.md5(b'GO G OW').hexdigest()}"
    with pytest.raises(InputError, match="pinned checksum"):
        install(replace(serve(b"GO G AA"), checksum=checksum, members=None))
    assert (
        install(replace(serve(b"GO G OW"), checksum=checksum, members=None)).read_text()
        == "GO G OW"
    )


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ({"body": b"", "faults": [503] * 3}, "answered 503"),
        ({"body": bytes(1001)}, "download has over 1,000 bytes"),
        ({"body": b"", "faults": [404]}, "answered 404"),
        ({"body": archive({"top/wav/a.wav": b"other"})}, "pinned checksum"),
        ({"body": archive(FILES | {"top/wav/b.wav": b""})}, "pinned checksum"),
        ({"body": archive({})}, "pinned checksum"),
        ({"body": b"<html>Sign in</html>"}, "archive is unusable"),
        ({"body": archive({"top/wav/../../../outside": b"x"})}, "leads outside"),
        ({"body": archive({"top/wav/a.wav": bytes(2000)})}, "over 1,000 bytes"),
    ],
)
def test_a_bad_download_leaves_nothing_behind(serve, data, monkeypatch, answer, message):
    monkeypatch.setattr(downloads, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match=message):
        install(serve(**answer))
    assert list(data.parent.rglob("*")) == [data]


@pytest.mark.parametrize("ranges", [True, False])
def test_a_download_outlasts_faults_while_it_makes_progress(serve, data, ranges):
    body = archive(FILES)
    install(serve(body, [503, body[:20], 429, body[:40], body[:60]], ranges))
    assert [first for _, first in serve.requests] == [0, 0, 20, 20, 40, 60]
    assert (data / "toy/wav/a.wav").read_bytes() == b"sound"


def test_a_silent_server_times_out(serve, monkeypatch):
    monkeypatch.setattr(transfer, "TIMEOUT_SECONDS", 0.05)
    with pytest.raises(InputError, match=r"timed out after 0\.05 s"):
        install(serve(archive(FILES), ["stall"] * 3))


@pytest.mark.parametrize("stale", [False, True])
def test_the_next_run_resumes_and_starts_again_if_the_halves_do_not_fit(serve, data, stale):
    body = archive(FILES)
    download = serve(body, [bytes(50) if stale else body[:50]] * 3)
    with pytest.raises(InputError, match=r"was cut.*It will resume"):
        install(download)
    assert not (data / "toy").exists()
    install(download)
    assert [first for _, first in serve.requests[3:]] == ([50, 0] if stale else [50])
    assert list(data.iterdir()) == [data / "toy"]


@pytest.mark.parametrize("kind", ["flag", "variable", "folder"])
def test_a_mirror_stands_in_for_the_host(asrcov, serve, data, monkeypatch, kind):
    monkeypatch.setitem(downloads.DOWNLOADS, "toy", (serve(b"never asked for"),))
    mirror = serve(archive(FILES)).url.replace("files/a.tar.gz", "copy/")
    (data.parent / "a.tar.gz").write_bytes(archive(FILES))
    monkeypatch.setenv("ASRCOV_MIRROR", mirror if kind == "variable" else "overridden")
    options = {"flag": ["--mirror", mirror], "variable": [], "folder": ["--mirror", data.parent]}
    assert asrcov("fetch", "toy", *options[kind])[:2] == (0, f"{data / 'toy'}\n")
    assert serve.requests == ([] if kind == "folder" else [("/copy/files/a.tar.gz", 0)])


def test_no_network(data):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="Check the network"):
            install(Download(f"http://127.0.0.1:{deaf.getsockname()[1]}/", "toy", "md5:0"))
    assert not any(data.iterdir())


@pytest.mark.parametrize("obstacle", ["read-only", "a file"])
def test_a_data_folder_that_cannot_be_written(serve, data, obstacle):
    if obstacle == "a file":
        data.rmdir()
        data.touch()
    data.chmod(0o555)
    if data.is_dir() and os.access(data, os.W_OK):
        pytest.skip("this user can write to any folder")
    with pytest.raises(InputError, match="Set ASRCOV_DATA to a folder that you can write to"):
        install(serve(archive(FILES)))


def test_libri_medium_comes_from_two_resources():
    urls = [
        download.url.partition("/resources/")[2] for download in downloads.DOWNLOADS["libri_medium"]
    ]
    assert {"12/dev-clean.tar.gz", "12/test-other.tar.gz", "31/train-clean-5.tar.gz"} < set(urls)
    assert set(downloads.DOWNLOADS["libri_small"]) < set(downloads.DOWNLOADS["libri_medium"])


def test_an_unknown_name_gets_the_choices():
    with pytest.raises(InputError, match=r"Choose from .*libri_small.*an4"):
        fetch("timit")
