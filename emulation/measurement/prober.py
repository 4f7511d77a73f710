"""The process that sends and receives every probe. It imports only the standard library.

Once in so many ticks, socket ``i`` sends a numbered probe to its peer, socket ``i ^ 1``. The
kernel stamps a probe as it reaches the sender's interface and as it enters the receiver's.

The stamps go into a shared file of 64-bit words. The first counts the ticks that are complete.
Then each sender has two rings, indexed by number: when a probe was sent, and when it arrived or 0.
Last come three rows with a word for each sender: the source address that it is to use, or 0 for
its own; the ticks from one of its probes to the next, or 0 for none; and how many it has sent.
"""

import contextlib
import gc
import mmap
import os
import socket
import struct
import sys
import time
from typing import NoReturn

MARK = 0x73766E74
PROBE = struct.Struct("!QII")
"""A probe's payload: its number, its sender's index, and ``MARK``."""

_PKTINFO, _TIMESTAMPNS, _TIMESTAMPING = 8, 35, 37
# SOF_TIMESTAMPING_SOFTWARE, _TX_SCHED and _OPT_TSONLY
_SEND_STAMPS = 1 << 4 | 1 << 8 | 1 << 11
_STAMP = struct.Struct("@ll")
_RECEIVE_SECONDS = 0.004


def _stamp(ancdata: list[tuple[int, int, bytes]], kind: int) -> int:
    for level, its_kind, data in ancdata:
        if level == socket.SOL_SOCKET and its_kind == kind:
            seconds, nanoseconds = _STAMP.unpack_from(data)
            return int(seconds * 1_000_000_000 + nanoseconds)
    raise RuntimeError("the kernel gave a probe no time stamp")


def source_ancdata(address: int) -> list[tuple[int, int, bytes]]:
    """Return the ancillary data that makes a transparent socket send from an IPv4 address."""
    return [(socket.SOL_IP, _PKTINFO, struct.pack("!iII", 0, address, 0))]


def _send(end: socket.socket, probe: bytes, source: int, peer: tuple[str, int]) -> int:
    try:
        end.sendmsg([probe], source_ancdata(source) if source else (), 0, peer)
        ancdata = end.recvmsg(0, 256, socket.MSG_ERRQUEUE)[1]
    except OSError:
        return time.time_ns()  # the host's own interface is down, which loses the probe
    return _stamp(ancdata, _TIMESTAMPING)


def main(path: str, ring: int, interval: float, descriptors: list[int]) -> NoReturn:
    """Probe until killed."""
    with open(path, "r+b") as file:
        words = memoryview(mmap.mmap(file.fileno(), 0)).cast("q")
    ends = [socket.socket(fileno=descriptor) for descriptor in descriptors]
    peers = [ends[index ^ 1].getsockname() for index in range(len(ends))]
    sources, strides, counts = (words[len(words) - rows * len(ends) :] for rows in (3, 2, 1))
    for end in ends:
        end.setblocking(False)
        end.setsockopt(socket.SOL_SOCKET, _TIMESTAMPNS, 1)
        end.setsockopt(socket.SOL_SOCKET, _TIMESTAMPING, _SEND_STAMPS)
    with contextlib.suppress(PermissionError):
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(3))
    gc.disable()
    every = max(1, round(_RECEIVE_SECONDS / interval))
    tick, due = 0, time.monotonic()
    while True:
        for index, end in enumerate(ends):
            if (stride := strides[index]) and (tick + index // 2) % stride == 0:
                slot = 1 + 2 * index * ring + counts[index] % ring
                probe = PROBE.pack(counts[index], index, MARK)
                words[slot + ring] = 0
                words[slot] = _send(end, probe, sources[index], peers[index])
                counts[index] += 1
        for end in ends if tick % every == 0 else ():
            with contextlib.suppress(OSError):
                while True:
                    data, ancdata, _, _ = end.recvmsg(PROBE.size, 256)
                    number, sender, mark = PROBE.unpack(data.ljust(PROBE.size))
                    if mark != MARK or sender >= len(ends):
                        continue  # someone else's packet, to this port by chance
                    slot = 1 + (2 * sender + 1) * ring + number % ring
                    words[slot] = words[slot] or _stamp(ancdata, _TIMESTAMPNS)
        tick += 1
        words[0] = tick
        # Missed ticks are not made up for: a burst would overstate the loss.
        now = time.monotonic()
        due = max(due + interval, now + interval / 4)
        time.sleep(due - now)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), float(sys.argv[3]), list(map(int, sys.argv[4:])))
