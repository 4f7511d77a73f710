"""Match the cables that LLDP has found with the substrate's links."""

from collections.abc import Mapping, Set
from dataclasses import dataclass

from ...topologies import SubstrateLink
from ..compiler.port_map import PortMap, Ports

SwitchPort = tuple[str, int]
"""A switch, and one of its ports."""


@dataclass(frozen=True)
class Cabling:
    """The outcome of matching cables with links.

    ``ports`` has the ports of each link, as far as they are known. A link is ``confirmed`` if a
    cable matches it, and ``miswired`` if a cable contradicts the ports that the deployment gives
    it. ``problems`` describes each cable that matches no link.
    """

    ports: Ports
    confirmed: frozenset[str]
    miswired: frozenset[str]
    problems: tuple[str, ...]


def match_cables(
    port_map: PortMap, known: Ports, cables: Mapping[SwitchPort, SwitchPort], up: Set[SwitchPort]
) -> Cabling:
    """Match ``cables``, each of which is listed from both its ends, with the links.

    Ports that the deployment gives never change. A port that was found earlier is in ``known``. It
    stays until a cable contradicts it, or until it is not ``up`` and another cable between the same
    switches can take its place.
    """
    assert port_map.deployment is not None
    given, substrate = port_map.deployment.ports, port_map.substrate
    hosts = {
        at: host for host in port_map.endpoints.values() for at in host.attachment.ports.items()
    }
    ports, confirmed, miswired, problems = dict(known), set(), set(), []
    links = {(switch, port): link for (switch, link), port in known.items()}

    def link_ports(link: SubstrateLink) -> list[tuple[str, int | None]]:
        return [(end, ports.get((end, link.name))) for end in link.ends]

    def could_match(link: SubstrateLink, cable: tuple[SwitchPort, SwitchPort]) -> bool:
        elsewhere = link.name in confirmed or all(each in up for each in link_ports(link))
        named = all(given.get((switch, link.name), port) == port for switch, port in cable)
        return not elsewhere and named and set(link.ends) == set(dict(cable))

    unmatched = []
    for near, far in sorted(cable for cable in cables.items() if cable[0] < cable[1]):
        if near in links and links[near] == links.get(far):
            confirmed.add(links[near])
        else:
            unmatched.append((near, far))
    for link in [links[end] for cable in unmatched for end in cable if end in links]:
        for end in substrate.link(link).ends:
            if (end, link) not in given:
                ports.pop((end, link), None)
    for cable in unmatched:
        (one, port), (other, far_port) = cable
        owners = {links[end] for end in cable if end in links and (end[0], links[end]) in given}
        fits = [k for k in substrate.links_at(one) if could_match(k, cable) and owners <= {k.name}]
        taken = [hosts[end] for end in cable if end in hosts]
        if fits and not taken:
            # Prefer a link whose ports are unknown to one that is only unplugged.
            name = min(fits, key=lambda k: None not in dict(link_ports(k)).values()).name
            ports[one, name], ports[other, name] = port, far_port
            confirmed.add(name)
            continue
        miswired |= owners
        uses = [*(f"link {name}" for name in sorted(owners)), *(f"host {host}" for host in taken)]
        problems.append(
            f"port {port} of {one} is cabled to port {far_port} of {other}, "
            + (f"but is meant for {' and '.join(uses)}" if uses else "which the substrate lacks")
        )
    unchanged = known if ports == known else ports
    return Cabling(unchanged, frozenset(confirmed), frozenset(miswired), tuple(problems))
