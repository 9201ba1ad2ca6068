import pickle
from datetime import datetime, timedelta, timezone

from support import error_of

import hookhold


def wait_for(id: str, settings: dict) -> dict:
    event = hookhold.Client().wait_for(id, **settings)
    return {"id": event.id, "size": len(event.body)}


def came_first() -> list:
    relay = hookhold.Client()
    for number in (41, 42):
        relay.publish("run.done", {"id": number})
    settings = {"event_type": "run.done", "match": {"data.id": 42}, "timeout": timedelta(hours=6)}
    ages = [timedelta(minutes=10), datetime.now(timezone.utc) - timedelta(minutes=10), "10m"]
    found = [relay.wait_for(f"run-{n}", since=since, **settings).json()["data"] for n, since in enumerate(ages)]
    late = relay.start_wait("late", **settings)
    return [found, late.earlier, late.warning, error_of(lambda: relay.wait_for("late", event_type="other"))["code"]]


def time_out() -> list:
    try:
        hookhold.Client().wait_for("slow", webhook="mistyped", timeout=0.5)
    except TimeoutError as error:
        return [type(error).__name__, pickle.loads(pickle.dumps(error)).wait.status]
    return []


async def start(id: str, settings: dict) -> dict:
    return vars(await hookhold.AsyncClient().start_wait(id, **settings))


async def cancel_twice(id: str) -> list:
    relay = hookhold.AsyncClient()
    return [await relay.cancel_wait(id), await relay.cancel_wait(id)]
