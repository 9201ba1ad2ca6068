"""The client for asyncio."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ._async_listen import listen
from ._client import BaseClient
from ._event import Event
from ._listen import Handler
from ._publish import Published, publish
from ._session import Session, Stop
from ._threads import cancellable
from ._times import Moment
from ._waits import Wait, WaitCalls, WaitSettings

if TYPE_CHECKING:
    from typing_extensions import Unpack


class AsyncClient(BaseClient):
    """`Client` with coroutines. None blocks the loop, and each can be cancelled."""

    async def listen(
        self,
        handler: Handler,
        *,
        consumer: str = "default",
        concurrency: int = 1,
        stop: Stop | None = None,
        until_empty: bool = False,
    ) -> None:
        """As `Client.listen`. An async handler runs on this loop, and a plain one on a thread.

        Cancelling it cancels the running handlers, and nacks their events.
        """
        await listen(Session(self._api, consumer, concurrency, stop), handler, concurrency, until_empty)

    async def wait_for(self, id: str, **settings: Unpack[WaitSettings]) -> Event:
        """As `Client.wait_for`. Cancelling it leaves the wait in the relay."""
        return await cancellable(lambda cancel: WaitCalls(self._api, id, cancel).event(settings))

    async def start_wait(self, id: str, *, callback: bool = False, **settings: Unpack[WaitSettings]) -> Wait:
        """As `Client.start_wait`."""
        return await cancellable(
            lambda cancel: WaitCalls(self._api, id, cancel, self._patience).start(settings, callback)
        )

    async def get_wait(self, id: str) -> Wait:
        """As `Client.get_wait`."""
        return await cancellable(lambda cancel: WaitCalls(self._api, id, cancel, self._patience).get())

    async def cancel_wait(self, id: str) -> bool:
        """As `Client.cancel_wait`."""
        return await cancellable(lambda cancel: WaitCalls(self._api, id, cancel, self._patience).cancel())

    async def publish(
        self, type: str, data: object, *, id: str | None = None, deliver_at: Moment | None = None
    ) -> Published:
        """As `Client.publish`."""
        return await cancellable(lambda cancel: publish(self._api, type, data, id, deliver_at, cancel, self._patience))

    async def get_body(self, id: str, *, consumer: str | None = None) -> bytes:
        """As `Client.get_body`."""
        return await cancellable(lambda cancel: self._get_body(id, consumer, cancel))
