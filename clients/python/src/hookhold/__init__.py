"""Receive, wait for and publish the events of a hookhold relay."""

from ._answers import Nack, Reply, Snooze
from ._async_client import AsyncClient
from ._client import Client
from ._errors import HookholdError, RelayError, SignatureError, WaitTimeoutError
from ._event import Batch, Event
from ._publish import Published
from ._signature import Verified, answer_challenge, verify_signature
from ._waits import Wait, WaitSettings

__all__ = [
    "AsyncClient",
    "Batch",
    "Client",
    "Event",
    "HookholdError",
    "Nack",
    "Published",
    "RelayError",
    "Reply",
    "SignatureError",
    "Snooze",
    "Verified",
    "Wait",
    "WaitSettings",
    "WaitTimeoutError",
    "answer_challenge",
    "verify_signature",
]
