"""How a scenario maps onto real switches, which survnet did not start."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from .graphs import Request

GROUP_IDS = 2**20
METER_IDS = 2**14


@dataclass(frozen=True)
class Attachment:
    """Where the machine behind a virtual node is plugged in.

    Attributes
    ----------
    ports
        The OpenFlow port number on each switch that may host the virtual node, by switch name.
    mac
        The machine's Ethernet address, if it is known.
    """

    ports: Mapping[str, int] = field(default_factory=dict)
    mac: str | None = None


Attachments = Mapping[tuple[str, str], Attachment]
"""Attachments by the names of their network and virtual node."""


@dataclass(frozen=True, kw_only=True)
class Deployment:
    """The OpenFlow identifiers of real switches.

    Attributes
    ----------
    dpids
        The datapath id of each substrate node. If empty, the nodes are numbered from 1 in the
        substrate's order.
    ports
        The port number for each (switch, substrate link). LLDP discovers those that are left out.
    attachments
        The attachment of each (network, virtual node).
    first_group, first_meter
        The controller owns 2**20 group ids from ``first_group`` on, and 2**14 meter ids from
        ``first_meter`` on. Ranges are needed because groups and meters have no cookie to mark them.
    """

    dpids: Mapping[str, int] = field(default_factory=dict)
    ports: Mapping[tuple[str, str], int] = field(default_factory=dict)
    attachments: Attachments = field(default_factory=dict)
    first_group: int = 0x5300_0000
    first_meter: int = 40_000

    def pin(self, request: Request) -> Request:
        """Return ``request`` with each attached node confined to switches where it has a port.

        A node that has ``locations`` of its own keeps them.
        """
        nodes = tuple(
            replace(node, locations=tuple(self.attachments[request.name, node.name].ports))
            if (request.name, node.name) in self.attachments and not node.locations
            else node
            for node in request.nodes
        )
        return request if nodes == request.nodes else replace(request, nodes=nodes)
