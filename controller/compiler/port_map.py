"""The numbers by which switches, ports and hosts go on the wire."""

import copy
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from ipaddress import IPv4Address
from itertools import chain, count

from ...algorithms import Plan
from ...topologies import InputError, Request
from ...topologies.model.deployment import Attachment, Attachments, Deployment

_HOST_PORTS = 10_000
_LAST_PORT = 65_279  # the highest that Open vSwitch gives out
_MOST_HOSTS = _LAST_PORT - _HOST_PORTS
Ports = Mapping[tuple[str, str], int]
"""The port of each (switch, substrate link)."""


@dataclass(frozen=True)
class Endpoint:
    """A virtual node as a host. What its ``attachment`` does not say follows from its number."""

    network: str
    node: str
    number: int
    address: str
    attachment: Attachment = field(default_factory=Attachment, compare=False)

    @property
    def port(self) -> int:
        """Its port on whichever switch hosts it, unless its attachment gives ports."""
        return _HOST_PORTS + self.number

    def port_on(self, switch: str) -> int:
        """Return the port that it is plugged into while ``switch`` hosts it."""
        return self.attachment.ports.get(switch, self.port)

    @property
    def mac(self) -> str:
        """Its Ethernet address."""
        return self.attachment.mac or "02:00:" + self.number.to_bytes(4).hex(":")

    def __str__(self) -> str:
        return f"{self.network}/{self.node}"


class PortMap:
    """Datapath ids, port numbers and hosts. It is not changed once made.

    All are counted in the scenario's order, but for what a ``deployment`` says. That leaves the
    ports of links unknown until they are given or found.
    """

    def __init__(self, plan: Plan, deployment: Deployment | None = None) -> None:
        self.substrate = substrate = plan.substrate
        self.deployment = deployment
        counted = {node.name: dpid for dpid, node in enumerate(substrate.nodes, 1)}
        self.dpids = dict(deployment.dpids) if deployment and deployment.dpids else counted
        in_order = {
            (switch, link.name): port
            for switch in self.dpids
            for port, link in enumerate(substrate.links_at(switch), 1)
        }
        self._set_ports(in_order if deployment is None else deployment.ports)
        self.endpoints: dict[tuple[str, str], Endpoint] = {}
        self.last_number = 0
        """Numbers go round, so that a host left plugged in does not join the next network."""
        self._enrol(
            (network.request for network in plan.networks),
            deployment.attachments if deployment else {},
        )

    def _set_ports(self, ports: Ports) -> None:
        self.ports = ports
        self.links = {(switch, port): link for (switch, link), port in ports.items()}
        """The substrate link at each (switch, port)."""

    def with_ports(self, ports: Ports) -> "PortMap":
        """Return this wiring with the links on other ports."""
        if ports is self.ports:
            return self
        twin = copy.copy(self)
        twin._set_ports(ports)
        return twin

    def with_endpoints(self, endpoints: Iterable[Endpoint], last_number: int) -> "PortMap":
        """Return this wiring with these hosts and no others."""
        twin = copy.copy(self)
        twin.endpoints = {(each.network, each.node): each for each in endpoints}
        twin.last_number = last_number
        return twin

    def with_networks(self, requests: Iterable[Request], attachments: Attachments) -> "PortMap":
        """Return this wiring with a host for each node that has none yet.

        Raises:
            InputError: a port is taken, or there are too many hosts.
        """
        twin = self.with_endpoints(self.endpoints.values(), self.last_number)
        twin._enrol(requests, attachments)
        return twin

    def without(self, network: str) -> "PortMap":
        """Return this wiring with a network's ports free. An emulation's hosts keep theirs."""
        others = (each for each in self.endpoints.values() if each.network != network)
        return self.with_endpoints(others, self.last_number) if self.deployment else self

    def _enrol(self, requests: Iterable[Request], attachments: Attachments) -> None:
        users = {place: f"link {link}" for place, link in self.links.items()}
        for host in self.endpoints.values():
            users.update(dict.fromkeys(host.attachment.ports.items(), str(host)))
        anywhere = {e.port: str(e) for e in self.endpoints.values() if not e.attachment.ports}
        taken = {host.port for host in self.endpoints.values()}.union(
            (port for _, port in users), *(given.ports.values() for given in attachments.values())
        )
        turn = chain(range(self.last_number + 1, _MOST_HOSTS + 1), range(1, self.last_number + 1))
        numbers = (number for number in turn if _HOST_PORTS + number not in taken)
        for request in requests:
            spare = _spare_addresses(request)
            for node in request.nodes:
                key, address = (request.name, node.name), node.address or next(spare)
                if key in self.endpoints:
                    continue
                if (number := next(numbers, None)) is None:
                    raise InputError(f"more than {_MOST_HOSTS} virtual nodes")
                host = Endpoint(*key, number, address, attachments.get(key) or Attachment())
                for switch, port in host.attachment.ports.items():
                    if user := users.get((switch, port)) or anywhere.get(port):
                        raise InputError(f"{host}: port {port} of {switch!r} is taken by {user}")
                self.endpoints[key], self.last_number = host, number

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
