"""Reading a body as text, JSON or a form."""

from __future__ import annotations

import codecs
import gzip
import json
import re
from contextlib import suppress
from email.parser import BytesParser
from io import BytesIO
from typing import Any
from urllib.parse import parse_qsl

_MOST_BYTES = 25 * 1024 * 1024


def text_of(body: bytes, content_type: str) -> str:
    return _decoded(_inflated(body), content_type)


def json_of(body: bytes, content_type: str, query: str) -> Any:
    try:
        return json.loads(text_of(body, content_type))
    except json.JSONDecodeError:
        form = _form_of(_inflated(body), content_type, query)
        if form is None:
            raise
    if len(form) == 1 and form[0][0] == "payload":
        with suppress(json.JSONDecodeError):
            wrapped = json.loads(form[0][1])
            if isinstance(wrapped, (dict, list)):
                return wrapped
    fields: dict[str, Any] = {}
    for name, value in form:
        parts = re.fullmatch(r"([^\[\]]+)((?:\[[^\[\]]+\]){0,16})(\[\])?", name)
        steps = [parts[1], *re.findall(r"[^\[\]]+", parts[2])] if parts else [name]
        # A name that clashes with an earlier one stays as it was written.
        if not _add(fields, steps, value, is_list=bool(parts and parts[3])):
            _add(fields, [name], value, is_list=False)
    return fields


def _add(parent: dict[str, Any], steps: list[str], value: str, *, is_list: bool) -> bool:
    step, *rest = steps
    if rest:
        child = parent.setdefault(step, {})
        return isinstance(child, dict) and _add(child, rest, value, is_list=is_list)
    if step not in parent:
        parent[step] = [value] if is_list else value
    elif isinstance(parent[step], list):
        parent[step].append(value)
    else:
        parent[step] = [parent[step], value]
    return True


def _form_of(body: bytes, content_type: str, query: str) -> list[tuple[str, str]] | None:
    if not body:
        return parse_qsl(query, keep_blank_values=True) if query else None
    if "x-www-form-urlencoded" in content_type.lower():
        return parse_qsl(_decoded(body, content_type), keep_blank_values=True, encoding=_charset(content_type))
    if "multipart/form-data" not in content_type.lower():
        return None
    message = BytesParser().parsebytes(f"Content-Type: {content_type}\r\n\r\n".encode() + body)
    form = []
    for part in message.walk():
        name, value = part.get_param("name", header="content-disposition"), part.get_payload(decode=True)
        if isinstance(name, str) and isinstance(value, bytes) and part.get_filename() is None:
            form.append((name, _decoded(value, f"{part.get('content-type', '')};{content_type}")))
    return form if message.is_multipart() else None


def _inflated(body: bytes) -> bytes:
    if not body.startswith(b"\x1f\x8b"):
        return body
    with gzip.GzipFile(fileobj=BytesIO(body)) as stream:
        plain = stream.read(_MOST_BYTES + 1)
    if len(plain) > _MOST_BYTES:
        raise ValueError("The body inflates to more than 25 MiB. Read it from event.body.")
    return plain


def _decoded(body: bytes, content_type: str) -> str:
    if body.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return body.decode("utf-16", "replace")
    charset = "utf-8-sig" if body.startswith(codecs.BOM_UTF8) else _charset(content_type)
    return body.decode(charset, "replace")


def _charset(content_type: str) -> str:
    named = re.search(r'(?i)charset="?([\w-]+)', content_type)
    if named:
        # A sender can name a codec that is unknown, or is not for text.
        with suppress(LookupError, UnicodeError):
            b"a".decode(named[1], "replace")
            return named[1]
    return "utf-8"
