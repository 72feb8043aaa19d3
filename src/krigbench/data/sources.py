"""Published files: where each comes from, and fetching it whole or not at all."""

import hashlib
import os
import shutil
import time
from pathlib import Path
from urllib.parse import quote, urlparse
from urllib.request import url2pathname

import pooch
import requests

from krigbench.data.atomic import atomic_path
from krigbench.errors import InputError

MIRROR_VARIABLE = "KRIGBENCH_DATA_MIRROR"
ATTEMPTS = 3
PAUSE_SECONDS = 0.5
# Short enough to connect that a machine with no network hears so within seconds.
CONNECT_AND_READ_SECONDS = (2.5, 30)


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


def fetch(url: str, sha256: str, target: Path) -> str:
    """Put the file at `target`, from the mirror if that has it and otherwise from `url`. Say which."""
    mirror, folder = os.environ.get(MIRROR_VARIABLE, ""), mirror_folder()
    addresses, failures = [url], []
    with atomic_path(target) as temporary:
        if folder and (copy := folder / target.name).is_file():
            shutil.copyfile(copy, temporary)
            verify(temporary, sha256, copy)
            return str(copy)
        if folder:
            failures.append(f"the mirror {folder} lacks it")
        elif mirror:
            addresses.insert(0, f"{mirror.rstrip('/')}/{quote(target.name)}")
        for address in addresses:
            try:
                _download(address, temporary)
            except _NotThereError as failure:
                failures.append(f"{address}: {failure}")
            else:
                verify(temporary, sha256, address)
                return address
        raise DownloadError(
            f"cannot get {target.name} ({'; '.join(failures)}).\nDownload it from {url} and save it as "
            f"{target}, or in a folder that {MIRROR_VARIABLE} names."
        )


def _download(address: str, path: Path) -> None:
    downloader = pooch.HTTPDownloader(timeout=CONNECT_AND_READ_SECONDS, chunk_size=2**16)
    for attempt in range(ATTEMPTS):
        time.sleep(attempt * PAUSE_SECONDS)
        try:
            downloader(address, str(path), None)
        except requests.HTTPError as error:
            status = error.response.status_code if error.response is not None else 500
            reason = f"HTTP status {status}"
            if status < 500 and status != 429:
                break
        except requests.exceptions.ChunkedEncodingError:
            reason = "the connection was cut"
        except requests.RequestException:
            reason = "no connection"
        else:
            return
    raise _NotThereError(reason)
