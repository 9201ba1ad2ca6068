"""HTTP requests that can be cancelled, on connections that are used again. Redirects are not followed."""

from __future__ import annotations

import os
import ssl
import time
import weakref
from base64 import b64encode
from collections import deque
from functools import cached_property
from http.client import HTTPConnection, HTTPException, HTTPMessage, HTTPSConnection
from typing import NamedTuple
from urllib.parse import SplitResult, unquote, urlsplit
from urllib.request import getproxies, proxy_bypass

from ._address import is_loopback
from ._cancel import Cancel

_CONNECT_SECONDS = 10
# Servers close an idle connection after as little as 5 s.
_IDLE_SECONDS = 4


class Response(NamedTuple):
    status: int
    headers: HTTPMessage
    body: bytes


class _Idle(NamedTuple):
    connection: HTTPConnection
    since: float
    process: int


class Http:
    def __init__(self, url: str) -> None:
        self._url = urlsplit(url)
        self._idle: deque[_Idle] = deque()
        weakref.finalize(self, _close_all, self._idle)

    def request(
        self, method: str, path: str, headers: dict[str, str], body: bytes | None, *, timeout: float, cancel: Cancel
    ) -> Response:
        """`timeout` is the longest silence. The request may be sent twice, so it must be safe to repeat."""
        target = self._url.path + path
        if self._proxy and self._url.scheme == "http":
            target, headers = self._url.geturl() + path, {**headers, **_proxy_headers(self._proxy)}

        def exchange(connection: HTTPConnection) -> Response:
            try:
                if connection.sock is None:
                    connection.connect()
                connection.sock.settimeout(timeout)
                with cancel.guarding(connection.sock):
                    connection.request(method, target, body, headers)
                    answer = connection.getresponse()
                    response = Response(answer.status, answer.headers, answer.read())
            except BaseException:
                connection.close()
                raise
            if connection.sock is not None:
                self._idle.append(_Idle(connection, time.monotonic(), os.getpid()))
            return response

        used = self._take_idle()
        if used:
            try:
                return exchange(used)
            except (ConnectionError, ssl.SSLError, HTTPException):
                # The server may have closed it while it was idle.
                cancel.sleep(0)
        return exchange(self._new_connection())

    def _take_idle(self) -> HTTPConnection | None:
        while True:
            try:
                connection, since, process = self._idle.popleft()
            except IndexError:
                return None
            # A forked worker must not share its parent's connection.
            if time.monotonic() - since < _IDLE_SECONDS and process == os.getpid():
                return connection
            connection.close()

    def _new_connection(self) -> HTTPConnection:
        proxy = self._proxy
        host = proxy.netloc.rpartition("@")[2] if proxy else self._url.netloc
        if self._url.scheme == "http":
            return HTTPConnection(host, timeout=_CONNECT_SECONDS)
        port = (proxy.port or 80) if proxy else None
        connection = HTTPSConnection(
            (proxy.hostname or "") if proxy else host, port, timeout=_CONNECT_SECONDS, context=self._tls
        )
        if proxy:
            connection.set_tunnel(self._url.netloc, headers=_proxy_headers(proxy))
        return connection

    @cached_property
    def _tls(self) -> ssl.SSLContext:
        return ssl.create_default_context()

    @cached_property
    def _proxy(self) -> SplitResult | None:
        named = getproxies().get(self._url.scheme, "").strip()
        if not named or is_loopback(self._url.netloc) or proxy_bypass(self._url.netloc):
            return None
        try:
            proxy = urlsplit(named if "://" in named else f"http://{named}")
            if proxy.scheme == "http" and proxy.hostname and proxy.port != 0:
                return proxy
        except ValueError:
            # Its message can hold a part of the proxy's password.
            pass
        raise ValueError(f"{self._url.scheme.upper()}_PROXY is not a URL such as http://proxy:3128")


def _proxy_headers(proxy: SplitResult) -> dict[str, str]:
    if not proxy.username:
        return {}
    login = unquote(f"{proxy.username}:{proxy.password or ''}")
    return {"Proxy-Authorization": f"Basic {b64encode(login.encode()).decode()}"}


def _close_all(idle: deque[_Idle]) -> None:
    while idle:
        idle.pop().connection.close()
