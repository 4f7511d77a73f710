"""Which substrate link each cable is, and where the cables differ from the substrate."""

from collections.abc import Mapping, Set
from dataclasses import dataclass

from ...topologies import SubstrateLink
from ..compiler.port_map import PortMap, Ports

Place = tuple[str, int]
"""A switch, and one of its ports."""


@dataclass(frozen=True)
class Survey:
    """The ``ports`` of the links, those that a cable ``confirms``, and those that it belies."""

    ports: Ports
    confirmed: frozenset[str]
    miswired: frozenset[str]
    problems: tuple[str, ...]


def survey(
    port_map: PortMap, known: Ports, cables: Mapping[Place, Place], up: Set[Place]
) -> Survey:
    """Match ``cables``, which are listed from both ends, with the links.

    Ports that the deployment gives never change. One that was found earlier, and is ``known``,
    holds until a cable contradicts it, or is down while a cable nearby can take its place.
    """
    assert port_map.deployment is not None
    given, substrate = port_map.deployment.ports, port_map.substrate
    hosts = {
        at: host for host in port_map.endpoints.values() for at in host.attachment.ports.items()
    }
    ports, confirmed, miswired, problems = dict(known), set(), set(), []
    links = {(switch, port): link for (switch, link), port in known.items()}

    def places(link: SubstrateLink) -> list[tuple[str, int | None]]:
        return [(end, ports.get((end, link.name))) for end in link.ends]

    def may_be(link: SubstrateLink, cable: tuple[Place, Place]) -> bool:
        elsewhere = link.name in confirmed or all(place in up for place in places(link))
        named = all(given.get((switch, link.name), port) == port for switch, port in cable)
        return not elsewhere and named and set(link.ends) == set(dict(cable))

    strays = []
    for near, far in sorted(cable for cable in cables.items() if cable[0] < cable[1]):
        if near in links and links[near] == links.get(far):
            confirmed.add(links[near])
        else:
            strays.append((near, far))
    for link in [links[end] for cable in strays for end in cable if end in links]:
        for end in substrate.link(link).ends:
            if (end, link) not in given:
                ports.pop((end, link), None)
    for cable in strays:
        (one, port), (other, far_port) = cable
        owners = {links[end] for end in cable if end in links and (end[0], links[end]) in given}
        fits = [k for k in substrate.links_at(one) if may_be(k, cable) and owners <= {k.name}]
        taken = [hosts[end] for end in cable if end in hosts]
        if fits and not taken:
            # A link whose ports are left open goes before one that is only unplugged.
            name = min(fits, key=lambda k: None not in dict(places(k)).values()).name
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
    return Survey(unchanged, frozenset(confirmed), frozenset(miswired), tuple(problems))
