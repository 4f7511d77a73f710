"""The load that walked packets put on each link, held against what there is for it."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from ...algorithms import LinkEmbedding, Path, Plan
from ...algorithms.plans.overlay_reroute import reroutes_over_overlay
from ...algorithms.plans.protection import primary_of
from ...algorithms.units import UNITS, units
from ...topologies import Failure

Load = Counter[tuple[str, str, str | None]]
"""Ledger units by the switch and the link that they leave by; in all, or of one network."""


class Demand(NamedTuple):
    """The ``bandwidth`` of one strand in one direction, and what became of its packets."""

    network: str
    subpath: LinkEmbedding
    onward: bool
    bandwidth: float
    hops: list[tuple[str, str]]
    arrives: bool


class Traffic:
    """Counts the traffic for which bandwidth is held. Where the rest is short, links degrade."""

    def __init__(self, plan: Plan) -> None:
        self._substrate = plan.substrate
        self._promises = {network.name: network.promise for network in plan.networks}
        self._groups = {Failure(links=links) for links in plan.substrate.risk_groups.values()}
        self.intact: Load = Counter()
        # A network whose backups ride must also stay within its own reservations.
        self._held: dict[str, Counter[str]] = {}
        for network, embedding in plan.embedded():
            if any(map(reroutes_over_overlay, embedding.links)):
                held = self._held[network.name] = Counter()
                for path in (path for link in embedding.links for path in link.paths):
                    held.update(dict.fromkeys(path.links, units(path.reserved)))

    def add(self, load: Load, flow: Demand, failure: Failure, sign: int) -> None:
        """Add a flow under ``failure`` to ``load``, or take it off."""
        if primary_of(flow.subpath).is_lightpath:
            return  # the check holds lightpaths against the spectrum
        held = [path for path in flow.subpath.paths if self._is_held(path, flow, failure)]
        hops = flow.hops
        if len(held) < len(flow.subpath.paths):
            ways = (
                path if flow.onward else path.reversed() for path in held if path.role != "parallel"
            )
            firm = {hop for path in ways for hop in zip(path.nodes, path.links, strict=False)}
            hops = [hop for hop in dict.fromkeys(hops) if hop in firm]
        for switch, link in hops:
            for owner in (None, flow.network) if flow.network in self._held else (None,):
                load[switch, link, owner] += sign * units(flow.bandwidth)

    def _is_held(self, path: Path, flow: Demand, failure: Failure) -> bool:
        if path.via:
            promise = self._promises[flow.network]
            return (
                promise.bandwidth >= 1 and not failure.nodes and len(failure.links) <= promise.links
            )
        if path.shared:
            single = len(failure.links) + len(failure.nodes) == 1
            single = single or (path.group_risks and failure in self._groups)
            return single and flow.arrives and (path.node_risks or not failure.nodes)
        return not path.pooled

    def overloads(self, change: Load, failure: Failure) -> Iterator[tuple[str, str]]:
        """Yield the subject and the detail of each overload that ``change`` brings."""
        for (switch, name, network), more in change.items():
            load = more + (self.intact[switch, name, network] if failure else 0)
            whole = units(self._substrate.link(name).bandwidth)
            capacity = whole if network is None else self._held[network][name]
            if more > 0 and load > capacity:
                subject = f"link {name}" if network is None else f"what {network} holds of {name}"
                yield subject, f"{load / UNITS:g} of {capacity / UNITS:g} Mbit/s leave {switch}"
