"""The controller as the testbed sees it: a process, and the journal that it writes."""

import pickle
import sys
from pathlib import Path

from ..algorithms import Plan
from ..controller.journal import Fault, Journal, Placed, Settled, Update
from ..topologies import Failure, Recovery
from .errors import EmulationError
from .processes import Process


class Controller:
    """Starts and kills the controller. ``plan`` is what it last left in the switches."""

    def __init__(self, plan: Plan, recovery: Recovery | None, folder: Path) -> None:
        self.address = folder / "controller.sock"
        self.plan = self._planned = plan
        self.placed: dict[str, dict[str, str]] = {}
        """The switch on which it wants each network's nodes."""
        self._folder = folder
        (folder / "job").write_bytes(pickle.dumps((plan, recovery)))
        self._journal = Journal(folder / "journal")
        self._process: Process | None = None
        self._settled: Settled | None = None
        self._updates: list[Update] = []

    def start(self) -> None:
        """Start it, unless it runs."""
        if self._process is None:
            self._settled = None
            command = [sys.executable, "-P", "-m", "survnet.controller.launcher"]
            command += map(str, (self._folder / "job", self._folder / "journal", self.address))
            self._process = Process("the controller", command, self._folder / "controller.log")

    def stop(self) -> None:
        """Kill it outright."""
        if self._process is not None:
            self._process.kill()
            self._process.reap()
            self._process = None
            self.address.unlink(missing_ok=True)

    def check(self) -> None:
        """Read the journal. Raises :class:`EmulationError` for a fault, or an unasked end."""
        for record in self._journal.read():
            if isinstance(record, Fault):
                raise EmulationError(f"the controller reports: {record.message}")
            if isinstance(record, Update):
                self._updates.append(record)
            elif isinstance(record, Placed):
                self.placed = record.hosts
            else:
                self._settled = record
                self.plan = self._planned.with_embeddings(record.embeddings)
        if self._process is not None:
            self._process.check()

    def settled(self, failure: Failure) -> bool:
        """Return whether it knows of ``failure`` and has done all that it will about it."""
        if self._process is None:
            return True
        substrate, settled = self.plan.substrate, self._settled
        if settled is None or settled.connected != substrate.node_index.keys() - failure.nodes:
            return False
        differing = settled.failure.links ^ substrate.dead_links(failure)
        # Nobody is left to report a link between two failed nodes.
        return all(failure.nodes.issuperset(substrate.link(name).ends) for name in differing)

    def take_updates(self) -> list[Update]:
        """Return the updates that have been read since the last call."""
        updates, self._updates = self._updates, []
        return updates
