"""Helpers for an HTTP endpoint that the relay delivers to."""

from __future__ import annotations

import hmac
import re
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timezone
from typing import Any, Protocol

from ._errors import SignatureError
from ._times import Duration, seconds_of


class Headers(Protocol):
    """A dict, or any framework's headers. The names' letter case does not count."""

    def items(self) -> Iterable[tuple[Any, Any]]: ...


@dataclass(frozen=True)
class Verified:
    id: str
    """The event's id, which stays the same when the event is sent again."""
    signed_at: datetime


def verify_signature(
    headers: Headers, body: bytes | str, secret: str | Sequence[str | None], *, tolerance: Duration = 300
) -> Verified:
    """Raises a `SignatureError` unless the request's X-Hookhold-Signature is right and recent.

    `body` is as it arrived, before any parsing. During a rotation either secret passes, and `secret` may be a list.
    """
    listed = [secret] if isinstance(secret, str) else secret or []
    secrets = [one.strip() for one in listed if one and one.strip()]
    if not secrets:
        raise ValueError("secret: is empty. Pass the secret that the endpoint was created with")
    if not isinstance(body, (bytes, bytearray, memoryview, str)):
        raise TypeError("body: must be the raw bytes, and not parsed JSON")
    most_seconds = seconds_of("tolerance", tolerance)

    id = _header(headers, "x-hookhold-event-id")
    fields = [field.strip() for field in _header(headers, "x-hookhold-signature").split(",")]
    timestamp = next((field[2:] for field in fields if re.fullmatch(r"t=[0-9]{1,11}", field)), None)
    signatures = [field[3:] for field in fields if re.fullmatch(r"v[01]=[0-9a-f]{64}", field)]
    if not id or not timestamp or not signatures:
        raise SignatureError(
            "missing_signature",
            "The request lacks a well-formed X-Hookhold-Signature or X-Hookhold-Event-Id. Only endpoints get them.",
        )

    signed = f"{timestamp}.{id}.".encode(errors="replace") + (body.encode() if isinstance(body, str) else body)
    expected = [hmac.new(one.encode(), signed, "sha256").hexdigest() for one in secrets]
    if not any(hmac.compare_digest(ours, theirs) for ours in expected for theirs in signatures):
        raise SignatureError(
            "wrong_signature",
            "The signature does not match. Check the endpoint's secret, and that the body is passed unchanged.",
        )

    seconds = int(abs(time.time() - int(timestamp)))
    if seconds > most_seconds:
        raise SignatureError(
            "stale_signature",
            f"The signature is {seconds} s from this machine's clock. The request was replayed, or a clock is wrong.",
        )
    return Verified(id, datetime.fromtimestamp(int(timestamp), timezone.utc))


def answer_challenge(headers: Headers) -> dict[str, str] | None:
    """Returns the JSON that answers the relay's challenge to a new endpoint, or None for any other request.

    A challenge is unsigned, so call this before `verify_signature`.
    """
    challenge = _header(headers, "x-hookhold-challenge")
    if challenge and _header(headers, "x-hookhold-event") == "webhook.verification":
        return {"challenge": challenge}
    return None


def _header(headers: Headers, name: str) -> str:
    return next((_text(value) for key, value in headers.items() if _text(key).lower() == name), "")


def _text(value: object) -> str:
    # ASGI gives names and values as bytes.
    return value.decode("latin-1") if isinstance(value, bytes) else str(value)
