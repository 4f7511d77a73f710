"""Which links and nodes are down, and in what manner."""

from dataclasses import dataclass, field

from ...topologies import Failure, Substrate
from ...topologies.model.events import Manner

DirectedLink = tuple[str, str]
"""One direction of a substrate link: the node that it leaves, and the link's name."""


@dataclass(frozen=True)
class Faults:
    """The failed elements, by manner.

    The links and nodes in ``carrier_down`` have lost their carrier. The ``silent_nodes`` and the
    directed ``silent_links`` have kept it, and drop every packet.
    """

    carrier_down: Failure = field(default_factory=Failure)
    silent_nodes: frozenset[str] = frozenset()
    silent_links: frozenset[DirectedLink] = frozenset()

    @property
    def failure(self) -> Failure:
        """All links and nodes that are down, in whatever manner."""
        return self.carrier_down | Failure(
            links=frozenset(k for _, k in self.silent_links), nodes=self.silent_nodes
        )

    def links_without_carrier(self, substrate: Substrate) -> frozenset[str]:
        """Return the links that have lost their carrier, including those of failed nodes."""
        return substrate.dead_links(self.carrier_down)

    def blackholed(self, substrate: Substrate) -> frozenset[DirectedLink]:
        """Return the directed links that drop all packets, whether or not they have carrier."""
        links = (link for node in self.silent_nodes for link in substrate.links_at(node))
        return self.silent_links.union((end, link.name) for link in links for end in link.ends)

    def dropping(self, substrate: Substrate) -> frozenset[DirectedLink]:
        """Return the directed links that carry nothing, for whatever reason."""
        cut = map(substrate.link, self.links_without_carrier(substrate))
        return self.blackholed(substrate).union((end, k.name) for k in cut for end in k.ends)

    def adding(
        self, substrate: Substrate, target: Failure, manner: Manner, origin: str | None
    ) -> "Faults":
        """Return these faults once ``target`` has failed too.

        A one-way failure drops what ``origin`` sends, or by default what the link's first end
        sends.
        """
        if manner == "carrier":
            return Faults(self.carrier_down | target, self.silent_nodes, self.silent_links)
        directed = (
            (end, link.name)
            for link in map(substrate.link, target.links)
            for end in (link.ends if manner == "silent" else [origin or link.ends[0]])
        )
        return Faults(
            self.carrier_down, self.silent_nodes | target.nodes, self.silent_links.union(directed)
        )

    def without(self, target: Failure) -> "Faults":
        """Return these faults once ``target`` is repaired."""
        remaining = frozenset(each for each in self.silent_links if each[1] not in target.links)
        return Faults(self.carrier_down - target, self.silent_nodes - target.nodes, remaining)
