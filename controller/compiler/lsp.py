"""Compile one direction of one virtual link into a label-switched path (LSP).

``crankback.py`` compiles each subpath with its protection. This module adds the actions that put a
packet on the LSP, the select group that divides a split link among its subpaths, and the meters
that police lightpaths.
"""

from collections.abc import Iterator, Mapping, Set
from dataclasses import dataclass

from ...algorithms import LinkEmbedding, Path
from ...algorithms.plans.protection import primary_of, subpaths
from .crankback import FailoverBuilder, Hop
from .port_map import PortMap
from .rules import ANY_PORT, Action, Bucket, PopLabel, PushLabel, Rules

# Open vSwitch keeps to the weights only if the least is a 256th of their sum or more.
_TOTAL_WEIGHT, _LEAST_WEIGHT = 1000, 5
Meters = Mapping[tuple[str, ...], tuple[int, int]]
"""A meter's id and kbit/s, by the substrate links of the paths that it polices."""


@dataclass(frozen=True)
class Lsp:
    """The rules along one direction of a virtual link, and the actions that put a packet on it.

    ``entries`` has those actions by the port on which the packet reached the first switch. They
    depend on it because OpenFlow needs ``IN_PORT`` to send a packet back out of the same port. None
    stands for every port that the LSP does not itself leave by.
    """

    rules: Rules
    entries: dict[int | None, tuple[Action, ...]]


def compile_lsp(
    port_map: PortMap,
    link: LinkEmbedding,
    target: int,
    numbers: Iterator[int],
    *,
    relays: bool,
    meters: Meters,
    avoided: Set[str],
) -> Lsp:
    """Compile ``link`` from its first end to the virtual node numbered ``target``.

    Labels and group ids are drawn from ``numbers``. ``relays`` says that packets may reach the
    first end over other virtual links, and not only from its host. ``meters`` police paths at their
    second switch. A subpath that can do without the ``avoided`` links tries them last.
    """
    builder, first = FailoverBuilder(port_map.ports, numbers), primary_of(link).nodes[0]
    compiled = [builder.add_subpath(subpath, target, avoided) for subpath in subpaths(link)]
    for subpath in compiled:
        for path, label in subpath.labelled_paths:
            if path.links in meters:
                _police(builder, path, label, *meters[path.links])
    leaving = [port_map.ports[first, hop.link] for each in compiled for hop in each.first_hops]
    entries = {}
    for in_port in dict.fromkeys([*leaving, None] if relays else [None]):
        options = [builder.failover(first, in_port, each.first_hops) for each in compiled]
        if len(options) == 1:
            entries[in_port] = options[0]
        else:
            # A select group's hash reads the IP header only if there is no label above it. So the
            # label comes off before the group, and each bucket pushes one again.
            buckets = tuple(
                Bucket(ANY_PORT, (PushLabel(), *actions), weight)
                for actions, weight in zip(options, _bucket_weights(link), strict=True)
            )
            entries[in_port] = PopLabel(), builder.group(first, buckets)
    return Lsp(dict(builder.tables), entries)


def _bucket_weights(link: LinkEmbedding) -> list[int]:
    """Return the weight of each subpath's bucket, in proportion to its bandwidth."""
    amounts = [primary_of(subpath).bandwidth for subpath in subpaths(link)]
    return [max(round(_TOTAL_WEIGHT * amount / sum(amounts)), _LEAST_WEIGHT) for amount in amounts]


def _police(builder: FailoverBuilder, path: Path, label: int, meter: int, kbits: int) -> None:
    """Put a meter on the flow that receives ``label`` at the second switch of ``path``."""
    switch = path.nodes[1]
    tables, key = builder.tables[switch], builder.flow_key(switch, Hop(path.links[0], label))
    tables.flows[key] = tables.flows[key]._replace(meter=meter)
    tables.meters[meter] = kbits
