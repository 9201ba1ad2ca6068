import json
import os
import sys
import time
import traceback
from typing import Callable


def say(value: object) -> None:
    sys.stdout.write(json.dumps(value, default=str) + "\n")


def until_exists(path: str) -> None:
    """The test makes the file when the program is to go on."""
    while not os.path.exists(path):
        time.sleep(0.01)


def error_of(call: Callable[[], object]) -> dict:
    try:
        call()
    except Exception as error:
        trace = traceback.format_exc()
        return {"type": type(error).__name__, "code": getattr(error, "code", None), "text": str(error), "trace": trace}
    return {"type": None}
