import asyncio
import hashlib
import signal
import threading
from datetime import datetime, timedelta, timezone

from support import error_of, say, until_exists

import hookhold


def drain(consumer: str = "default") -> None:
    def handle(event: hookhold.Event) -> None:
        say({"id": event.id, "json": event.json(), "batch": event.batch and event.batch.ids})

    hookhold.Client().listen(handle, consumer=consumer, until_empty=True)


def hash_bodies() -> None:
    hookhold.Client().listen(lambda event: say(hashlib.sha256(event.body).hexdigest()), until_empty=True)


def hold(gate: str, concurrency: int = 1) -> None:
    """Each handler blocks until the gate exists. SIGTERM is a clean stop."""
    stop = threading.Event()
    signal.signal(signal.SIGTERM, lambda *_: (stop.set(), say("stopping")))

    def handle(event: hookhold.Event) -> object:
        say([event.text(), event.attempt])
        until_exists(gate)
        return hookhold.Reply("é", status=201)

    hookhold.Client().listen(handle, consumer="quick", concurrency=concurrency, stop=stop)


def answer_each() -> None:
    errors = {
        "error": lambda: KeyError("price"),
        "final": lambda: hookhold.Nack("No such order", final=True, status_code=404, response="gone"),
        "delay": lambda: hookhold.Nack(delay="1h"),
        "timedelta": lambda: hookhold.Snooze(timedelta(hours=2)),
        "datetime": lambda: hookhold.Snooze(datetime.now(timezone(timedelta(hours=-7))) + timedelta(hours=2)),
        "text": lambda: hookhold.Snooze(" in 2 hours\n"),
        "naive": lambda: hookhold.Snooze(datetime.now()),
        "refused": lambda: hookhold.Snooze("tomorrow 9:00"),
    }

    def handle(event: hookhold.Event) -> None:
        raise errors[event.text()]()

    hookhold.Client().listen(handle, consumer="patient", until_empty=True)


def async_handler_by_mistake() -> list:
    async def handle(event: hookhold.Event) -> None:
        pass

    relay = hookhold.Client()
    return [error_of(lambda: relay.listen(handle)), error_of(lambda: relay.listen(lambda event: handle(event)))]


async def together(count: int) -> list:
    """No handler ends before all have started, and a plain handler then needs the loop to be running."""
    relay, started, all_started = hookhold.AsyncClient(), [], asyncio.Event()

    async def handle(event: hookhold.Event) -> None:
        started.append(event.text())
        if len(started) == count:
            all_started.set()
        await all_started.wait()

    await relay.listen(handle, concurrency=count, until_empty=True)
    loop, stop = asyncio.get_running_loop(), asyncio.Event()

    def block(event: hookhold.Event) -> None:
        started.append(asyncio.run_coroutine_threadsafe(asyncio.sleep(0, event.event_type), loop).result())
        loop.call_soon_threadsafe(stop.set)

    await asyncio.gather(relay.listen(block, stop=stop), relay.publish("last", None))
    return sorted(started)


async def cancel() -> None:
    """Cancels a listener that has one handler running and one poll open, and a wait."""
    relay, started = hookhold.AsyncClient(), asyncio.Event()

    async def handle(event: hookhold.Event) -> None:
        started.set()
        try:
            await asyncio.Event().wait()
        finally:
            say("handler ended")

    await relay.start_wait("never", event_type="never")
    tasks = [asyncio.ensure_future(one) for one in (relay.wait_for("never"), relay.listen(handle, concurrency=2))]
    await started.wait()
    for task in tasks:
        task.cancel()
    await asyncio.wait(tasks)
    say([task.cancelled() for task in tasks])
    while threading.active_count() > 1:  # noqa: ASYNC110
        await asyncio.sleep(0.01)
    say((await relay.get_wait("never")).status)
