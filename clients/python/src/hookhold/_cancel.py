"""Ending a blocking call from another thread."""

from __future__ import annotations

import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress


class Cancelled(Exception):
    """The call's `Cancel` was set."""


class Cancel:
    def __init__(self) -> None:
        self._is_set = threading.Event()
        self._lock = threading.Lock()
        self._sockets: set[socket.socket] = set()

    def set(self) -> None:
        with self._lock:
            self._is_set.set()
            for one in self._sockets:
                # Closing would not wake a reader, and SSLSocket's own shutdown is not safe beside one.
                with suppress(OSError):
                    socket.socket.shutdown(one, socket.SHUT_RDWR)

    def is_set(self) -> bool:
        return self._is_set.is_set()

    def sleep(self, seconds: float) -> None:
        if self._is_set.wait(max(seconds, 0)):
            raise Cancelled

    @contextmanager
    def guarding(self, connection: socket.socket) -> Iterator[None]:
        with self._lock:
            if self.is_set():
                raise Cancelled
            self._sockets.add(connection)
        try:
            yield
        finally:
            with self._lock:
                self._sockets.discard(connection)
