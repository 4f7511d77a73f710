"""The routes of virtual links as results state them, which is without access switches."""

from collections.abc import Iterable, Sequence, Set

from ...algorithms import LinkEmbedding
from ...algorithms.plans.access_switches import AccessSwitch
from ...algorithms.plans.protection import route_in_use, subpaths
from ...controller.verifier.dataplane import Trace
from ...topologies import Substrate
from .records import Route


def planned_routes(substrate: Substrate, link: LinkEmbedding, dead: Set[str]) -> tuple[Route, ...]:
    """Return the route of each subpath of ``link`` that works while ``dead`` links are down."""
    paths = filter(None, (route_in_use(subpath, dead) for subpath in subpaths(link)))
    return _without_access_switches(
        substrate, (list(zip(p.nodes, p.links, strict=False)) for p in paths)
    )


def traced_routes(substrate: Substrate, traces: Sequence[Trace]) -> tuple[Route, ...]:
    """Return the routes of the traces in the first one's direction, including any crankback."""
    return _without_access_switches(
        substrate, (t.hops for t in traces if t.hops[0][0] == traces[0].hops[0][0])
    )


def _without_access_switches(
    substrate: Substrate, walks: Iterable[Sequence[tuple[str, str]]]
) -> tuple[Route, ...]:
    routes = []
    for walk in walks:
        hops = [
            (node, name)
            for node, name in walk
            if not any(
                isinstance(substrate.node(n), AccessSwitch) for n in substrate.link(name).ends
            )
        ]
        (last,) = set(substrate.link(hops[-1][1]).ends) - {hops[-1][0]}
        routes.append(Route((*(node for node, _ in hops), last), tuple(name for _, name in hops)))
    return tuple(dict.fromkeys(routes))
