"""Turn the steps of the reconciler's work into journal records."""

import time
from collections.abc import Callable

from ...algorithms import Path, Plan
from ...algorithms.plans.model import LinkId
from .journal import HostsPlaced, Notice, Record, RoundBegan, Settled, Update
from .link_state import LinkState


class JournalWriter:
    """Passes records to ``report``. Paths are compared with the last ones, at first ``plan``'s."""

    def __init__(self, report: Callable[[Record], None], plan: Plan) -> None:
        self._report = report
        self._steered = _paths(plan)
        self._placed: HostsPlaced | None = None
        self._missing_features: list[str] = []

    def begin(self, link_state: LinkState) -> None:
        """Report that work on ``link_state`` has begun."""
        self._report(
            RoundBegan(
                link_state.failure,
                link_state.waiting,
                frozenset([*link_state.channels, *link_state.quarantined]),
            )
        )

    def missing_features(self, texts: list[str]) -> None:
        """Report the features that switches lack, each once."""
        for text in texts:
            if text not in self._missing_features:
                self._report(Notice("lacking", text))
        self._missing_features = texts

    def place(self, plan: Plan) -> None:
        """Report where the virtual nodes must be plugged in, if that has changed."""
        placed = HostsPlaced(
            {
                network.name: {node: at.primary for node, at in embedding.nodes.items()}
                for network, embedding in plan.embedded()
            },
            time.time(),
        )
        if placed != self._placed:
            self._placed = placed
            self._report(placed)

    def update(
        self, plan: Plan, times: tuple[float, float, float, float | None], restoration: bool
    ) -> None:
        """Report which virtual links were steered onto other paths, at an update's ``times``."""
        paths, old = _paths(plan), self._steered
        if changed := tuple(key for key, own in paths.items() if old.get(key, own) != own):
            protected = (
                k for k in changed if any(p.role in ("backup", "detour") for p in paths[k])
            )
            self._report(Update(changed, tuple(protected), *times, restoration))
        if times[-1] is not None:
            self._steered = paths

    def settle(self, link_state: LinkState, plan: Plan, heard: float) -> None:
        """Report that the switches hold exactly the rules of ``plan``."""
        embeddings = {network.name: embedding for network, embedding in plan.embedded()}
        connected = frozenset(link_state.channels)
        self._report(
            Settled(
                time.time(), link_state.failure, connected, embeddings, link_state.waiting, heard
            )
        )


def _paths(plan: Plan) -> dict[LinkId, tuple[Path, ...]]:
    return {
        (network.name, index): link.paths
        for network, embedding in plan.embedded()
        for index, link in enumerate(embedding.links)
    }
