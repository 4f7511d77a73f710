"""The numbers by which switches, ports and hosts go on the wire."""

from collections.abc import Iterator
from dataclasses import dataclass
from ipaddress import IPv4Address
from itertools import count

from ..algorithms import Plan
from ..topologies import InputError, Request

_HOST_PORTS = 10_000
_LAST_PORT = 65_279  # the highest that Open vSwitch gives out


@dataclass(frozen=True)
class Endpoint:
    """A virtual node as a host. Its port has the same number on whichever switch hosts it."""

    network: str
    node: str
    number: int
    address: str

    @property
    def port(self) -> int:
        """The switch port that it is plugged into."""
        return _HOST_PORTS + self.number

    @property
    def mac(self) -> str:
        """Its Ethernet address, which no host of any network shares."""
        return "02:00:" + self.number.to_bytes(4).hex(":")

    def __str__(self) -> str:
        return f"{self.network}/{self.node}"


class Wiring:
    """Datapath ids, port numbers and hosts, all counted in the scenario's order."""

    def __init__(self, plan: Plan) -> None:
        self.substrate = substrate = plan.substrate
        self.dpids = {node.name: dpid for dpid, node in enumerate(substrate.nodes, 1)}
        self.ports = {
            (switch, link.name): port
            for switch in self.dpids
            for port, link in enumerate(substrate.links_at(switch), 1)
        }
        """The port of each (switch, substrate link)."""
        self.links = {(switch, port): link for (switch, link), port in self.ports.items()}
        """The substrate link at each (switch, port)."""
        self.endpoints: dict[tuple[str, str], Endpoint] = {}
        numbers = count(1)
        for network in plan.networks:
            spare = _spare_addresses(network.request)
            for node in network.request.nodes:
                address = node.address or next(spare)
                endpoint = Endpoint(network.name, node.name, next(numbers), address)
                if endpoint.port > _LAST_PORT:
                    raise InputError(f"more than {_LAST_PORT - _HOST_PORTS} virtual nodes")
                self.endpoints[network.name, node.name] = endpoint

    def across(self, switch: str, link: str) -> str:
        """Return the switch at the other end of ``link``."""
        one, other = self.substrate.link(link).ends
        return other if switch == one else one

    def attachments(self, plan: Plan) -> dict[Endpoint, str]:
        """Return the switch that hosts each virtual node of the accepted networks."""
        return {
            self.endpoints[network.name, node.name]: embedding.nodes[node.name].primary
            for network, embedding in plan.embedded()
            for node in network.request.nodes
        }


def _spare_addresses(request: Request) -> Iterator[str]:
    """Yield 10.0.0.1, 10.0.0.2, … without those that the network's nodes ask for."""
    taken = {node.address for node in request.nodes}
    addresses = (str(IPv4Address("10.0.0.0") + offset) for offset in count(1))
    return (address for address in addresses if address not in taken)
