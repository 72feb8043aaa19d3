"""Published files: where each comes from, and fetching it whole or not at all."""

import hashlib
import os
import re
import shutil
import time
from collections.abc import Callable
from pathlib import Path
from urllib.parse import quote, urlparse
from urllib.request import url2pathname

import pooch
import requests
import urllib3

from krigbench.atomic import atomic_path
from krigbench.data.download_faults import diagnose
from krigbench.errors import InputError

MIRROR_VARIABLE = "KRIGBENCH_DATA_MIRROR"
ATTEMPTS = 3
PAUSE_SECONDS = 0.5
# Connecting includes the TLS handshake, and must outlast a few lost packets on a slow link.
CONNECT_AND_READ_SECONDS = (15, 60)
PROGRESS_SECONDS = 5


class DownloadError(InputError):
    """A published file could not be had."""


class _NotThereError(Exception):
    """This address does not give the file, though another may."""


def mirror_folder() -> Path | None:
    """The mirror, if it is a folder rather than a web address."""
    mirror = os.environ.get(MIRROR_VARIABLE, "")
    if not mirror or mirror.startswith(("http://", "https://")):
        return None
    return Path(url2pathname(urlparse(mirror).path) if mirror.startswith("file:") else mirror).expanduser()


def verify(path: str | Path, sha256: str, origin: str | Path | None = None) -> None:
    with Path(path).open("rb") as file:
        found = hashlib.file_digest(file, "sha256").hexdigest()
    if found != sha256:
        raise DownloadError(
            f"{origin or path} has the wrong checksum (SHA-256 {found}, not {sha256}): "
            "it is damaged or another version, so replace it"
        )


def fetch(url: str, sha256: str, target: Path, report: Callable[[str], None] = lambda line: None) -> str:
    """Put the file at `target`, from the mirror if that has it and otherwise from `url`. Say which.

    `report` is given lines on progress and retries.
    """
    mirror, folder = os.environ.get(MIRROR_VARIABLE, ""), mirror_folder()
    addresses, failures = [url], []
    with atomic_path(target) as temporary:
        if folder and (copy := folder / target.name).is_file():
            shutil.copyfile(copy, temporary)
            verify(temporary, sha256, copy)
            return str(copy)
        if folder:
            failures.append(f"The mirror {folder} lacks it.")
        elif mirror:
            addresses.insert(0, f"{mirror.rstrip('/')}/{quote(target.name)}")
        for address in addresses:
            shown = _without_login(address)
            try:
                _download(address, temporary, lambda line: report(f"{target.name}: {line}"))
            except _NotThereError as failure:
                failures.append(f"{shown}: {failure}.")
            else:
                verify(temporary, sha256, shown)
                return shown
        remedy = (
            f"Or download it from {_without_login(url)} and save it as {target}, "
            f"or in a folder that {MIRROR_VARIABLE} names."
        )
        raise DownloadError("\n  ".join([f"cannot get {target.name}.", *failures, remedy]))


def _without_login(address: str) -> str:
    return re.sub(r"(?<=://)[^/]*@", "", address)


def _download(address: str, path: Path, report: Callable[[str], None]) -> None:
    for attempt in range(1, ATTEMPTS + 1):
        downloader = pooch.HTTPDownloader(
            progressbar=_Progress(path, report),
            chunk_size=2**16,
            timeout=CONNECT_AND_READ_SECONDS,
            # Uncompressed, so that the stated length is the file's.
            headers={"Accept-Encoding": "identity"},
        )
        try:
            downloader(address, str(path), None)
        # Requests lets the last two through for some malformed proxy settings.
        except (requests.RequestException, urllib3.exceptions.HTTPError, ValueError) as error:
            fault = diagnose(error)
        else:
            return
        if fault.wait is None or attempt == ATTEMPTS:
            raise _NotThereError(fault.text)
        pause = max(fault.wait, attempt * PAUSE_SECONDS)
        report(f"{fault.text.partition('. ')[0]}; attempt {attempt + 1} of {ATTEMPTS} in {pause:.1f} s")
        time.sleep(pause)


class _Progress:
    """Pooch's progress bar, as whole lines: jobs share the terminal, so a redrawn bar would be garbled."""

    total = 0

    def __init__(self, path: Path, report: Callable[[str], None]) -> None:
        self.path, self.report, self.due = path, report, time.monotonic()

    def update(self, _: int) -> None:
        if time.monotonic() >= self.due:
            self.due = time.monotonic() + PROGRESS_SECONDS
            self.report(self._amount())

    def reset(self) -> None:
        pass

    def close(self) -> None:
        self.report(f"{self._amount()}, received")

    def _amount(self) -> str:
        # Pooch counts a short chunk as a whole one, so ask the file.
        of_total = f" of {self.total / 1e6:.2f}" if self.total else ""
        return f"{self.path.stat().st_size / 1e6:.2f}{of_total} MB"
