"""What is broken, and in what manner."""

from dataclasses import dataclass, field

from ...topologies import Failure, Substrate
from ...topologies.model.events import Manner

Way = tuple[str, str]
"""One direction of a substrate link: the node that it leaves, and the link's name."""


@dataclass(frozen=True)
class Faults:
    """The ``loud`` elements have lost carrier. ``hung`` nodes and ``silent`` ways have kept it."""

    loud: Failure = field(default_factory=Failure)
    hung: frozenset[str] = frozenset()
    silent: frozenset[Way] = frozenset()

    @property
    def failure(self) -> Failure:
        """All that is broken, in whatever manner."""
        return self.loud | Failure(links=frozenset(k for _, k in self.silent), nodes=self.hung)

    def dark(self, substrate: Substrate) -> frozenset[str]:
        """Return the links without carrier."""
        return substrate.dead_links(self.loud)

    def mute(self, substrate: Substrate) -> frozenset[Way]:
        """Return the ways that drop all packets, whether or not they have carrier."""
        links = (link for node in self.hung for link in substrate.links_at(node))
        return self.silent.union((end, link.name) for link in links for end in link.ends)

    def adding(
        self, substrate: Substrate, target: Failure, manner: Manner, origin: str | None
    ) -> "Faults":
        """Return these faults once ``target`` has failed too."""
        if manner == "carrier":
            return Faults(self.loud | target, self.hung, self.silent)
        ways = (
            (end, link.name)
            for link in map(substrate.link, target.links)
            for end in (link.ends if manner == "silent" else [origin or link.ends[0]])
        )
        return Faults(self.loud, self.hung | target.nodes, self.silent.union(ways))

    def without(self, target: Failure) -> "Faults":
        """Return these faults once ``target`` is repaired."""
        silent = frozenset(way for way in self.silent if way[1] not in target.links)
        return Faults(self.loud - target, self.hung - target.nodes, silent)
