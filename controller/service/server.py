"""The API's process. It ends with the controller that started it."""

import os
import socket
from contextlib import suppress

from ..runtime.rpc import RpcChannel, RpcClient

_CONNECTIONS = 256


def _serve(line: RpcChannel) -> None:
    settings, token, substrate, descriptor = line.receive()
    # It listens for the end before the slow imports, since the next controller needs the port.
    caller = RpcClient(line, ended=lambda: os._exit(0))

    import uvicorn

    from .api import build_api

    config = uvicorn.Config(
        build_api(caller, substrate, token, settings.max_request),
        log_level="error",
        lifespan="off",
        ws="none",
        proxy_headers=False,
        server_header=False,
        limit_concurrency=_CONNECTIONS,
        ssl_certfile=settings.api_cert,
        ssl_keyfile=settings.api_key,
    )
    uvicorn.Server(config).run([socket.socket(fileno=descriptor)])


if __name__ == "__main__":
    with suppress(EOFError):
        _serve(RpcChannel(socket.socket(fileno=0)))
