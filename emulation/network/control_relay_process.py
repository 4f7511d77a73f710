"""The process that delays OpenFlow messages. It imports only the standard library.

Each switch connects to a socket of its own here, and the relay then connects to the controller. A
message takes the switch's delay in either direction. The switch also works through its rule
changes one at a time, so a barrier is answered only once those before it have had their time.

The testbed writes a switch's number on a pipe when that switch fails. Nothing more passes then,
and the controller sees the connection end after the detection time and the switch's delay.
"""

import asyncio
import gc
import json
import os
import select
import selectors
import socket
import struct
import sys
from collections import deque
from contextlib import suppress
from functools import partial
from typing import NamedTuple, cast

FAILED = struct.Struct("@I")
_HEADER = struct.Struct("!BBH4x")
_HELLO, _RULE_CHANGES = 0, {14, 15, 29}  # FLOW_MOD, GROUP_MOD and METER_MOD


class Settings(NamedTuple):
    """The controller's socket, and each switch's listening socket and delay, in real seconds."""

    controller: str
    switches: list[tuple[int, float]]
    rule_update: float
    detection: float
    failures: int


class _PreciseSelector(selectors.EpollSelector):
    """Waits to the microsecond. By itself, epoll rounds every wait up to a whole millisecond."""

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        select.select([self], (), (), timeout)
        return super().select(0)


class _End(asyncio.Protocol):
    """One of the two connections of a switch. It passes what it receives to its ``peer``."""

    peer: "_End"

    def __init__(self, delay: float, rule_update: float) -> None:
        self._delay, self._rule_update = delay, rule_update
        self._loop = asyncio.get_running_loop()
        self._transport: asyncio.Transport | None = None
        self._partial = bytearray()
        self._outgoing: deque[bytes | None] = deque()
        """What is on its way to this end. None stands for the end of the connection."""
        self._busy_until, self._ended = 0.0, False

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)

    def data_received(self, data: bytes) -> None:
        self._partial += data
        now = self._loop.time()
        while not self._ended and len(self._partial) >= _HEADER.size:
            _, kind, length = _HEADER.unpack_from(self._partial)
            if len(self._partial) < (length := max(length, _HEADER.size)):
                return
            # Open vSwitch gives up a connection that is not greeted within a real second.
            arrival = now if kind == _HELLO else now + self._delay
            self.peer.deliver(bytes(self._partial[:length]), arrival, kind in _RULE_CHANGES)
            del self._partial[:length]

    def connection_lost(self, error: Exception | None) -> None:
        self.end(0)

    def end(self, unnoticed: float) -> None:
        """Close this end, and the other once that is noticed and the news has arrived there."""
        if not self._ended:
            self._ended = True
            self.peer.deliver(None, self._loop.time() + unnoticed + self._delay, False)
            if self._transport is not None:
                self._transport.abort()

    def deliver(self, message: bytes | None, arrival: float, changes_a_rule: bool) -> None:
        """Write ``message`` once it has arrived, and has had its turn."""
        self._busy_until = max(self._busy_until, arrival) + changes_a_rule * self._rule_update
        self._outgoing.append(message)
        self._loop.call_at(self._busy_until, self._write_next)

    def _write_next(self) -> None:
        message = self._outgoing.popleft()
        if self._transport is not None and not self._transport.is_closing():
            self._transport.close() if message is None else self._transport.write(message)


async def _serve(
    settings: Settings, listener: socket.socket, delay: float, ends: list[_End]
) -> None:
    """Relay each connection of one switch, and keep the switch's latest end in ``ends``."""
    loop = asyncio.get_running_loop()
    while True:
        downstream, _ = await loop.sock_accept(listener)
        upstream = socket.socket(socket.AF_UNIX)
        try:
            upstream.connect(settings.controller)
        except OSError:  # the controller is stopped, and the switch will try again
            upstream.close()
            downstream.close()
            continue
        switch, controller = _End(delay, settings.rule_update), _End(delay, 0)
        switch.peer, controller.peer = controller, switch
        ends[:] = [switch]
        await asyncio.gather(
            loop.create_unix_connection(partial(_same, switch), sock=downstream),
            loop.create_unix_connection(partial(_same, controller), sock=upstream),
        )


def _same(end: _End) -> _End:
    return end


async def _relay(settings: Settings) -> None:
    ends: list[list[_End]] = [[] for _ in settings.switches]

    def fail() -> None:
        for end in ends[FAILED.unpack(os.read(settings.failures, FAILED.size))[0]]:
            end.end(settings.detection)

    asyncio.get_running_loop().add_reader(settings.failures, fail)
    servers = []
    for (descriptor, delay), own in zip(settings.switches, ends, strict=True):
        listener = socket.socket(fileno=descriptor)
        listener.setblocking(False)
        servers.append(_serve(settings, listener, delay, own))
    await asyncio.gather(*servers)


if __name__ == "__main__":
    with suppress(PermissionError):
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(2))
    gc.freeze()
    asyncio.SelectorEventLoop(_PreciseSelector()).run_until_complete(
        _relay(Settings(*json.loads(sys.argv[1])))
    )
