"""Running a handler on a session's events, from asyncio."""

from __future__ import annotations

import asyncio
import inspect
from functools import partial

from ._event import Event
from ._listen import Handler
from ._session import Lease, Session
from ._threads import on_thread


async def listen(session: Session, handler: Handler, concurrency: int, until_empty: bool) -> None:
    listener = _Listener(session, handler)
    # A task of its own, so that a cancellation drops neither a pull's events nor an answer on its way.
    running = asyncio.ensure_future(listener.run(concurrency, until_empty))
    try:
        await asyncio.shield(running)
    except asyncio.CancelledError:
        listener.interrupt()
        await asyncio.wait([running])
        raise
    finally:
        session.close()
    session.raise_failure()


class _Listener:
    def __init__(self, session: Session, handler: Handler) -> None:
        self._session = session
        self._handler = handler
        self._handlers: set[asyncio.Future[object]] = set()
        self._is_interrupted = False

    def interrupt(self) -> None:
        self._session.stop_taking()
        if not self._is_interrupted:
            self._is_interrupted = True
            for handler in self._handlers:
                handler.cancel()

    async def run(self, concurrency: int, until_empty: bool) -> None:
        session = self._session
        running: set[asyncio.Future[None]] = set()
        try:
            while not session.is_stopping():
                running = {task for task in running if not task.done()}
                free = concurrency - len(running)
                leases = await on_thread(partial(session.take, free, wait=not until_empty)) if free else []
                running.update(asyncio.ensure_future(self._handle(lease)) for lease in leases)
                if not free or (until_empty and not leases):
                    if not running:
                        return
                    await asyncio.wait(running, return_when=asyncio.FIRST_COMPLETED)
        finally:
            session.stop_taking()
            await asyncio.gather(*running, return_exceptions=True)

    async def _handle(self, lease: Lease) -> None:
        handler = asyncio.ensure_future(self._call(lease))
        self._handlers.add(handler)
        if self._is_interrupted:
            handler.cancel()
        try:
            answer = partial(self._session.answer, lease, await handler)
        except (Exception, asyncio.CancelledError) as error:
            answer = partial(self._session.answer, lease, error=error)
        self._handlers.discard(handler)
        await on_thread(answer)

    async def _call(self, lease: Lease) -> object:
        event: Event = await on_thread(partial(self._session.read, lease))
        if inspect.iscoroutinefunction(self._handler):
            return await self._handler(event)
        # A plain handler may block.
        result = await on_thread(partial(self._handler, event))
        return await result if inspect.isawaitable(result) else result
