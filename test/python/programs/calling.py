from base64 import b64decode
from datetime import datetime, timedelta

from support import error_of

import hookhold


def publish(login: dict, id: str) -> dict:
    return vars(hookhold.Client(**login).publish("job.done", {"big": 2**64}, id=id))


def get_body(id: str) -> int:
    return len(hookhold.Client().get_body(id))


def schedule() -> list:
    relay = hookhold.Client()
    times = [timedelta(hours=2), datetime.now().astimezone() + timedelta(hours=2), "2h"]
    return [relay.publish("later", 1, deliver_at=time).deliver_at.timestamp() for time in times]


def repeat() -> list:
    relay = hookhold.Client()
    return [vars(relay.publish("job.done", data, id="job-1")) for data in (1, 1, 2)]


def refusals(logins: list) -> list:
    """For each login, the errors of the two calls that would otherwise keep trying."""
    return [
        [
            error_of(lambda login=login: hookhold.Client(**login).listen(print)),
            error_of(lambda login=login: hookhold.Client(**login).wait_for("one", timeout="1h")),
        ]
        for login in logins
    ]


def mistakes() -> list:
    relay = hookhold.Client()
    calls = [
        lambda: relay.publish("later", 1, deliver_at=datetime.now()),
        lambda: relay.publish("later", 1, deliver_at="2001-01-01T00:00:00Z"),
        lambda: relay.cancel_wait(".."),
        lambda: relay.wait_for("one", event="typo"),
        lambda: relay.wait_for("one", event_type=[]),
        lambda: relay.wait_for("one", timeout="soon"),
        lambda: relay.wait_for("unknown"),
        lambda: relay.listen(print, consumer="unknown"),
    ]
    return [error_of(call)["text"] for call in calls]


def give_up(url: str) -> dict:
    return error_of(lambda: hookhold.Client(url=url, retry_for="300ms").publish("job.done", 1))


def challenge(requests: list) -> list:
    return [hookhold.answer_challenge(headers) for headers in requests]


def verify(cases: list) -> list:
    def outcome(headers: dict, body: str, secret: str, tolerance: float = 300) -> str:
        try:
            return hookhold.verify_signature(headers, b64decode(body), secret, tolerance=tolerance).id
        except hookhold.SignatureError as error:
            return error.code
        except ValueError as error:
            return str(error)

    return [outcome(**case) for case in cases]
