"""Calls to one agent's API, which are repeated while the relay is down."""

from __future__ import annotations

import json
import logging
import math
import random
import ssl
import time
from http.client import HTTPException
from typing import Any, Callable, TypeVar

from ._address import Login, segment
from ._cancel import Cancel
from ._errors import RelayError
from ._http import Http, Response
from ._unexpected import unexpected_response

T = TypeVar("T")
Json = dict[str, Any]

log = logging.getLogger("hookhold")

_SILENCE_SECONDS = 20
_FIRST_RETRY_SECONDS = 0.25
_LAST_RETRY_SECONDS = 10


class Api:
    def __init__(self, login: Login) -> None:
        self._url = login.url
        self._prefix = f"/v1/agents/{segment('agent', login.agent)}"
        self._http = Http(login.url)
        self._has_answered = False
        self._headers = {
            "Authorization": f"Bearer {login.token}",
            # With this type, a 502 comes as a 500, whose body Cloudflare leaves alone.
            "Accept": "*/*, application/vnd.hookhold.error+json",
            "Content-Type": "application/json",
            # Cloudflare refuses Python's own.
            "User-Agent": "hookhold-python",
        }

    def call(
        self, method: str, path: str, fields: Json | None, *, expect: str, cancel: Cancel, wait_ms: int = 0
    ) -> Json:
        """One try. `expect` is a field that tells the relay's answer from another server's."""
        body = None if fields is None else json.dumps(fields, allow_nan=False, separators=(",", ":")).encode()
        response = self._request(method, path, body, wait_ms / 1000 + _SILENCE_SECONDS, cancel)
        answer = _json_of(response)
        if response.status >= 300 or expect not in answer:
            raise self._error_of(response)
        self._has_answered = True
        return answer

    def download(self, path: str, cancel: Cancel) -> bytes:
        response = self._request("GET", path, None, _SILENCE_SECONDS, cancel)
        if response.status != 200:
            raise self._error_of(response)
        return response.body

    def retrying(self, attempt: Callable[[], T], cancel: Cancel, seconds: float = math.inf) -> T:
        deadline = time.monotonic() + seconds
        ceiling = _FIRST_RETRY_SECONDS
        has_failed = False
        while True:
            try:
                result = attempt()
            except RelayError as error:
                left = deadline - time.monotonic()
                if self.is_final(error) or left <= 0:
                    raise
                pause = min(left, ceiling * random.uniform(0.5, 1))
                log.warning("%s Trying again in %.1f s.", error, pause)
            else:
                if has_failed:
                    # At the level of the failures, so that whoever saw those sees their end.
                    log.warning("%s answers again.", self._url)
                return result
            has_failed = True
            ceiling = min(ceiling * 2, _LAST_RETRY_SECONDS)
            cancel.sleep(pause)

    def is_final(self, error: RelayError) -> bool:
        if error.status in (408, 429) or error.status >= 500 or error.code == "unreachable":
            return False
        # Where the relay has answered before, the address is right, and a tunnel or a captive portal is in the way.
        return not (self._has_answered and error.code in ("unexpected_response", "tls_failed"))

    def _request(self, method: str, path: str, body: bytes | None, silence: float, cancel: Cancel) -> Response:
        try:
            return self._http.request(method, self._prefix + path, self._headers, body, timeout=silence, cancel=cancel)
        except (OSError, HTTPException) as error:
            cancel.sleep(0)
            cause = str(error).strip().rstrip(".") or type(error).__name__
            if isinstance(error, ssl.SSLCertVerificationError):
                advice = "Check the address, or set SSL_CERT_FILE to the certificates that you trust."
                raise RelayError(0, "tls_failed", f"Cannot trust {self._url}: {cause}. {advice}") from None
            if isinstance(error, ssl.SSLError) and error.reason in ("WRONG_VERSION_NUMBER", "RECORD_LAYER_FAILURE"):
                raise RelayError(0, "tls_failed", f"{self._url} does not speak TLS. Is it http://?") from None
            raise RelayError(0, "unreachable", f"Cannot reach {self._url}: {cause}.") from None

    def _error_of(self, response: Response) -> RelayError:
        error = _json_of(response).get("error")
        # Some gateways answer JSON of the same shape, but with a number as the code.
        if not isinstance(error, dict) or not isinstance(error.get("code"), str):
            return unexpected_response(self._url, response)
        return RelayError(502 if response.status == 500 else response.status, error["code"], str(error.get("message")))


class Warnings:
    """Logs each answer's `warning`, but not again while it stays the same."""

    def __init__(self) -> None:
        self._last: str | None = None

    def note(self, answer: Json) -> None:
        warning = answer.get("warning")
        if warning and warning != self._last:
            log.warning("%s", warning)
        self._last = warning


def without_none(fields: Json) -> Json:
    return {name: value for name, value in fields.items() if value is not None}


def _json_of(response: Response) -> Json:
    try:
        answer = json.loads(response.body)
    except ValueError:
        return {}
    return answer if isinstance(answer, dict) else {}
