"""Why a download failed, what to do about it, and whether to try again.

No text of a library's error is passed on, since it can hold a proxy's address with the password.
"""

import re
import socket
from typing import NamedTuple

import requests
from urllib3.exceptions import InvalidHeader
from urllib3.util import Retry

LONGEST_WAIT_SECONDS = 120
PROXY_ADVICE = "Check the variables https_proxy, http_proxy and no_proxy"
PROXY_LOGIN = (
    "the proxy wants a valid login. Set https_proxy and http_proxy to http://USER:PASSWORD@HOST:PORT"
)


class Fault(NamedTuple):
    text: str
    # The least seconds before another attempt, or None if that would fail in the same way.
    wait: float | None = 0


def diagnose(error: BaseException) -> Fault:
    if isinstance(error, requests.HTTPError) and error.response is not None:
        return _of_status(error.response)
    if isinstance(error, requests.exceptions.ProxyError):
        return _of_proxy(error)
    if isinstance(error, requests.exceptions.SSLError):
        if "certificate" in str(error).lower():
            return Fault(
                "the server's certificate is not trusted. Check this machine's clock. If your network "
                "inspects traffic, set REQUESTS_CA_BUNDLE to the file of its certificates",
                None,
            )
        return Fault("the secure (TLS) connection failed. Check the address, and any firewall or proxy")
    if isinstance(error, requests.ConnectTimeout):
        return Fault("timed out while connecting. If your network needs a proxy, set https_proxy")
    if _caused_by(error, TimeoutError):
        return Fault("timed out while waiting for data. Try again later, or on a steadier network")
    if _caused_by(error, socket.gaierror):
        return Fault(
            "the server's name was not found. Check the network; if it needs a proxy, set https_proxy"
        )
    if _caused_by(error, ConnectionRefusedError):
        return Fault("the connection was refused. Check the address and any firewall, or try again later")
    if _caused_by(error, ConnectionError, requests.exceptions.ChunkedEncodingError):
        return Fault("the connection was cut. Try again, or on a steadier network")
    if isinstance(error, requests.ConnectionError):
        return Fault("no connection. Check the network; if it needs a proxy, set https_proxy")
    if isinstance(error, ValueError):
        return Fault(f"this address or the proxy's is not usable. {PROXY_ADVICE}", None)
    return Fault(f"the server's answer is not usable ({type(error).__name__}). Try the address in a browser")


def _caused_by(error: BaseException | None, *kinds: type[BaseException]) -> bool:
    """Requests wraps the system's error in several of its own."""
    return error is not None and (isinstance(error, kinds) or _caused_by(error.__context__, *kinds))


def _of_proxy(error: BaseException) -> Fault:
    tunnel = re.search(r"Tunnel connection failed: (\d{3})", str(error))
    if not tunnel:
        return Fault(f"the proxy cannot be reached. {PROXY_ADVICE}")
    status = int(tunnel[1])
    advice = (
        PROXY_LOGIN if status == 407 else "the proxy did not connect us. Ask its keeper to allow this site"
    )
    return Fault(f"HTTP status {status}: {advice}", 0 if status >= 500 else None)


def _of_status(response: requests.Response) -> Fault:
    status = response.status_code
    wait = _retry_after(response) if status in (429, 503) else 0
    if wait > LONGEST_WAIT_SECONDS:
        advice = f"the server asks for a wait of over {LONGEST_WAIT_SECONDS} s. Try again later"
    elif status == 429 or status >= 500:
        return Fault(f"HTTP status {status}: the server is busy or faulty. Try again later", wait)
    elif status == 407:
        advice = PROXY_LOGIN
    elif status in (404, 410):
        advice = "the file is not there. Check the address"
    else:
        advice = "the request was turned down. Try the address in a browser, or from another network"
    return Fault(f"HTTP status {status}: {advice}", None)


def _retry_after(response: requests.Response) -> float:
    try:
        return Retry().parse_retry_after(response.headers.get("Retry-After", "0"))
    except (InvalidHeader, ValueError, OverflowError):
        return 0
