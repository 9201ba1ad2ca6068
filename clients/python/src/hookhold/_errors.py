"""The errors that this package raises. A bad argument is a plain ValueError or TypeError."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._waits import Wait


class HookholdError(Exception):
    """`code` is for programs, and the message says what is wrong and what to do."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code = code

    def __reduce__(self) -> tuple[object, ...]:
        # Process pools pickle errors, and the default would call __init__ with the message alone.
        return Exception.__new__, (type(self), *self.args), {**self.__dict__, "args": self.args}


class RelayError(HookholdError):
    """The relay refused a call, or something else answered. `status` is 0 if nothing did."""

    def __init__(self, status: int, code: str, message: str) -> None:
        super().__init__(code, message)
        self.status = status


class SignatureError(HookholdError):
    """The request cannot be shown to come from the relay. Answer it with 401."""


class WaitTimeoutError(HookholdError, TimeoutError):
    """The wait ended with no event."""

    def __init__(self, wait: Wait) -> None:
        message = f'The wait "{wait.id}" timed out at {wait.expires_at.isoformat()}. {wait.warning or ""}'
        super().__init__("timed_out", message.strip())
        self.wait = wait

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.wait,)
