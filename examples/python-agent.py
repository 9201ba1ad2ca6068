"""An agent in Python. Needs `pip install ./clients/python`, HOOKHOLD_URL and an agent's HOOKHOLD_TOKEN."""

import hookhold


def handle(event: hookhold.Event) -> None:
    # Returning acks the event, and raising has it sent again. It may take as long as it needs.
    print(event.id, len(event.body), "bytes", flush=True)


hookhold.Client().listen(handle)
