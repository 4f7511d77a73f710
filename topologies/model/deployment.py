"""Where a scenario meets switches that survnet did not start."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from .graphs import Request

GROUP_IDS = 2**20
METER_IDS = 2**14


@dataclass(frozen=True)
class Attachment:
    """A virtual node's port on each switch that may host it, and its Ethernet address."""

    ports: Mapping[str, int] = field(default_factory=dict)
    mac: str | None = None


Attachments = Mapping[tuple[str, str], Attachment]
"""By (network, virtual node)."""


@dataclass(frozen=True, kw_only=True)
class Deployment:
    """The numbers of real switches.

    Without ``dpids``, the nodes count from 1 in the substrate's order. ``ports`` are by (switch,
    substrate link), and LLDP finds those that are left out. Groups and meters have no cookie, so
    the controller owns ``GROUP_IDS`` ids from ``first_group`` on, and ``METER_IDS`` from
    ``first_meter`` on.
    """

    dpids: Mapping[str, int] = field(default_factory=dict)
    ports: Mapping[tuple[str, str], int] = field(default_factory=dict)
    attachments: Attachments = field(default_factory=dict)
    first_group: int = 0x5300_0000
    first_meter: int = 40_000

    def pin(self, request: Request) -> Request:
        """Return ``request`` with each attached node confined to the switches with its port."""
        nodes = tuple(
            replace(node, locations=tuple(self.attachments[request.name, node.name].ports))
            if (request.name, node.name) in self.attachments and not node.locations
            else node
            for node in request.nodes
        )
        return request if nodes == request.nodes else replace(request, nodes=nodes)
