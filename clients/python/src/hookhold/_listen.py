"""Running a plain handler on a session's events."""

from __future__ import annotations

import inspect
import threading
from contextvars import copy_context
from queue import SimpleQueue
from typing import Callable

from ._event import Event
from ._session import Lease, Session

Handler = Callable[[Event], object]

_NEEDS_ASYNC = "handler: is async, so it would never run. Use AsyncClient.listen"


def listen(session: Session, handler: Handler, concurrency: int, until_empty: bool) -> None:
    try:
        if inspect.iscoroutinefunction(handler):
            raise TypeError(_NEEDS_ASYNC)
        if concurrency == 1:
            _listen_here(session, handler, until_empty)
        else:
            _listen_on_threads(session, handler, concurrency, until_empty)
    finally:
        session.close()
    session.raise_failure()


def _listen_here(session: Session, handler: Handler, until_empty: bool) -> None:
    """Stays on the caller's thread, to which objects such as a SQLite connection are tied."""
    while not session.is_stopping():
        leases = session.take(1, wait=not until_empty)
        if not leases:
            return
        _handle(session, handler, leases[0])


def _listen_on_threads(session: Session, handler: Handler, concurrency: int, until_empty: bool) -> None:
    running: set[Lease] = set()
    ended: SimpleQueue[Lease] = SimpleQueue()

    def work(lease: Lease) -> None:
        try:
            _handle(session, handler, lease)
        finally:
            ended.put(lease)

    try:
        while not session.is_stopping():
            while len(running) == concurrency or not ended.empty():
                running.remove(ended.get())
            leases = session.take(concurrency - len(running), wait=not until_empty)
            for lease in leases:
                threading.Thread(target=copy_context().run, args=(work, lease), name="hookhold", daemon=True).start()
                running.add(lease)
            if until_empty and not leases:
                if not running:
                    return
                running.remove(ended.get())
    finally:
        session.stop_taking()
        while running:
            running.discard(ended.get())


def _handle(session: Session, handler: Handler, lease: Lease) -> None:
    try:
        result = handler(session.read(lease))
        if inspect.isawaitable(result):
            # An ack would lose the event, as its work has not been done.
            session.stop_taking(TypeError(_NEEDS_ASYNC))
            raise TypeError(_NEEDS_ASYNC)
    except BaseException as error:
        if not isinstance(error, Exception):
            session.stop_taking(error)
        session.answer(lease, error=error)
    else:
        session.answer(lease, result)
