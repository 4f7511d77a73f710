"""The ways that virtual links take, as results state them: without access switches."""

from collections.abc import Iterable, Sequence, Set

from ...algorithms import LinkEmbedding
from ...algorithms.plans.access_switches import AccessSwitch
from ...algorithms.plans.protection import route_in_use, subpaths
from ...controller.verifier.dataplane import Trace
from ...topologies import Substrate
from .records import Route


def planned_routes(substrate: Substrate, link: LinkEmbedding, dead: Set[str]) -> tuple[Route, ...]:
    """Return the route of each strand of ``link`` that works while ``dead`` links are down."""
    paths = filter(None, (route_in_use(subpath, dead) for subpath in subpaths(link)))
    return _real(substrate, (list(zip(p.nodes, p.links, strict=False)) for p in paths))


def traced_routes(substrate: Substrate, traces: Sequence[Trace]) -> tuple[Route, ...]:
    """Return the walked ways from the first trace's start, with the there-and-back of crankback."""
    return _real(substrate, (t.hops for t in traces if t.hops[0][0] == traces[0].hops[0][0]))


def _real(substrate: Substrate, ways: Iterable[Sequence[tuple[str, str]]]) -> tuple[Route, ...]:
    routes = []
    for way in ways:
        hops = [
            (node, name)
            for node, name in way
            if not any(
                isinstance(substrate.node(n), AccessSwitch) for n in substrate.link(name).ends
            )
        ]
        (last,) = set(substrate.link(hops[-1][1]).ends) - {hops[-1][0]}
        routes.append(Route((*(node for node, _ in hops), last), tuple(name for _, name in hops)))
    return tuple(dict.fromkeys(routes))
