"""The client for code that may block."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ._address import login_of
from ._api import Api
from ._cancel import Cancel
from ._event import Event, download_body
from ._listen import Handler, listen
from ._publish import Published, publish
from ._session import Session, Stop
from ._times import Duration, Moment, seconds_of
from ._waits import Wait, WaitCalls, WaitSettings

if TYPE_CHECKING:
    from typing_extensions import Unpack


class BaseClient:
    def __init__(
        self, *, url: str | None = None, token: str | None = None, agent: str | None = None, retry_for: Duration = 60
    ) -> None:
        """The first three default to HOOKHOLD_URL, HOOKHOLD_TOKEN and HOOKHOLD_AGENT. An agent's token names its agent.

        While the relay is down, `listen` and `wait_for` keep trying. The other calls raise after `retry_for`.
        """
        self._api = Api(login_of(url, token, agent))
        self._patience = seconds_of("retry_for", retry_for)

    def _get_body(self, id: str, consumer: str | None, cancel: Cancel) -> bytes:
        return self._api.retrying(lambda: download_body(self._api, id, consumer, cancel), cancel, self._patience)


class Client(BaseClient):
    """One agent of a relay. Threads may share it."""

    def listen(
        self,
        handler: Handler,
        *,
        consumer: str = "default",
        concurrency: int = 1,
        stop: Stop | None = None,
        until_empty: bool = False,
    ) -> None:
        """Hands each event to `handler`, at least once. Returning acks the event, and raising nacks it.

        It returns once `stop` is set, or with `until_empty` once no event is ready, and running handlers have ended.
        """
        listen(Session(self._api, consumer, concurrency, stop), handler, concurrency, until_empty)

    def wait_for(self, id: str, **settings: Unpack[WaitSettings]) -> Event:
        """Returns the first event that matches, or raises `WaitTimeoutError`. The same call again joins the same wait.

        With only an id, it joins a wait that was started before.
        """
        return WaitCalls(self._api, id, Cancel()).event(settings)

    def start_wait(self, id: str, *, callback: bool = False, **settings: Unpack[WaitSettings]) -> Wait:
        """Starts a wait, and returns at once. With `callback`, the first POST or PUT to its `url` ends it."""
        return WaitCalls(self._api, id, Cancel(), self._patience).start(settings, callback)

    def get_wait(self, id: str) -> Wait:
        """The wait as it stands now."""
        return WaitCalls(self._api, id, Cancel(), self._patience).get()

    def cancel_wait(self, id: str) -> bool:
        """Cancels a wait, or forgets a finished one. Returns whether there was one."""
        return WaitCalls(self._api, id, Cancel(), self._patience).cancel()

    def publish(self, type: str, data: object, *, id: str | None = None, deliver_at: Moment | None = None) -> Published:
        """Stores an event, once for each `id`. With `deliver_at`, the relay holds it until then."""
        return publish(self._api, type, data, id, deliver_at, Cancel(), self._patience)

    def get_body(self, id: str, *, consumer: str | None = None) -> bytes:
        """A delivery's bytes, as for an item that was too large for its batch. `consumer` applies its transform."""
        return self._get_body(id, consumer, Cancel())
