"""The time that a virtual node takes to start on another host."""

import threading
from collections.abc import Mapping

from ..processes import real_time_priority
from ..timing import Clock
from .nodes import Port


class Migrations:
    """Brings up the port of each moved host when its time has come.

    ``seconds`` has, for each switch, the real time from the controller's decision until a virtual
    node runs there.
    """

    def __init__(self, seconds: Mapping[str, float], clock: Clock) -> None:
        self._seconds, self._clock = seconds, clock
        self._latest: dict[Port, threading.Thread] = {}

    @property
    def under_way(self) -> bool:
        """Whether a port is still waiting for its time."""
        return any(thread.is_alive() for thread in self._latest.values())

    def abandon(self, port: Port) -> None:
        """Leave ``port`` down, because its node is about to move once more."""
        self._latest.pop(port, None)

    def begin(self, port: Port, switch: str, decided: float) -> None:
        """Bring ``port`` up later. It was moved to ``switch`` by a decision at a Unix time."""
        clock = self._clock
        due = clock.monotonic() + decided + self._seconds[switch] - clock.unix()

        def finish() -> None:
            with real_time_priority():
                clock.sleep_until(due)
                if self._latest.get(port) is threading.current_thread():
                    port.set_up(True)

        self._latest[port] = threading.Thread(target=finish, daemon=True)
        self._latest[port].start()
