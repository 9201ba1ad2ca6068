"""Awaiting a blocking call."""

from __future__ import annotations

import asyncio
import threading
from concurrent.futures import Future
from contextvars import copy_context
from typing import Callable, TypeVar

from ._cancel import Cancel

T = TypeVar("T")


def on_thread(work: Callable[[], T]) -> asyncio.Future[T]:
    """Uses a thread of its own: a few long waits would fill the loop's pool, and hold up the program's exit."""
    outcome: Future[T] = Future()
    outcome.set_running_or_notify_cancel()

    def run() -> None:
        try:
            outcome.set_result(work())
        except StopIteration as error:
            # An asyncio future refuses it, and would never end.
            outcome.set_exception(RuntimeError(repr(error)))
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=copy_context().run, args=(run,), name="hookhold", daemon=True).start()
    return asyncio.wrap_future(outcome)


async def cancellable(work: Callable[[Cancel], T]) -> T:
    cancel = Cancel()
    try:
        return await on_thread(lambda: work(cancel))
    finally:
        cancel.set()
