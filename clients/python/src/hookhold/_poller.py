"""Long polls, which become plain ones while the relay has no place for them."""

from __future__ import annotations

import time
from typing import Callable

from ._api import Api, Json, Warnings, log
from ._cancel import Cancel
from ._errors import RelayError

# Under the minute after which many proxies give up.
_WAIT_MS = 50_000
_PAUSE_SECONDS = 2


class Poller:
    def __init__(self, api: Api, cancel: Cancel, warnings: Warnings) -> None:
        self._api = api
        self._cancel = cancel
        self._warnings = warnings
        self._was_refused = False

    def once(self, ask: Callable[[int], Json]) -> Json:
        """Asks without waiting. `ask` takes the poll's `waitMs`."""
        answer = self._api.retrying(lambda: ask(0), self._cancel)
        self._warnings.note(answer)
        return answer

    def until(self, ask: Callable[[int], Json], has_news: Callable[[Json], bool]) -> Json:
        while True:
            started = time.monotonic()
            try:
                answer = ask(_WAIT_MS)
                self._warnings.note(answer)
            except RelayError as error:
                self._note_failure(error)
                # A plain poll also shows at once when the relay is back.
                answer = self.once(ask)
            if has_news(answer):
                return answer
            # A poll that ends early and empty must not become a busy loop.
            self._cancel.sleep(started + _PAUSE_SECONDS - time.monotonic())

    def _note_failure(self, error: RelayError) -> None:
        if error.code == "limit_reached":
            if not self._was_refused:
                log.warning("%s Meanwhile, asking every %d s instead.", error, _PAUSE_SECONDS)
            self._was_refused = True
        elif self._api.is_final(error):
            raise error
        else:
            log.warning("%s Trying again.", error)
