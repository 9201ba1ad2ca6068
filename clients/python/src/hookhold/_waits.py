"""Waits: each lives in the relay, and is for one event."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal, TypedDict

from ._address import segment
from ._api import Api, Json, Warnings, without_none
from ._cancel import Cancel
from ._errors import HookholdError, RelayError, WaitTimeoutError
from ._event import Event, body_of, event_of
from ._poller import Poller
from ._times import Duration, Moment, moment_text, parse_time, seconds_of


class WaitSettings(TypedDict, total=False):
    """The keyword arguments of `wait_for` and `start_wait`."""

    webhook: str | Sequence[str] | None
    event_type: str | Sequence[str] | None
    match: Mapping[str, object] | None
    exclude: Mapping[str, object] | None
    where: str | None
    since: Moment | None
    timeout: Duration | None
    notify: str | None
    context: object


@dataclass(frozen=True)
class Wait:
    id: str
    status: Literal["waiting", "matched", "timed_out"]
    expires_at: datetime
    context: Any = field(repr=False)
    url: str | None = field(repr=False)
    """The callback's URL. Whoever has it can end the wait."""
    event: Event | None
    earlier: str | None
    """Without `since`: the id of a matching delivery that came just before the wait, and does not end it."""
    warning: str | None


class WaitCalls:
    """The calls about one wait. They give up once the relay has been down for `patience` seconds."""

    def __init__(self, api: Api, id: str, cancel: Cancel, patience: float = math.inf) -> None:
        self._api = api
        self._path = f"/waits/{segment('id', id)}"
        self._cancel = cancel
        self._patience = patience
        self._warnings = Warnings()

    def start(self, settings: WaitSettings, callback: bool) -> Wait:
        return self._wait_of(self._call("PUT", _fields_of(settings, callback)))

    def get(self) -> Wait:
        return self._wait_of(self._call("GET"))

    def cancel(self) -> bool:
        try:
            self._call("DELETE")
        except RelayError as error:
            if error.code != "wait_not_found":
                raise
            return False
        return True

    def event(self, settings: WaitSettings) -> Event:
        answer = self._call("PUT", _fields_of(settings, False)) if settings else self._call("GET")
        if not _has_ended(answer):
            answer = Poller(self._api, self._cancel, self._warnings).until(self._poll, _has_ended)
        wait = self._wait_of(answer)
        if wait.status == "timed_out":
            raise WaitTimeoutError(wait)
        if wait.event is None:
            raise HookholdError("event_gone", f'The wait "{wait.id}" has matched. {wait.warning or ""}'.strip())
        return wait.event

    def _poll(self, wait_ms: int) -> Json:
        path = f"{self._path}?waitMs={wait_ms}"
        return self._api.call("GET", path, None, expect="status", cancel=self._cancel, wait_ms=wait_ms)

    def _call(self, method: str, fields: Json | None = None) -> Json:
        api, cancel = self._api, self._cancel
        expect = "deleted" if method == "DELETE" else "expiresAt"
        started_at = time.monotonic()

        def attempt() -> Json:
            # An age in `since` counts from the first try, however long the relay was down.
            retried = {"retriedAfterMs": round((time.monotonic() - started_at) * 1000)}
            body = None if fields is None else {**fields, **retried}
            return api.call(method, self._path, body, expect=expect, cancel=cancel)

        answer = api.retrying(attempt, cancel, self._patience)
        self._warnings.note(answer)
        return answer

    def _wait_of(self, answer: Json) -> Wait:
        api, cancel, event = self._api, self._cancel, None
        if "event" in answer:
            body = api.retrying(lambda: body_of(api, answer["event"], cancel), cancel, self._patience)
            event = event_of(answer["event"], body)
        return Wait(
            id=answer["id"],
            status=answer["status"],
            expires_at=parse_time(answer["expiresAt"]),
            context=answer.get("context"),
            url=answer.get("url"),
            event=event,
            earlier=answer.get("earlier"),
            warning=answer.get("warning"),
        )


def _has_ended(answer: Json) -> bool:
    return bool(answer["status"] != "waiting")


def _fields_of(settings: WaitSettings, callback: bool) -> Json:
    known = WaitSettings.__annotations__
    for name in settings:
        if name not in known:
            raise TypeError(f"{name}: is not a setting of a wait. Use: {', '.join(known)}")
    since, timeout = settings.get("since"), settings.get("timeout")
    event_filter = {
        "webhooks": _list_of("webhook", settings.get("webhook")),
        "eventTypes": _list_of("event_type", settings.get("event_type")),
        "match": dict(settings.get("match") or {}) or None,
        "except": dict(settings.get("exclude") or {}) or None,
        "where": settings.get("where"),
    }
    return without_none(
        {
            "filter": without_none(event_filter) or None,
            "since": None if since is None else moment_text("since", since),
            "timeoutSeconds": None if timeout is None else math.ceil(seconds_of("timeout", timeout)),
            "url": callback or None,
            "notify": settings.get("notify"),
            "context": settings.get("context"),
        }
    )


def _list_of(name: str, value: str | Sequence[str] | None) -> list[str] | None:
    if value is None:
        return None
    # The relay reads an empty list as no condition, and the wait would take any event.
    if not value:
        raise ValueError(f"{name}: is empty. Leave it out to match any")
    return [value] if isinstance(value, str) else list(value)
