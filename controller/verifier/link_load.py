"""Add up the load that walked packets put on each link, and compare it with the capacity."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from ...algorithms import LinkEmbedding, Path, Plan
from ...algorithms.plans.overlay_reroute import reroutes_over_overlay
from ...algorithms.plans.protection import primary_of
from ...algorithms.units import UNITS, units
from ...topologies import Failure

LinkLoads = Counter[tuple[str, str, str | None]]
"""Ledger units by (sending switch, link, network). The network None stands for all together."""


class Demand(NamedTuple):
    """The Mbit/s of one subpath in one direction, and what became of its packets.

    ``onward`` is true for the direction in which the subpath's paths are written.
    """

    network: str
    subpath: LinkEmbedding
    onward: bool
    bandwidth: float
    hops: list[tuple[str, str]]
    arrives: bool


class LoadCheck:
    """Finds links that the rules overload.

    Only traffic for which bandwidth is reserved counts. If other traffic does not fit, its virtual
    link is degraded, which is no defect of the rules.
    """

    def __init__(self, plan: Plan) -> None:
        self._substrate = plan.substrate
        self._promises = {network.name: network.promise for network in plan.networks}
        self._groups = {Failure(links=links) for links in plan.substrate.risk_groups.values()}
        self.intact: LinkLoads = Counter()
        # A network that reroutes over its overlay must also stay within its own reservations.
        self._held: dict[str, Counter[str]] = {}
        for network, embedding in plan.embedded():
            if any(map(reroutes_over_overlay, embedding.links)):
                held = self._held[network.name] = Counter()
                for path in (path for link in embedding.links for path in link.paths):
                    held.update(dict.fromkeys(path.links, units(path.reserved)))

    def add(self, loads: LinkLoads, demand: Demand, failure: Failure, sign: int) -> None:
        """Add a demand under ``failure`` to ``loads``, or subtract it if ``sign`` is negative."""
        if primary_of(demand.subpath).is_lightpath:
            return  # Lightpaths use spectrum and no bandwidth. ``check_plan`` covers that.
        held = [path for path in demand.subpath.paths if self._is_held(path, demand, failure)]
        hops = demand.hops
        if len(held) < len(demand.subpath.paths):
            paths = (path for path in held if path.role != "parallel")
            directed = (path if demand.onward else path.reversed() for path in paths)
            reserved = {
                hop for path in directed for hop in zip(path.nodes, path.links, strict=False)
            }
            hops = [hop for hop in dict.fromkeys(hops) if hop in reserved]
        for switch, link in hops:
            for owner in (None, demand.network) if demand.network in self._held else (None,):
                loads[switch, link, owner] += sign * units(demand.bandwidth)

    def _is_held(self, path: Path, demand: Demand, failure: Failure) -> bool:
        """Return whether the bandwidth of ``path`` is guaranteed under ``failure``."""
        if path.via:
            promise = self._promises[demand.network]
            return (
                promise.bandwidth >= 1 and not failure.nodes and len(failure.links) <= promise.links
            )
        if path.shared:
            single = len(failure.links) + len(failure.nodes) == 1
            single = single or (path.group_risks and failure in self._groups)
            return single and demand.arrives and (path.node_risks or not failure.nodes)
        return not path.pooled

    def overloads(self, change: LinkLoads, failure: Failure) -> Iterator[tuple[str, str]]:
        """Yield the subject and the detail of each overload.

        ``change`` is how the loads under ``failure`` differ from the ``intact`` ones. With no
        failure, it is the loads themselves.
        """
        for (switch, name, network), more in change.items():
            total = more + (self.intact[switch, name, network] if failure else 0)
            whole = units(self._substrate.link(name).bandwidth)
            capacity = whole if network is None else self._held[network][name]
            if more > 0 and total > capacity:
                subject = f"link {name}" if network is None else f"what {network} holds of {name}"
                yield subject, f"{total / UNITS:g} of {capacity / UNITS:g} Mbit/s leave {switch}"
