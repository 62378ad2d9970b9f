"""Downloading one file: whole or not at all, with patience for passing faults."""

import email.utils
import http.client
import re
import time
import urllib.error
import urllib.request
from collections.abc import Iterator
from pathlib import Path

from evoforecast._utils.errors import InputError, Progress, logger
from evoforecast._utils.limits import Limit
from evoforecast._utils.writing import atomic_file

ATTEMPTS = 4
LONGEST_WAIT_SECONDS = 120
CHUNK_BYTES = 2**16
_WEB_PAGE = re.compile(rb"(\xef\xbb\xbf)?\s*<(!doctype|html|head|body|\?xml|!--)", re.I)
_PASSING = (408, 429)


class _NetworkFault(Exception):
    """Tells a fault of the connection from one of the disk: both are an `OSError`."""


def _chunks(url: str, path: Path, timeout: float, progress: Progress) -> Iterator[bytes]:
    request = urllib.request.Request(url, headers={"User-Agent": "evoforecast"})
    received = 0
    try:
        with urllib.request.urlopen(request, timeout=timeout) as response:
            expected = int(response.headers.get("Content-Length") or 0)
            while chunk := response.read(CHUNK_BYTES):
                if not received and (response.headers.get_content_type() == "text/html" or _WEB_PAGE.match(chunk)):
                    raise InputError(f"{url} gave a web page instead of data. Download it in a browser to {path}.")
                received += len(chunk)
                Limit.FILE_BYTES.check(max(received, expected), f"The size of {url} in bytes")
                progress(path.name, received / expected if expected else 0.0)
                yield chunk
        if received < max(expected, 1):
            raise ConnectionError(f"only {received} of {expected} bytes arrived")
    except (OSError, http.client.HTTPException) as error:
        raise _NetworkFault from error


def _requested_wait(error: BaseException | None) -> float:
    """The seconds that the server's Retry-After header asks for."""
    text = error.headers.get("Retry-After", "").strip() if isinstance(error, urllib.error.HTTPError) else ""
    if text.isdigit():
        return int(text)
    date = email.utils.parsedate_tz(text)
    return max(email.utils.mktime_tz(date) - time.time(), 0) if date else 0


def _advice(status: int | None, wait: float) -> str:
    if wait or status == 429:
        return f"The server asks for a pause. Try again {f'in {wait:.0f} s' if wait else 'later'}"
    if status in (401, 403):
        return "The server refuses access: it may bar scripts, or hide that the file is absent. Try a browser"
    if status in (404, 410):
        return "The server has no such file. Check the year"
    return "The server has a fault. Try again later" if status else "Check the connection"


def download(url: str, path: Path, timeout: float, progress: Progress, pause: float = 1.0) -> None:
    """Retries passing faults with a growing pause, or the one that the server asks for."""
    for attempt in range(1, ATTEMPTS + 1):
        try:
            with atomic_file(path) as file:
                file.writelines(_chunks(url, path, timeout, progress))
            return
        except _NetworkFault as fault:
            error = fault.__cause__
        status = error.code if isinstance(error, urllib.error.HTTPError) else None
        wait = _requested_wait(error)
        is_final = status is not None and status < 500 and status not in _PASSING
        if is_final or attempt == ATTEMPTS or wait > LONGEST_WAIT_SECONDS:
            raise InputError(
                f"{url} could not be downloaded ({error}). {_advice(status, wait)}, or save it as {path} by hand."
            )
        logger.info("%s failed (%s), and is tried again.", url, error)
        time.sleep(max(wait, pause * 2 ** (attempt - 1)))
