"""Downloads, from a server that each test starts on the loopback interface."""

import hashlib
import io
import os
import socket
import tarfile
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from asrcov.base.errors import InputError
from asrcov.corpus import fetch
from asrcov.corpus.datasets import downloads
from asrcov.corpus.datasets.downloads import Download, install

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
    return folder


def serve(body, status=200, missing=0):
    """Answer one request, and return the download that makes it."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(status)
            self.send_header("Content-Length", str(len(body) + missing))
            self.end_headers()
            self.wfile.write(body)

    def answer():
        with server:
            server.handle_request()

    server = HTTPServer(("127.0.0.1", 0), Handler)
    server.timeout = 30
    threading.Thread(target=answer, daemon=True).start()
    url = f"http://127.0.0.1:{server.server_port}/a.tar.gz"
    return Download(url, "toy", f"content:{CONTENT[:32]}", "top/(wav.*)")


def test_only_the_wanted_regular_files_arrive_and_only_once(data, monkeypatch):
    monkeypatch.setitem(downloads.DOWNLOADS, "toy", (serve(archive(FILES, link="top/wav")),))
    assert fetch("toy") == fetch("toy") == [data / "toy"]
    assert sorted(path.name for path in data.parent.rglob("*")) == ["a.wav", "data", "toy", "wav"]
    assert (data / "toy/wav/a.wav").read_bytes() == b"sound"


def test_a_plain_file_is_checked_as_it_is(data):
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
        ({"body": archive(FILES)[:50], "missing": 100}, "failed or was cut"),
        ({"body": b"", "status": 404}, "answered 404"),
        ({"body": archive({"top/wav/a.wav": b"other"})}, "pinned checksum"),
        ({"body": archive(FILES | {"top/wav/b.wav": b""})}, "pinned checksum"),
        ({"body": archive({})}, "pinned checksum"),
        ({"body": b"<html>Sign in</html>"}, "archive is unusable"),
        ({"body": archive({"top/wav/../../../outside": b"x"})}, "leads outside"),
        ({"body": archive({"top/wav/a.wav": bytes(2000)})}, "over 1,000 bytes"),
    ],
)
def test_a_bad_download_leaves_nothing_behind(data, monkeypatch, answer, message):
    monkeypatch.setattr(downloads, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match=message):
        install(serve(**answer))
    assert list(data.parent.rglob("*")) == [data]


def test_no_network(data):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="Check the network"):
            install(Download(f"http://127.0.0.1:{deaf.getsockname()[1]}/", "toy", "md5:0"))
    assert not any(data.iterdir())


@pytest.mark.parametrize("obstacle", ["read-only", "a file"])
def test_a_data_folder_that_cannot_be_written(data, obstacle):
    if obstacle == "a file":
        data.rmdir()
        data.touch()
    data.chmod(0o555)
    if data.is_dir() and os.access(data, os.W_OK):
        pytest.skip("this user can write to any folder")
    with pytest.raises(InputError, match="Set ASRCOV_DATA to a folder that you can write to"):
        install(serve(archive(FILES)))


def test_an_unknown_name_gets_the_choices():
    with pytest.raises(InputError, match=r"Choose from .*libri_small.*an4"):
        fetch("timit")
