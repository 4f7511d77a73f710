"""The changes that users may ask for, whether by the API or from an emulation's events."""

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
from .solver_process import Solver

_TRIES = 3  # solves of one request, while the substrate keeps changing under it
_REPAIR_SECONDS = 10.0


class Operations:
    """Each method returns once its change is in the switches and in the store.

    They raise ``RefusedError``, ``UnavailableError`` or ``InputError``, having changed nothing.
    """

    def __init__(self, manager: Reconciler, solver: Solver) -> None:
        self._manager, self._solver = manager, solver
        self._adding = threading.Lock()

    def add(self, requests: Sequence[Request], attachments: Attachments) -> list[NetworkPlan]:
        """Embed ``requests`` in order, and install all that are accepted as one change."""
        manager = self._manager
        manager.require_started()
        with self._adding:
            if used := [r.name for r in requests if r.name in manager.books.state.index.requests]:
                raise RefusedError(f"there is a network {used[0]!r} already")
            for tries_left in reversed(range(_TRIES)):
                books, view = manager.books, manager.fabric.now()
                networks = self._solver.solve(books.state.ledger, books.closed(view), requests)
                accepted = [network for network in networks if network.accepted]
                try:
                    if accepted:
                        manager.submit(
                            partial(
                                NetworkDatabase.admit, networks=accepted, attachments=attachments
                            )
                        )
                    break
                except StaleError:
                    if not tries_left:
                        raise
        for network in networks:
            if network.rejection is None:
                self._tell("added", f"network {network.name}")
            else:
                self._tell("rejected", f"network {network.name}", network.rejection.reason)
        return networks

    def remove(self, name: str) -> None:
        """Take a network's rules out, and give its reservations back."""
        self._manager.submit(partial(NetworkDatabase.dismiss, name=name))
        self._tell("removed", f"network {name}")

    def drain(self, element: Failure, force: bool) -> None:
        """Move all traffic off a link or node, and keep it off."""
        self._manager.submit(partial(NetworkDatabase.drain, element=element, force=force))
        self._tell("drained", element)

    def undrain(self, element: Failure) -> None:
        """Put a drained link or node back into service."""
        self._manager.submit(partial(NetworkDatabase.undrain, element=element))
        self._tell("undrained", element)

    def reset(self) -> None:
        """Put every network back as planned, as soon as the repairs under way have shown."""
        fabric = self._manager.fabric
        fabric.pardon()
        fabric.wait(lambda now: not (now.failure or now.waiting), _REPAIR_SECONDS)
        self._manager.submit(NetworkDatabase.reset)

    def recheck(self) -> None:
        """Have the manager hear from every switch, and report anew that it has settled."""
        self._manager.recheck()

    def _tell(self, topic: str, subject: object, reason: str = "") -> None:
        message = f"{subject} is {topic}{reason and ': '}{reason}"
        self._manager.report(Notice(topic, message))
