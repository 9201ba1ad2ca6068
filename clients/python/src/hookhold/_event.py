"""An event, with its whole body."""

from __future__ import annotations

from base64 import b64decode
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from ._address import segment
from ._api import Api, Json
from ._body import json_of, text_of
from ._cancel import Cancel
from ._times import parse_time


@dataclass(frozen=True)
class Batch:
    """The deliveries that one event stands for. Its `json()` lists them."""

    key: str | None
    ids: list[str]


@dataclass(frozen=True)
class Event:
    id: str
    """The same each time that the event is handed over."""
    webhook: str
    provider: str
    event_type: str | None
    external_id: str | None
    received_at: datetime
    attempt: int
    replay: bool
    method: str
    # A sender can put secrets in these, so they stay out of a logged event.
    path: str = field(repr=False)
    query: str = field(repr=False)
    headers: dict[str, str] = field(repr=False)
    body: bytes = field(repr=False)
    """Exactly as it was sent, of any size."""
    via: str = field(repr=False)
    transformed: bool
    batch: Batch | None
    reply_by: datetime | None
    """The sender waits until then for the `Reply` that the handler returns."""

    def text(self) -> str:
        """The body as text: inflated if it is gzip, in its declared charset, and without a byte-order mark."""
        return text_of(self.body, self.headers.get("content-type", ""))

    def json(self) -> Any:
        """The body as JSON. A form gives its fields, or the JSON in its one field `payload`."""
        return json_of(self.body, self.headers.get("content-type", ""), self.query)


def event_of(raw: Json, body: bytes) -> Event:
    batch, reply_by = raw.get("batch"), raw.get("replyBy")
    return Event(
        id=raw["id"],
        webhook=raw["webhook"],
        provider=raw["provider"],
        event_type=raw["eventType"],
        external_id=raw["externalId"],
        received_at=parse_time(raw["receivedAt"]),
        attempt=raw["attempt"],
        replay=raw["replay"],
        method=raw["method"],
        path=raw["path"],
        query=raw["query"],
        headers=raw["headers"],
        body=body,
        via=raw["via"],
        transformed=raw.get("transformed", False),
        batch=Batch(batch["key"], batch["ids"]) if batch else None,
        reply_by=parse_time(reply_by) if reply_by else None,
    )


def body_of(api: Api, raw: Json, cancel: Cancel, consumer: str | None = None) -> bytes:
    """One try at the event's body, which is fetched if it was too large to come with the event."""
    text: str | None = raw["body"]
    if text is not None:
        return b64decode(text) if raw["bodyEncoding"] == "base64" else text.encode()
    return download_body(api, raw["id"], consumer if raw.get("transformed") else None, cancel)


def download_body(api: Api, id: str, consumer: str | None, cancel: Cancel) -> bytes:
    query = "" if consumer is None else f"?consumer={segment('consumer', consumer)}"
    return api.download(f"/deliveries/{segment('id', id)}/body{query}", cancel)
