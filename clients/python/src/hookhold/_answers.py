"""What a handler can raise or return, and the fields that the relay takes for each."""

from __future__ import annotations

from base64 import b64encode
from collections.abc import Mapping
from dataclasses import dataclass, field

from ._api import Json, without_none
from ._times import Duration, Moment, moment_text, seconds_of

_MOST_DELAY_SECONDS = 30 * 86_400
_MOST_TEXT = 4096


class Nack(Exception):
    """Any error that a handler raises nacks the event. A `Nack` can also set the delay, or fail the event for good.

    `status_code` and `response` are for the audit log: what your own downstream answered.
    """

    def __init__(
        self,
        message: str = "Nacked",
        *,
        delay: Duration | None = None,
        final: bool = False,
        status_code: int | None = None,
        response: str | None = None,
    ) -> None:
        super().__init__(message)
        self.delay = None if delay is None else seconds_of("delay", delay)
        self.final = final
        self.status_code = status_code
        self.response = response


class Snooze(Exception):
    """Puts the event off until a time, or for a while. It uses no attempt, and is no failure."""

    def __init__(self, until: Moment) -> None:
        self.until = moment_text("until", until)
        super().__init__(self.until)


@dataclass(frozen=True)
class Reply:
    """A handler's own answer to the sender of an event that has `reply_by`."""

    body: bytes | str = b""
    status: int = 200
    headers: Mapping[str, str] = field(default_factory=dict)


def nack_fields(error: BaseException) -> Json:
    if not isinstance(error, Nack):
        return {"error": f"{type(error).__name__}: {error}"[:_MOST_TEXT]}
    return without_none(
        {
            "error": str(error)[:_MOST_TEXT],
            "delayMs": None if error.delay is None else round(min(error.delay, _MOST_DELAY_SECONDS) * 1000),
            "final": bool(error.final),
            "statusCode": error.status_code if error.status_code in range(100, 1000) else None,
            "response": None if error.response is None else str(error.response)[:_MOST_TEXT],
        }
    )


def reply_fields(reply: Reply) -> Json:
    body = b64encode(reply.body.encode() if isinstance(reply.body, str) else reply.body).decode()
    return {"reply": {"status": reply.status, "headers": dict(reply.headers), "body": body, "bodyEncoding": "base64"}}
