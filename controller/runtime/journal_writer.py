"""Turns the steps of the manager's work into the journal's records."""

import time
from collections.abc import Callable

from ...algorithms import Path, Plan
from ...algorithms.plans.model import LinkId
from .journal import HostsPlaced, Notice, Record, RoundBegan, Settled, Update
from .link_state import LinkState


class Reporter:
    """Tells ``report`` what differs from the ``plan`` that the controller starts with."""

    def __init__(self, report: Callable[[Record], None], plan: Plan) -> None:
        self._report = report
        self._steered = _paths(plan)
        self._placed: HostsPlaced | None = None
        self._shortcomings: list[str] = []

    def begin(self, view: LinkState) -> None:
        """Say that work on ``view`` has begun."""
        self._report(
            RoundBegan(view.failure, view.waiting, frozenset([*view.channels, *view.benched]))
        )

    def shortcomings(self, texts: list[str]) -> None:
        """Say once what switches lack."""
        for text in texts:
            if text not in self._shortcomings:
                self._report(Notice("lacking", text))
        self._shortcomings = texts

    def place(self, plan: Plan) -> None:
        """Say where the virtual nodes are to be plugged in, if that is news."""
        placed = HostsPlaced(
            {
                network.name: {node: at.primary for node, at in embedding.nodes.items()}
                for network, embedding in plan.embedded()
            }
        )
        if placed != self._placed:
            self._placed = placed
            self._report(placed)

    def update(
        self, plan: Plan, began: float, computed: float, steered: float, confirmed: float | None
    ) -> None:
        """Say which virtual links were steered onto other paths, and when."""
        paths, old = _paths(plan), self._steered
        if changed := tuple(key for key, own in paths.items() if old.get(key, own) != own):
            spare = (k for k in changed if any(p.role in ("backup", "detour") for p in paths[k]))
            self._report(Update(changed, tuple(spare), began, computed, steered, confirmed))
        if confirmed is not None:
            self._steered = paths

    def settle(self, view: LinkState, plan: Plan, heard: float) -> None:
        """Say that the switches hold just the rules of ``plan``."""
        embeddings = {network.name: embedding for network, embedding in plan.embedded()}
        connected = frozenset(view.channels)
        self._report(Settled(time.time(), view.failure, connected, embeddings, view.waiting, heard))


def _paths(plan: Plan) -> dict[LinkId, tuple[Path, ...]]:
    return {
        (network.name, index): link.paths
        for network, embedding in plan.embedded()
        for index, link in enumerate(embedding.links)
    }
