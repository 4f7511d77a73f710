"""The changes that users may ask for, through the API or through an emulation's events."""

import threading
from collections.abc import Sequence
from functools import partial

from ...algorithms import NetworkPlan
from ...topologies import Failure, Request
from ...topologies.model.deployment import Attachments
from ..errors import RefusedError, StaleError
from .journal import Notice
from .network_db import NetworkDatabase
from .reconciler import Reconciler
from .rpc import RpcMethods
from .solver_process import SolverProcess

_TRIES = 3  # solves of one request, while the substrate keeps changing under it
_REPAIR_SECONDS = 10.0  # for the switches to report repairs, before a reset


class Operations:
    """Each operation returns once its change is in the switches and in the store.

    If one raises ``RefusedError``, ``UnavailableError`` or ``InputError``, nothing has changed.
    """

    def __init__(self, reconciler: Reconciler, solver: SolverProcess) -> None:
        self._reconciler, self._solver = reconciler, solver
        self._adding = threading.Lock()

    def rpc_methods(self) -> RpcMethods:
        """Return the operations by the names under which another process calls them."""
        return {
            "add": self.add,
            "remove": self.remove,
            "drain": self.drain,
            "undrain": self.undrain,
            "reset": self.reset,
            "recheck": self.recheck,
            "hurry": self.hurry,
            "skip_waiting": self._reconciler.monitor.skip_waiting,
        }

    def add(self, requests: Sequence[Request], attachments: Attachments) -> list[NetworkPlan]:
        """Embed ``requests`` in order, and install all that are accepted as one change."""
        reconciler = self._reconciler
        reconciler.require_started()
        with self._adding:
            if used := [
                r.name for r in requests if r.name in reconciler.database.state.index.requests
            ]:
                raise RefusedError(f"there is a network {used[0]!r} already")
            for tries_left in reversed(range(_TRIES)):
                database, link_state = reconciler.database, reconciler.monitor.now()
                networks = self._solver.solve(
                    database.state.ledger, database.excluded_for_new(link_state), requests
                )
                accepted = [network for network in networks if network.accepted]
                try:
                    if accepted:
                        reconciler.submit(
                            partial(NetworkDatabase.add, networks=accepted, attachments=attachments)
                        )
                    break
                except StaleError:
                    if not tries_left:
                        raise
        for network in networks:
            if network.rejection is None:
                self._report("added", f"network {network.name}")
            else:
                self._report("rejected", f"network {network.name}", network.rejection.reason)
        return networks

    def remove(self, name: str) -> None:
        """Take a network's rules out, and give its reservations back."""
        self._reconciler.submit(partial(NetworkDatabase.remove, name=name))
        self._report("removed", f"network {name}")

    def drain(self, element: Failure, force: bool) -> None:
        """Move all traffic off a link or node, and keep it off."""
        self._reconciler.submit(partial(NetworkDatabase.drain, element=element, force=force))
        self._report("drained", element)

    def undrain(self, element: Failure) -> None:
        """Put a drained link or node back into service."""
        self._reconciler.submit(partial(NetworkDatabase.undrain, element=element))
        self._report("undrained", element)

    def reset(self) -> None:
        """Put every network back as planned, once the switches have reported recent repairs."""
        monitor = self._reconciler.monitor
        monitor.clear_wait_to_restore()
        seconds = _REPAIR_SECONDS * self._reconciler.time_factor
        monitor.wait(lambda now: not (now.failure or now.waiting), seconds)
        self._reconciler.submit(NetworkDatabase.reset)

    def recheck(self) -> None:
        """Have the reconciler send every switch a barrier, and report again that it has settled."""
        self._reconciler.recheck()

    def hurry(self, hurried: bool) -> None:
        """Have a dilated controller work at full speed while nothing is measured, or stop that."""
        self._reconciler.hurried = hurried

    def _report(self, topic: str, subject: object, reason: str = "") -> None:
        message = f"{subject} is {topic}{reason and ': '}{reason}"
        self._reconciler.report(Notice(topic, message))
