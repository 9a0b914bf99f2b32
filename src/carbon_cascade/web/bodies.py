"""Reads a request's body, within the limits."""

import json
import re
from typing import Any

import orjson
from starlette.requests import Request

from carbon_cascade.common import limits
from carbon_cascade.common.problems import Invalid, TooLarge
from carbon_cascade.web.spooled import spool
from carbon_cascade.web.turns import HEAVY_BYTES, has_heavy_path, take_turn

_STRINGS = re.compile(rb'"[^"]*"')
_AS_ARRAYS = bytes.maketrans(b"{}", b"[]")
_NOT_BRACKETS_OR_QUOTES = bytes(set(range(256)) - set(b'{}[]"'))
_DRAINED_BYTES = 2 * limits.UPLOAD_BYTES


async def read_bytes(request: Request, limit: int) -> bytes:
    """A large body makes the request a heavy one, and stays on disk until its turn."""
    too_large = TooLarge.at("body", f"larger than the limit of {limit // limits.MEGABYTE} MB")
    # A client that is cut off while it sends sees a reset, so some excess is read and dropped.
    declared = int(request.headers.get("content-length") or 0)
    if declared > limit and (declared > _DRAINED_BYTES or "expect" in request.headers):
        raise too_large
    with spool() as body:
        size = 0
        async for chunk in request.stream():
            size += len(chunk)
            if size <= limit:
                body.write(chunk)
            elif size > _DRAINED_BYTES:
                break
        if size > limit:
            raise too_large
        if size > HEAVY_BYTES or has_heavy_path(request):
            await take_turn(request)
        body.seek(0)
        return body.read()


def decode_json(raw: bytes) -> Any:
    raw = raw.removeprefix(b"\xef\xbb\xbf")
    if not raw.strip():
        return None
    try:
        value = orjson.loads(raw)
    except orjson.JSONDecodeError as error:
        value = _with_non_finite_numbers(raw, error)
    if _is_too_deep(raw):
        raise _too_deep()
    return value


def _with_non_finite_numbers(raw: bytes, error: orjson.JSONDecodeError) -> Any:
    # NaN and 1e999 are let through to the model, which can name their field.
    try:
        value = json.loads(
            raw.decode(), parse_int=lambda text: int(text) if len(text) < 19 else float(text)
        )
        orjson.dumps(value)  # refuses half a surrogate pair, which nothing could store
    except RecursionError:
        raise _too_deep() from None
    except (ValueError, TypeError):
        raise Invalid.at("body", f"not valid JSON in UTF-8: {error}") from None
    return value


def _too_deep() -> Invalid:
    return Invalid.at("body", f"nested more than {limits.JSON_DEPTH} levels deep")


def _is_too_deep(raw: bytes) -> bool:
    """`raw` is valid JSON."""
    unescaped = raw.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = unescaped.translate(_AS_ARRAYS, _NOT_BRACKETS_OR_QUOTES)
    # Two quotes side by side are an empty string, or join two strings. Either way no bracket
    # changes sides, and `replace` is far quicker than the pattern.
    brackets = _STRINGS.sub(b"", marks.replace(b'""', b""))
    for _ in range(limits.JSON_DEPTH):
        brackets = brackets.replace(b"[]", b"")
    return bool(brackets)
