"""Explains an answer that did not come from the relay, but from Cloudflare, a proxy or some other server."""

from __future__ import annotations

import re

from ._errors import RelayError
from ._http import Response

_NO_WORKER = "No Worker answers at this address. Check the address, or put the relay there with: hookhold deploy"
_CLOUDFLARE_ERRORS = {
    "1001": _NO_WORKER,
    "1016": _NO_WORKER,
    "1042": _NO_WORKER,
    "1027": "The account has used the free plan's requests for today. Wait until 00:00 UTC, or move to Workers Paid.",
    "1033": "The Cloudflare Tunnel in front of the relay is down. Start cloudflared on the relay's machine.",
}
_ERROR_NUMBER = re.compile(r'(?i)(?:\berror[ _]?code"?: ?|class="cf-error-code">\s*)(1\d{3})\b')


def unexpected_response(url: str, response: Response) -> RelayError:
    message = f"{url} answered {response.status}, and not as a hookhold relay does. {_cause(response)}"
    return RelayError(response.status, "unexpected_response", message)


def _cause(response: Response) -> str:
    status, headers, body = response
    number = _ERROR_NUMBER.search(body[:65_536].decode(errors="replace")) if "cf-ray" in headers else None
    if number:
        return f"Cloudflare gave error {number[1]}. " + _CLOUDFLARE_ERRORS.get(number[1], "Run: hookhold doctor")
    if headers.get("cf-mitigated") == "challenge":
        return "Cloudflare asks for a browser. Turn off Bot Fight Mode and Under Attack mode for the zone."
    # The query of a sign-in page holds tokens.
    moved = re.split(r"[?#]", headers.get("location", ""))[0]
    if moved:
        return f"It redirects to {moved}."
    if status == 413:
        return "A proxy in front of the relay refused the body as too large. Raise its limit."
    if status in (401, 403, 407):
        return "A proxy or firewall refused the request. Check the address, then that proxy's access rules."
    if status == 429:
        return "A proxy in front of the relay limits the rate of requests. Wait, or raise its limit."
    if status >= 502:
        return "A proxy got no answer from the relay behind it. Check that the relay is running."
    return "Is that the relay's address?"
