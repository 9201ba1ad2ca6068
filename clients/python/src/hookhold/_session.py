"""A listener's dealings with the relay: taking events, keeping their deadlines, and answering. Every method blocks."""

from __future__ import annotations

import math
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Protocol

from ._address import segment
from ._answers import Nack, Reply, Snooze, nack_fields, reply_fields
from ._api import Api, Json, Warnings, log
from ._cancel import Cancel, Cancelled
from ._errors import RelayError
from ._event import Event, body_of, event_of
from ._poller import Poller

_RENEWALS_PER_DEADLINE = 4
_TICK_SECONDS = 0.05
_SETTLE_SECONDS = 5
_DOWNLOAD_SECONDS = 600
_MOST_CONCURRENCY = 1024


class Stop(Protocol):
    """A `threading.Event`, or an `asyncio.Event`."""

    def is_set(self) -> bool: ...


@dataclass(eq=False)
class Lease:
    raw: Json
    receipt: str
    """The newest, if the event has come again while its handler runs."""
    answering_since: float = math.inf


class Session:
    def __init__(self, api: Api, consumer: str, concurrency: int, stop: Stop | None) -> None:
        if not isinstance(concurrency, int) or not 1 <= concurrency <= _MOST_CONCURRENCY:
            raise ValueError(f"concurrency: use a whole number from 1 to {_MOST_CONCURRENCY}")
        self._api = api
        self._consumer = consumer
        self._path = f"/consumers/{segment('consumer', consumer)}"
        self._stop = stop
        self._taking = Cancel()
        self._closed = Cancel()
        self._poller = Poller(api, self._taking, Warnings())
        self._lock = threading.Lock()
        self._held: dict[Lease, Cancel] = {}
        self._renewal_seconds = math.inf
        self._failure: BaseException | None = None
        for work in (self._watch, self._renew):
            threading.Thread(target=work, name="hookhold", daemon=True).start()

    def is_stopping(self) -> bool:
        return self._taking.is_set() or (self._stop is not None and self._stop.is_set())

    def stop_taking(self, failure: BaseException | None = None) -> None:
        self._failure = self._failure or failure
        self._taking.set()

    def close(self) -> None:
        self._taking.set()
        self._closed.set()

    def raise_failure(self) -> None:
        if self._failure:
            raise self._failure

    def take(self, most: int, *, wait: bool) -> list[Lease]:
        """Takes no more than can be handled at once, because a pulled event cannot be given back."""

        def pull(wait_ms: int) -> Json:
            fields = {"max": most, "waitMs": wait_ms}
            return self._api.call(
                "POST", f"{self._path}/pull", fields, expect="events", cancel=self._taking, wait_ms=wait_ms
            )

        if self.is_stopping():
            return []
        try:
            answer = self._poller.until(pull, lambda one: bool(one["events"])) if wait else self._poller.once(pull)
        except Cancelled:
            return []
        except RelayError as error:
            self.stop_taking(error)
            return []
        # It never grows, because events with a shorter deadline may be held.
        self._renewal_seconds = min(self._renewal_seconds, answer["timeoutMs"] / 1000 / _RENEWALS_PER_DEADLINE)
        return [lease for lease in map(self._admit, answer["events"]) if lease]

    def read(self, lease: Lease) -> Event:
        body = self._api.retrying(
            lambda: body_of(self._api, lease.raw, self._closed, self._consumer), self._taking, _DOWNLOAD_SECONDS
        )
        return event_of(lease.raw, body)

    def answer(self, lease: Lease, result: object = None, error: BaseException | None = None) -> None:
        """Tells the relay what the handler returned or raised, and returns once the relay has it on disk."""
        lease.answering_since = time.monotonic()
        try:
            if isinstance(error, Snooze):
                self._snooze(lease, error)
            elif error is not None:
                self._nack(lease, error)
            else:
                self._ack(lease, result)
        except Cancelled:
            log.warning("The relay did not confirm the answer to %s, so that event may come again.", lease.raw["id"])
        except RelayError as refusal:
            self.stop_taking(refusal)
        finally:
            with self._lock:
                del self._held[lease]

    def _admit(self, raw: Json) -> Lease | None:
        # After an outage, an event can come again while its handler runs. Only a replay runs it a second time.
        with self._lock:
            for held in self._held:
                if held.raw["id"] == raw["id"] and held.answering_since == math.inf and not raw["replay"]:
                    held.receipt = raw["receipt"]
                    return None
            lease = Lease(raw, raw["receipt"])
            self._held[lease] = Cancel()
            return lease

    def _ack(self, lease: Lease, result: object) -> None:
        if isinstance(result, Reply) and lease.raw.get("replyBy"):
            # The work is done even if its reply cannot be sent, so that costs the event no attempt.
            try:
                return self._send("ack", lease, reply_fields(result))
            except (RelayError, TypeError, ValueError) as error:
                log.warning("The reply to %s was left out: %s", lease.raw["id"], error)
        self._send("ack", lease, {})

    def _nack(self, lease: Lease, error: BaseException) -> None:
        if not isinstance(error, Exception) or isinstance(error, Cancelled):
            error = Nack("The listener was interrupted with this event in hand", delay=0)
        trace = None if isinstance(error, Nack) else error
        log.error("Attempt %d at %s failed: %s", lease.raw["attempt"], lease.raw["id"], error, exc_info=trace)
        self._send("nack", lease, nack_fields(error))

    def _snooze(self, lease: Lease, snooze: Snooze) -> None:
        try:
            self._send("snooze", lease, {"until": snooze.until})
        except RelayError as refusal:
            self._nack(lease, Nack(f"The relay refused the snooze: {refusal}"))

    def _send(self, verb: str, lease: Lease, fields: Json) -> None:
        cancel = self._held[lease]
        self._api.retrying(lambda: self._post(verb, {"receipts": [lease.receipt], **fields}, cancel), cancel)

    def _post(self, verb: str, fields: Json, cancel: Cancel) -> Json:
        return self._api.call("POST", f"{self._path}/{verb}", fields, expect="receipts", cancel=cancel)

    def _watch(self) -> None:
        """Passes on the caller's `stop`, and after it ends answers that the relay does not confirm."""
        stopped_at = math.inf
        with suppress(Cancelled):
            while True:
                self._closed.sleep(_TICK_SECONDS)
                if not self.is_stopping():
                    continue
                self._taking.set()
                now = time.monotonic()
                stopped_at = min(stopped_at, now)
                with self._lock:
                    for lease, cancel in self._held.items():
                        if now > max(stopped_at, lease.answering_since) + _SETTLE_SECONDS:
                            cancel.set()
        with self._lock:
            for cancel in self._held.values():
                cancel.set()

    def _renew(self) -> None:
        """Runs on a thread of its own, so that a handler which blocks keeps its event."""
        renewed_at = time.monotonic()
        with suppress(Cancelled):
            while True:
                self._closed.sleep(_TICK_SECONDS)
                with self._lock:
                    receipts = [lease.receipt for lease in self._held]
                if receipts and time.monotonic() < renewed_at + self._renewal_seconds:
                    continue
                renewed_at = time.monotonic()
                try:
                    if receipts:
                        self._post("working", {"receipts": receipts}, self._closed)
                except RelayError as error:
                    log.warning("A deadline was not renewed: %s", error)
