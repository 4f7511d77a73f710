"""The one plan shape that every scheme produces."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from itertools import pairwise
from math import fsum
from typing import Any, Literal, NamedTuple

from ...topologies import Request, Substrate, VirtualLink

Role = Literal["primary", "backup", "detour", "parallel", "idle"]
LinkId = tuple[str, int]
"""A virtual link: its network's name and its position among that network's links."""
NodeId = tuple[str, str]
"""A virtual node: its network's name and its own."""

GRAIN = 1e-6
"""Amounts count to the nearest millionth, which is one bit a second."""


@dataclass(frozen=True)
class Path:
    """A reserved path through the substrate.

    A ``backup`` stands in for the whole primary, a ``detour`` for the stretch between its own two
    ends. A ``shared`` one splits its reservation with those that no single failure needs with it;
    without ``node_risks``, only the failures of links count for that, and with ``group_risks``,
    that of a whole risk group counts as a single one.

    A ``pooled`` detour goes round one link, and in a plan has the bandwidth 0: it gets its part of
    the backup pool when that link fails. What the pool cannot carry of a primary is then ``idle``.

    A ``parallel`` is a second lane between the same hosts. A backup that goes ``via`` virtual
    nodes, its link's ends included, reserves nothing: it rides on the lanes between them.
    A *lightpath* is a primary that holds ``spectrum``, as (start, width) in GHz, and no bandwidth.
    """

    role: Role
    nodes: tuple[str, ...]
    links: tuple[str, ...]
    bandwidth: float
    _: KW_ONLY
    shared: bool = False
    node_risks: bool = True
    group_risks: bool = False
    pooled: bool = False
    via: tuple[str, ...] = ()
    spectrum: tuple[float, float] | None = None

    @property
    def is_lightpath(self) -> bool:
        """Whether it holds spectrum instead of bandwidth."""
        return self.spectrum is not None

    @property
    def reserved(self) -> float:
        """The Mbit/s that it holds on each of its links."""
        return 0.0 if self.via or self.is_lightpath else self.bandwidth

    @classmethod
    def along(
        cls, substrate: Substrate, nodes: Sequence[str], bandwidth: float, role: Role = "primary"
    ) -> "Path":
        """Make the path through ``nodes``; parallel links on the way raise ``InputError``."""
        links = tuple(substrate.link_between(*pair).name for pair in pairwise(nodes))
        return cls(role, tuple(nodes), links, bandwidth)

    def reversed(self) -> "Path":
        """Return the same path from its other end."""
        return replace(self, nodes=self.nodes[::-1], links=self.links[::-1], via=self.via[::-1])


@dataclass(frozen=True)
class LinkEmbedding:
    """A virtual link's paths, each written from ``ends[0]`` towards ``ends[1]``.

    Several primaries split the link in proportion to their bandwidths, and each is followed by its
    own spare paths. Backups, and the detours of one stretch, are tried in the order given. A link
    that recovery could not save has no paths.
    """

    ends: tuple[str, str]
    paths: tuple[Path, ...]


@dataclass(frozen=True)
class Placement:
    """The substrate node that hosts a virtual node, and the host of its second copy if any."""

    primary: str
    backup: str | None = None

    @property
    def hosts(self) -> tuple[str, ...]:
        """The primary host, then the backup host if there is one."""
        return (self.primary,) if self.backup is None else (self.primary, self.backup)


@dataclass(frozen=True)
class Embedding:
    """A solver's answer: a placement for each virtual node, and paths for each link, in order.

    ``optimal`` is true only when proven. ``gap`` is the share of the cost by which a solver that
    ran out of time may be above the optimum.
    """

    nodes: Mapping[str, Placement]
    links: tuple[LinkEmbedding, ...]
    _: KW_ONLY
    optimal: bool = False
    gap: float | None = None


@dataclass(frozen=True)
class Rejection:
    """A solver's refusal. ``proven`` tells "none exists" from "none found"."""

    reason: str
    _: KW_ONLY
    proven: bool = False


class Optics(NamedTuple):
    """What lightpaths may be: (Mbit/s, GHz, km) ``modes``, the GHz of a ``slot``, and how many.

    Switches police a lightpath at its rate times ``scale``.
    """

    modes: tuple[tuple[float, float, float], ...]
    slot: float
    max_splits: int
    scale: float = 1.0


@dataclass(frozen=True, kw_only=True)
class Promise:
    """What every virtual link of a network survives with the controller dead.

    Any ``links`` substrate links at once; or any one node that hosts neither of its ends
    (``transit_nodes``); or any one node that does (``hosts``). With ``disjoint_copies``, the
    network's primary hosts and paths share no node with its backup ones. ``bandwidth`` is the share
    of a link's demand that is kept under failures of links; with 0, it only stays connected.

    With ``risk_groups`` it also survives any one shared-risk group. With ``best_effort`` it
    survives those single failures but the ones that its plan lists as unprotected.
    """

    links: int = 0
    transit_nodes: bool = False
    hosts: bool = False
    disjoint_copies: bool = False
    bandwidth: float = 1.0
    optics: Optics | None = None
    risk_groups: bool = False
    best_effort: bool = False


UNPROTECTED = {
    "unprotected_links": "link",
    "unprotected_nodes": "node",
    "unprotected_groups": "risk group",
}
"""The lists of what a network leaves unprotected, and the kind of thing in each."""


@dataclass(frozen=True, eq=False, kw_only=True)
class NetworkPlan:
    """What became of one request: an ``embedding`` or a ``rejection``.

    Where its scheme states them, ``unprotected_links`` are the substrate links whose failure no
    reserved path answers, and ``failure_probability`` is the chance that any of those fails.
    Best effort also lists the transit nodes and the risk groups whose failure cuts a virtual link.
    """

    request: Request
    promise: Promise
    solver: str
    embedding: Embedding | None = None
    rejection: Rejection | None = None
    cost: float | None = None
    solve_seconds: float | None = None
    unprotected_links: tuple[str, ...] | None = None
    failure_probability: float | None = None
    unprotected_nodes: tuple[str, ...] | None = None
    unprotected_groups: tuple[str, ...] | None = None

    @property
    def name(self) -> str:
        """The network's name."""
        return self.request.name

    @property
    def accepted(self) -> bool:
        """Whether the network is embedded."""
        return self.embedding is not None


@dataclass(frozen=True, eq=False)
class Plan:
    """The networks of a scenario, in its order, on its substrate."""

    substrate: Substrate
    networks: tuple[NetworkPlan, ...]

    @property
    def accepted(self) -> bool:
        """Whether every network is embedded."""
        return all(network.accepted for network in self.networks)

    def network(self, name: str) -> NetworkPlan:
        """Return the network called ``name``, or raise ``KeyError``."""
        return {network.name: network for network in self.networks}[name]

    def embedded(self) -> Iterator[tuple[NetworkPlan, Embedding]]:
        """Yield each accepted network with its embedding."""
        for network in self.networks:
            if network.embedding is not None:
                yield network, network.embedding

    def rejections(self) -> dict[str, str]:
        """Return the reason why each rejected network was rejected, by its name."""
        return {each.name: each.rejection.reason for each in self.networks if each.rejection}

    def with_embeddings(self, embeddings: Mapping[str, Embedding]) -> "Plan":
        """Return this plan with the named networks embedded otherwise, and without figures."""
        figures: dict[str, Any] = dict.fromkeys(("cost", "failure_probability", *UNPROTECTED))
        networks = tuple(
            replace(network, embedding=embeddings[network.name], **figures)
            if network.name in embeddings
            else network
            for network in self.networks
        )
        return Plan(self.substrate, networks)


def virtual_links(plan: Plan) -> dict[LinkId, tuple[VirtualLink, LinkEmbedding]]:
    """Return the demand and the paths of every virtual link of the accepted networks."""
    return {
        (network.name, index): pair
        for network, embedding in plan.embedded()
        for index, pair in enumerate(zip(network.request.links, embedding.links, strict=True))
    }


def paths_cost(substrate: Substrate, paths: Sequence[Path]) -> float:
    """Return the sum of link cost times bandwidth over every link of every path."""
    return fsum(substrate.link(name).cost * path.reserved for path in paths for name in path.links)


def bandwidth_cost(substrate: Substrate, embedding: Embedding) -> float:
    """Return the cost of all that ``embedding`` reserves."""
    return paths_cost(substrate, [path for link in embedding.links for path in link.paths])
