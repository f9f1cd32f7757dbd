"""Getting one file over a network that stalls, fails and cuts connections."""

import http.client
import logging
import re
import time
from pathlib import Path
from urllib.error import HTTPError, URLError
from urllib.parse import urlsplit
from urllib.request import Request, urlopen

from asrcov.base.errors import InputError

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
