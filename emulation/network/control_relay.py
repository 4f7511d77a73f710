"""The control relay, which puts each switch at its distance from the controller."""

import json
import os
import socket
import sys
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path

from ..processes import Process
from . import control_relay_process
from .control_relay_process import FAILED, Settings


class ControlRelay:
    """The sockets by which the switches reach the controller, each with its one of ``delays``.

    All times are real seconds.
    """

    def __init__(self, delays: Mapping[str, float], folder: Path) -> None:
        self._delays, self._folder = delays, folder
        self._numbers = {switch: number for number, switch in enumerate(delays)}
        self._reader, self._failures = os.pipe()

    def address(self, switch: str) -> Path:
        """Return the socket that ``switch`` must take for the controller's."""
        return self._folder / f"relay{self._numbers[switch]}.sock"

    def start(self, controller: Path, rule_update: float, detection: float) -> Process:
        """Start to relay. The sockets take connections as soon as this returns."""
        with ExitStack() as stack:
            switches = []
            for switch, delay in self._delays.items():
                listener = stack.enter_context(socket.socket(socket.AF_UNIX))
                listener.bind(str(self.address(switch)))
                listener.listen()
                switches.append((listener.fileno(), delay))
            settings = Settings(str(controller), switches, rule_update, detection, self._reader)
            words = "-I", "-S", control_relay_process.__file__, json.dumps(settings)
            descriptors = [self._reader, *(descriptor for descriptor, _ in switches)]
            log = self._folder / "relay.log"
            return Process("the control relay", [sys.executable, *words], log, None, descriptors)

    def fail(self, switch: str) -> None:
        """Note that ``switch`` has failed at this moment."""
        os.write(self._failures, FAILED.pack(self._numbers[switch]))
