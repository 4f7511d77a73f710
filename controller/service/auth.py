"""Who may use the API, and how much they may send."""

import asyncio
import ipaddress
import secrets
from urllib.parse import urlsplit

from fastapi import HTTPException, Request

_BODY_SECONDS = 30.0


def check_access(request: Request, token: str | None) -> None:
    """Require the token if there is one. Otherwise admit only programs on this machine."""
    if token is not None:
        kind, _, given = request.headers.get("authorization", "").partition(" ")
        if kind.casefold() != "bearer" or not secrets.compare_digest(
            given.strip().encode(), token.encode()
        ):
            raise HTTPException(
                401, "the token is missing or wrong", {"WWW-Authenticate": "Bearer"}
            )
    # A web page can make a browser on this machine call us, even under a name of its own.
    elif "origin" in request.headers or not _is_loopback(request.headers.get("host", "")):
        raise HTTPException(403, "without a token, the API serves only programs that call loopback")


def _is_loopback(host: str) -> bool:
    try:
        name = urlsplit(f"//{host}").hostname or ""
        return name == "localhost" or ipaddress.ip_address(name).is_loopback
    except ValueError:
        return False


async def read_body(request: Request, most: int) -> bytes:
    """Return a body of at most ``most`` bytes, and read no further than that."""
    too_large = HTTPException(413, f"the request is larger than {most:,} bytes")
    if int(request.headers.get("content-length", 0)) > most:
        raise too_large
    body = bytearray()
    try:
        async with asyncio.timeout(_BODY_SECONDS):
            async for chunk in request.stream():
                body += chunk
                if len(body) > most:
                    raise too_large
    except TimeoutError:
        raise HTTPException(408, f"the request took more than {_BODY_SECONDS:g} s") from None
    return bytes(body)
