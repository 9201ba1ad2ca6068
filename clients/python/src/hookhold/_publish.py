"""Publishing an event of your own."""

from __future__ import annotations

import secrets
from dataclasses import dataclass
from datetime import datetime

from ._api import Api, Json, Warnings
from ._cancel import Cancel
from ._times import Moment, moment_text, parse_time


@dataclass(frozen=True)
class Published:
    id: str
    delivery_id: str | None
    """None for a duplicate."""
    duplicate: bool
    deliver_at: datetime | None
    warning: str | None


def publish(
    api: Api, type: str, data: object, id: str | None, deliver_at: Moment | None, cancel: Cancel, patience: float
) -> Published:
    # With an id, a call whose answer was lost can be repeated, and the event is still stored once.
    key = f"evt_{secrets.token_hex(16)}" if id is None else str(id)
    fields: Json = {"type": type, "data": data, "id": key}
    if deliver_at is not None:
        fields["deliverAt"] = moment_text("deliver_at", deliver_at)
    answer = api.retrying(
        lambda: api.call("POST", "/events", fields, expect="received", cancel=cancel), cancel, patience
    )
    Warnings().note(answer)
    return Published(
        id=key,
        delivery_id=answer.get("deliveryId"),
        duplicate=answer.get("duplicate", False),
        deliver_at=parse_time(answer["deliverAt"]) if answer.get("deliverAt") else None,
        warning=answer.get("warning"),
    )
