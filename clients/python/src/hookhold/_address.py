"""The relay's address and the token, as people type them. No message here repeats what was typed."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass, field
from urllib.parse import quote, urlsplit

_AGENT_TOKEN = re.compile(r"hh\.([a-z0-9][a-z0-9_-]*)\.([^.]+)")
_NOT_A_URL = "url: give the relay's address, such as https://relay.example.com"


@dataclass(frozen=True)
class Login:
    url: str
    agent: str
    token: str = field(repr=False)


def login_of(url: str | None, token: str | None, agent: str | None) -> Login:
    address = _relay_url(_given("url", url, "HOOKHOLD_URL"))
    secret = re.sub(r"(?i)^bearer\s+", "", _given("token", token, "HOOKHOLD_TOKEN"))
    # The error that http.client raises for a bad header repeats its value.
    if re.search(r"[^ -~]", secret):
        raise ValueError("token: holds a line break or a character that no token has")
    if agent is None:
        own = _AGENT_TOKEN.fullmatch(secret)
        agent = os.environ.get("HOOKHOLD_AGENT", "").strip() or (own[1] if own else "")
    if not agent.strip():
        raise ValueError(
            "agent: is not set, and the token names none. Use an agent's token, which starts with hh., "
            "or with the admin token pass agent= or set HOOKHOLD_AGENT"
        )
    return Login(address, agent.strip().lower(), secret)


def segment(name: str, value: object) -> str:
    """One part of a URL's path."""
    text = "" if value is None else str(value).strip()
    # An id of ".." would turn "cancel this wait" into "delete this agent".
    if not text.strip("."):
        raise ValueError(f"{name}: {'is not an id' if text else 'is required'}")
    return quote(text, safe="")


def is_loopback(host: str) -> bool:
    return re.match(r"(?i)(localhost|127\.[\d.]+|\[::1\])(:|/|$)", host) is not None


def _given(name: str, value: str | None, variable: str) -> str:
    text = (os.environ.get(variable, "") if value is None else value).lstrip("\ufeff").strip()
    if not text:
        raise ValueError(f"{name}: is not set. Pass {name}=, or set {variable}")
    return text


def _relay_url(typed: str) -> str:
    # As a host name, a token would reach a DNS server and the log.
    mistaken = _AGENT_TOKEN.fullmatch(typed)
    if mistaken and re.fullmatch(r"[\w-]{24,}", mistaken[2]):
        raise ValueError("url: that is a token. Give the relay's address, such as https://relay.example.com")
    text = re.sub(r"(?i)^ws(s?):", r"http\1:", typed)
    if "://" not in text:
        text = f"{'http' if is_loopback(text) else 'https'}://{text}"
    try:
        parts = urlsplit(text)
        host = parts.netloc.lower().encode("idna").decode()
        is_valid = parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        is_valid = False
    if not is_valid or re.search(r"[@\x00-\x20]", host):
        raise ValueError(_NOT_A_URL)
    origin = f"{parts.scheme}://{host}"
    webhook = re.match(r"(.*?)/hooks/[^/]+/[^/]", parts.path)
    if webhook:
        raise ValueError(f"url: that is a webhook's URL. Give the relay's: {origin}{webhook[1]}")
    return origin + quote(parts.path.rstrip("/"), safe="/%")
