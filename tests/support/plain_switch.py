"""An OpenFlow 1.3 switch with neither groups nor meters. Open vSwitch always has both."""

import socket
import struct
import threading
from contextlib import suppress

HELLO, ERROR, ECHO, FEATURES, FLOW_MOD, MULTIPART, BARRIER = 0, 1, 2, 5, 14, 18, 20
FLOWS, PORTS, LIVE = 1, 13, 4


class PlainSwitch:
    """It has the ports 1 and 2, lists no flows, and counts the flows it gets, except LLDP's."""

    def __init__(self, port, dpid):
        self.flow_mods = 0
        self._socket, self._dpid = socket.create_connection(("127.0.0.1", port)), dpid
        threading.Thread(target=self._serve, daemon=True).start()

    def _send(self, kind, xid, body=b""):
        self._socket.sendall(struct.pack("!BBHI", 4, kind, 8 + len(body), xid) + body)

    def _serve(self):
        with self._socket, self._socket.makefile("rb") as stream, suppress(OSError):
            self._send(HELLO, 0)
            while header := stream.read(8):
                _, kind, length, xid = struct.unpack("!BBHI", header)
                body = stream.read(length - 8)
                self.flow_mods += kind == FLOW_MOD and b"\x88\xcc" not in body
                if kind in (ECHO, BARRIER):
                    self._send(kind + 1, xid)
                elif kind == FEATURES:
                    self._send(kind + 1, xid, struct.pack("!QIB11x", self._dpid, 0, 2))
                elif kind == MULTIPART and (topic := int.from_bytes(body[:2])) in (FLOWS, PORTS):
                    ports = b"".join(struct.pack("!I32xI24x", number, LIVE) for number in (1, 2))
                    self._send(kind + 1, xid, struct.pack("!H6x", topic) + ports * (topic == PORTS))
                elif kind == MULTIPART:
                    self._send(ERROR, xid, struct.pack("!HH", 1, 2) + header + body)
