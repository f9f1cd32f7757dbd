"""Fetching corpora into the data folder: pinned, verified, and complete or absent."""

import contextlib
import hashlib
import http.client
import logging
import os
import re
import shutil
import tarfile
import tempfile
import time
import zlib
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from urllib.error import HTTPError, URLError
from urllib.parse import urlsplit
from urllib.request import Request, urlopen

from asrcov.base import InputError, listing
from asrcov.base.folders import data_folder
from asrcov.corpus.datasets.fsdd import DIGITS
from asrcov.corpus.datasets.librispeech import NOVEL_FOLDERS
from asrcov.corpus.simulation.cabin import NOISES

MAX_UNPACKED_BYTES = 64 * 2**30


@dataclass(frozen=True)
class Download:
    """A file, or some of the files of a tar archive."""

    url: str
    target: str
    """Relative to the data folder."""
    checksum: str
    """`md5:` or `sha256:` of what is downloaded, or `content:` of what is unpacked."""
    members: str | None = None
    """A pattern for the archive's files to keep. Its first group is the path under `target`."""
    notice: str | None = None
    """What a user should know before it is downloaded."""


def _github(repository: str, commit: str, target: str, members: str, content: str) -> Download:
    """Pin the unpacked content, because GitHub's archives of one commit differ over time."""
    url = f"https://github.com/{repository}/archive/{commit}.tar.gz"
    return Download(url, target, f"content:{content}", f"[^/]+/{members}")


def _librispeech(part: str, md5: str, resource: int = 12) -> Download:
    url = f"https://www.openslr.org/resources/{resource}/{part}.tar.gz"
    return Download(url, f"LibriSpeech/{part}", f"md5:{md5}", f"LibriSpeech/{part}/(.+)")


def _librispeech_lm(file: str, sha256: str) -> Download:
    url = f"https://www.openslr.org/resources/11/{file}"
    return Download(url, f"librispeech-lm/{file}", f"sha256:{sha256}")


_PIECES = {
    "an4": _github(
        "cmusphinx/an4",
        "b567d132f43304e70a2b2eca6077f22255311812",
        "an4",
        "(LICENSE|etc/.+|wav/.+)",
        "0e44057ec57656588dd25702ef5068a7",
    ),
    "fsdd": _github(
        "Jakobovski/free-spoken-digit-dataset",
        "26eb9aaf76e81b692f806f9140c2d2777410d7a1",
        "fsdd",
        r"(recordings/.+\.wav)",
        "04e1baae96c6a26e39c623f2b01d0182",
    ),
    "arabic-digits": _github(
        "abdulkaderghandoura/arabic-speech-commands-dataset",
        "72f3438212ff6cf8fbe5ae8068361840646429bd",
        "arabic-digits",
        rf"dataset/((?:{'|'.join(DIGITS).lower()})/[^/]+\.wav)",
        "642548805ee8c75659cfc3ab5f3c5527",
    ),
    "azerbaijani-digits": replace(
        _github(
            "Natavan-A/AudioMNIST_AZ",
            "dbb3577e7c2f311f06655f689f5898360361b8a0",
            "azerbaijani-digits",
            r"data/(\d+/[^/]+\.wav)",
            "eb575587436393edfdcc7cdce9e06850",
        ),
        notice="AudioMNIST_AZ comes from its authors' repository, which states no licence. "
        "Ask them before you share its recordings, or a model that was trained on them.",
    ),
    "noise": _github(
        "rafaelmardojai/blanket",
        "8b1c27aedde1d6ad8053ce5ad351a2924bcdb766",
        "noise",
        rf"data/resources/sounds/((?:{'|'.join(NOISES)})\.ogg)",
        "dec21836c8c034826c4435b0597b2b43",
    ),
    "clic": _github(
        "mahlberg-lab/corpora",
        "64b4590bb73c24ba8994bc23f700a36a1c78866c",
        "clic",
        rf"((?:{'|'.join(NOVEL_FOLDERS)})/[^/]+\.txt)",
        "11b86ec507c76cc39d227d121d0c37a9",
    ),
    "train-clean-100": _librispeech("train-clean-100", "2a93770f6d5c6c964bc36631d331a522"),
    "train-clean-360": _librispeech("train-clean-360", "c0e676e450a7ff2f54aeade5171606fa"),
    "train-other-500": _librispeech("train-other-500", "d1a0fd59409feb2c614ce4d30c387708"),
    "train-clean-5": _librispeech("train-clean-5", "5df7d4e78065366204ca6845bb08f490", 31),
    "dev-clean": _librispeech("dev-clean", "42e2234ba48799c1f50f24a7926300a1"),
    "dev-other": _librispeech("dev-other", "c8d0bcc9cca99d4f8b62fcc847357931"),
    "test-clean": _librispeech("test-clean", "32fa31d27d2e1cad72775fee3f4849a9"),
    "test-other": _librispeech("test-other", "fb5a50374b501bb3bac4815ee91d3135"),
    "librispeech-lexicon": _librispeech_lm(
        "librispeech-lexicon.txt",
        "d722bc29908cd338ae738edd70f61826a6fca29aaa704a9493f0006773f79d71",
    ),
    "3-gram.pruned.1e-7": _librispeech_lm(
        "3-gram.pruned.1e-7.arpa.gz",
        "71dd880667cb6ea3942bb1982988c91fb1208839a21911eeec7e31c857c4bdfb",
    ),
    "3-gram": _librispeech_lm(
        "3-gram.arpa.gz", "263649573475c2991d3e755eb4e690c9d2656f2b3283a1eb589e1e4e174bf874"
    ),
    "4-gram": _librispeech_lm(
        "4-gram.arpa.gz", "f2b2d1507637ddf459d3579159f7e8099ed7d77452ff1059aeeeaea33d274613"
    ),
}
_BUNDLES = {
    "demo": "",
    "car_digits": "fsdd noise",
    "car_digits_arabic": "arabic-digits noise",
    "car_digits_azerbaijani": "azerbaijani-digits noise",
    "car_an4": "an4 noise",
    "libri_small": "dev-clean test-clean clic",
    "libri_medium": "dev-clean train-clean-5 test-other test-clean clic",
    "librispeech": "librispeech-lexicon 3-gram.pruned.1e-7 dev-clean test-clean train-clean-100",
}
DOWNLOADS = {
    name: tuple(_PIECES[piece] for piece in _BUNDLES.get(name, name).split())
    for name in (*_BUNDLES, *_PIECES)
}


def fetch(name: str, mirror: str | None = None) -> list[Path]:
    """Download what is still missing of a corpus or of one part, and return where it all is.

    A `mirror`, by default ASRCOV_MIRROR, is a URL or a folder that stands in for every host.
    """
    if name not in DOWNLOADS:
        raise InputError(f'"{name}" is not a download. Choose from {listing(DOWNLOADS, 30)}.')
    mirror = mirror or os.environ.get("ASRCOV_MIRROR")
    return [install(download, mirror) for download in DOWNLOADS[name]]


def install(download: Download, mirror: str | None = None) -> Path:
    """Download, verify and unpack out of sight, then move the result into place."""
    from filelock import FileLock  # Decoding imports this module, and should start quickly.

    target = data_folder() / download.target
    if _is_present(target):
        return target
    if download.notice:
        logging.getLogger(__name__).warning(download.notice)
    urls = mirrored(download.url, mirror) if mirror else [download.url]
    partial, lock = (target.with_name(f".{target.name}.{end}") for end in ("partial", "lock"))
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(lock), tempfile.TemporaryDirectory(".fetch", ".", target.parent) as scratch:
            try:
                if not _is_present(target):  # Another process may have been quicker.
                    _obtain(download, urls, partial, Path(scratch)).rename(target)
            finally:
                with contextlib.suppress(OSError):  # Windows removes it on release.
                    lock.unlink()
    except OSError as error:
        remedy = "Set ASRCOV_DATA to a folder that you can write to and that has room."
        raise InputError.at(target.parent, None, f"{error.strerror}. {remedy}") from None
    return target


def _is_present(target: Path) -> bool:
    return target.is_file() or (target.is_dir() and any(target.iterdir()))


def content_hash(folder: Path) -> str:
    """Return 128 bits of a hash of the names and bytes of all files under a folder."""
    digest = hashlib.sha256()
    for name in sorted(f.relative_to(folder).as_posix() for f in folder.rglob("*") if f.is_file()):
        digest.update(f"{_hash(folder / name, 'sha256')}  {name}\n".encode())
    return digest.hexdigest()[:32]


def _obtain(download: Download, urls: list[str], partial: Path, scratch: Path) -> Path:
    url, resumed = retrieve(urls, partial, MAX_UNPACKED_BYTES)
    file = partial.replace(scratch / "download")
    try:
        return _verified(download, url, file, Path(tempfile.mkdtemp(dir=scratch)) / "unpacked")
    except InputError:
        if not resumed:
            raise
    # The two halves may be of different files, as when GitHub has made its archive anew.
    retrieve([url], partial, MAX_UNPACKED_BYTES)
    return _verified(download, url, partial.replace(file), scratch / "unpacked")


def _verified(download: Download, url: str, file: Path, folder: Path) -> Path:
    algorithm, expected = download.checksum.split(":")
    problem = "the download does not match its pinned checksum, and was discarded. Try again."
    if algorithm != "content" and _hash(file, algorithm) != expected:
        raise InputError.at(url, None, problem)
    if download.members is None:
        return file
    _unpack(url, file, download.members, folder)
    if algorithm == "content" and content_hash(folder) != expected:
        raise InputError.at(url, None, problem)
    return folder


def _unpack(url: str, archive: Path, members: str, folder: Path) -> None:
    """Copy out regular files only, so that no link, device or permission comes from an archive."""
    size = 0
    try:
        with tarfile.open(archive, "r|*") as tar:
            for member in tar:
                if (size := size + member.size) > MAX_UNPACKED_BYTES:
                    raise tarfile.TarError(f"over {MAX_UNPACKED_BYTES:,} bytes")
                kept = re.fullmatch(members, member.name)
                if not (kept and member.isfile() and (content := tar.extractfile(member))):
                    continue
                path = PurePosixPath(kept[1].replace("\\", "/"))
                if path.is_absolute() or ".." in path.parts:
                    raise tarfile.TarError("a path leads outside its folder")
                (folder / path).parent.mkdir(parents=True, exist_ok=True)
                with (folder / path).open("wb") as file:
                    shutil.copyfileobj(content, file)
    except (tarfile.TarError, EOFError, zlib.error) as error:
        problem = f"the archive is unusable ({error}), and was discarded. Try again."
        raise InputError.at(url, None, problem) from None


def _hash(path: Path, algorithm: str) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, algorithm).hexdigest()


# Getting one file over a network that stalls, fails and cuts connections.

log = logging.getLogger(__name__)

TIMEOUT_SECONDS = 20.0
"""The longest silence from a server."""
RETRY_DELAYS = (1.0, 2.0, 4.0)
"""The wait before each retry. An attempt that gets further than any other starts them anew."""

_BLOCK_BYTES = 2**20
_TRANSIENT_STATUSES = (408, 425, 429, 500, 502, 503, 504)
_NETWORK_ERRORS = (OSError, http.client.HTTPException)


class _Failure(Exception):
    """The network's or the server's fault, as opposed to the disk's."""

    def __init__(self, error: Exception) -> None:
        reason = error.reason if isinstance(error, URLError) else error
        self.status = error.code if isinstance(error, HTTPError) else None
        self.missing = self.status == 404 or isinstance(reason, FileNotFoundError)
        self.transient = self.status in (None, *_TRANSIENT_STATUSES) and not self.missing
        if self.status:
            super().__init__(f"the server answered {self.status}")
        elif self.missing:
            super().__init__("not found")
        elif isinstance(reason, TimeoutError):
            super().__init__(f"the connection timed out after {TIMEOUT_SECONDS:g} s of silence")
        else:
            super().__init__(f"the connection failed or was cut ({reason})")


def mirrored(url: str, mirror: str) -> list[str]:
    """Return where a mirror may keep a file: under its original path, or under its name alone."""
    if "://" not in mirror and (folder := Path(mirror).expanduser()).is_dir():
        mirror = folder.absolute().as_uri()
    if not re.fullmatch(r"(https?://[\w\[]|file://)[!-~]*", mirror, re.ASCII):
        raise InputError(f'"{mirror}" is not a mirror. Give an http or https URL, or a folder.')
    path = urlsplit(url).path
    return [mirror.rstrip("/") + tail for tail in (path, path[path.rindex("/") :])]


def retrieve(urls: list[str], partial: Path, limit: int) -> tuple[str, bool]:
    """Complete a file from the first URL that has it. Return that, and whether it was resumed."""
    (url, *others), failures, furthest, resumed = urls, 0, _size(partial), False
    log.info("Downloading %s", url)
    while True:
        try:
            resumed |= _size(partial) > 0
            _continue(url, partial, limit)
            return url, resumed
        except _Failure as failure:
            if failure.missing and others:
                url = others.pop(0)
                continue
            if _size(partial) > furthest:
                failures, furthest = 0, _size(partial)
            if not failure.transient or failures == len(RETRY_DELAYS):
                resume = " It will resume." if _size(partial) else ""
                remedy = f"Check the network or give another --mirror, and try again.{resume}"
                place = urls[0] if failure.missing else url
                raise InputError.at(place, None, f"{failure}. {remedy}") from None
            log.info("%s: %s. Retrying.", url, failure)
            time.sleep(RETRY_DELAYS[failures])
            failures += 1


def _size(partial: Path) -> int:
    return partial.stat().st_size if partial.exists() else 0


def _continue(url: str, partial: Path, limit: int) -> None:
    """Ask for the bytes that are missing. A server that ignores ranges sends them all."""
    from tqdm import tqdm  # Decoding imports this module, and should start quickly.

    held = _size(partial)
    headers = {"User-Agent": "asrcov"} | ({"Range": f"bytes={held}-"} if held else {})
    try:
        response = urlopen(Request(url, headers=headers), timeout=TIMEOUT_SECONDS)
    except (*_NETWORK_ERRORS, ValueError) as error:
        if held and isinstance(error, HTTPError) and error.code == 416:
            return  # Nothing follows what we hold, and the checksum will tell if that is right.
        raise _Failure(error) from None
    ranged = re.match(r"bytes (\d+)-\d+/(\d*)", response.headers.get("Content-Range", ""))
    first = min(int(ranged[1]), held) if ranged and response.status == 206 else 0
    length = response.headers.get("Content-Length", "")
    total = first + int(length) if length.isdecimal() else None
    total = int(ranged[2]) if ranged and ranged[2] else total
    hidden = None if log.isEnabledFor(logging.INFO) else True
    bar = tqdm(total=total, initial=first, unit="B", unit_scale=True, leave=False, disable=hidden)
    with response, bar, partial.open("ab") as file:
        size = file.truncate(first)
        while max(size, total or 0) <= limit and (block := _next_block(response)):
            size += file.write(block)
            bar.update(len(block))
    if max(size, total or 0) > limit:
        partial.unlink()
        raise InputError.at(url, None, f"the download has over {limit:,} bytes. Check the mirror.")
    if total is not None and size < total:
        raise _Failure(ConnectionError(f"{size:,} of {total:,} bytes"))


def _next_block(response: http.client.HTTPResponse) -> bytes:
    try:
        return response.read1(_BLOCK_BYTES)
    except _NETWORK_ERRORS as error:
        raise _Failure(error) from None
