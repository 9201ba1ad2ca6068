"""Times and durations, to and from the forms that the relay uses."""

from __future__ import annotations

import math
import re
from datetime import datetime, timedelta, timezone
from typing import Union

Moment = Union[datetime, timedelta, str]
Duration = Union[timedelta, float, str]

_UNIT_SECONDS = {"ms": 0.001, "s": 1, "m": 60, "h": 3600, "d": 86_400, "w": 604_800}
_PART = r"(\d+(?:\.\d+)?) ?(ms|sec(?:ond)?s?|s|min(?:ute)?s?|m|hours?|hrs?|h|days?|d|weeks?|w) ?"


def moment_text(name: str, moment: Moment) -> str:
    """Text goes as it is, for the relay to read. A timedelta stays relative, so this machine's clock does not count."""
    if isinstance(moment, str):
        return moment.strip()
    if isinstance(moment, timedelta):
        return f"{round(seconds_of(name, moment) * 1000)}ms"
    if not isinstance(moment, datetime):
        raise TypeError(f'{name}: use a datetime with a time zone, a timedelta, or text such as "2h"')
    if moment.utcoffset() is None:
        raise ValueError(
            f"{name}: the datetime has no time zone, so it is ambiguous. "
            "Give it a tzinfo, or call .astimezone() if it is this machine's local time"
        )
    return moment.astimezone(timezone.utc).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def seconds_of(name: str, duration: Duration) -> float:
    if isinstance(duration, timedelta):
        seconds = duration.total_seconds()
    elif isinstance(duration, (int, float)):
        seconds = duration
    else:
        seconds = _parsed(name, str(duration).strip().lower())
    if not 0 <= seconds < math.inf:
        raise ValueError(f"{name}: must be a finite duration, and not negative")
    return seconds


def parse_time(text: str) -> datetime:
    # Before Python 3.11, fromisoformat does not know "Z".
    return datetime.fromisoformat(text.replace("Z", "+00:00"))


def _parsed(name: str, text: str) -> float:
    if re.fullmatch(r"\d+(\.\d+)?", text):
        return float(text)
    if not re.fullmatch(f"(?:{_PART})+", text):
        raise ValueError(f'{name}: use seconds, a timedelta, or text such as "90s", "6h" or "1h30m"')
    parts = re.findall(_PART, text)
    return sum(float(amount) * _UNIT_SECONDS[unit if unit == "ms" else unit[0]] for amount, unit in parts)
