"""The data classes of a plan, which are the same for every scheme."""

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
"""The precision of amounts. A millionth of a Mbit/s is one bit a second."""


@dataclass(frozen=True)
class Path:
    """A path through the substrate, with what is reserved along it.

    Attributes
    ----------
    role : str
        A ``primary`` carries traffic while nothing has failed. A ``backup`` replaces the whole
        primary, and a ``detour`` replaces the segment between its own two ends. A ``parallel`` is
        a second overlay link between the same hosts as the primary. ``idle`` appears only during a
        failure: it is the part of a primary that the backup pool cannot carry.
    nodes : tuple of str
        The substrate nodes, in order.
    links : tuple of str
        The substrate links between those nodes, in order.
    bandwidth : float
        The Mbit/s that the path carries when it is in use.
    shared : bool
        Whether a protection path shares its reservation with others. Two paths can share if no
        single failure puts both into use.
    node_risks : bool
        For a shared path, whether the failure of a node counts as a single failure. Otherwise its
        bandwidth is guaranteed only when a link fails.
    group_risks : bool
        For a shared path, whether the failure of a whole risk group counts as a single failure.
    pooled : bool
        Whether a detour draws on the backup pool. Such a detour goes round one link. In a plan its
        bandwidth is 0, and it is given its part of the pool when that link fails.
    via : tuple of str
        For a backup that reroutes over the overlay, the virtual nodes that it passes, including
        both ends. It follows the overlay links between them, and reserves nothing itself.
    spectrum : tuple of float, or None
        For a *lightpath*, the start and the width of its band in GHz. A lightpath is a primary
        that reserves spectrum instead of bandwidth.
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
        """Whether the path reserves spectrum instead of bandwidth."""
        return self.spectrum is not None

    @property
    def is_unallocated(self) -> bool:
        """Whether the path is a pooled detour that has not been given a part of the pool."""
        return self.pooled and not self.bandwidth

    @property
    def reserved(self) -> float:
        """The Mbit/s that the path reserves on each of its links."""
        return 0.0 if self.via or self.is_lightpath else self.bandwidth

    @classmethod
    def along(
        cls, substrate: Substrate, nodes: Sequence[str], bandwidth: float, role: Role = "primary"
    ) -> "Path":
        """Make the path through ``nodes``.

        Raise ``InputError`` unless exactly one substrate link joins each node to the next.
        """
        links = tuple(substrate.link_between(*pair).name for pair in pairwise(nodes))
        return cls(role, tuple(nodes), links, bandwidth)

    def reversed(self) -> "Path":
        """Return the same path from its other end."""
        return replace(self, nodes=self.nodes[::-1], links=self.links[::-1], via=self.via[::-1])


@dataclass(frozen=True)
class LinkEmbedding:
    """The paths of one virtual link.

    Attributes
    ----------
    ends : tuple of str
        The two virtual nodes that the link joins.
    paths : tuple of Path
        Each is written from ``ends[0]`` towards ``ends[1]``. Several primaries split the link's
        traffic in proportion to their bandwidths, and each is followed by its own protection
        paths. Backups, and the detours of one segment, are tried in the order given. A link that
        recovery could not save has no paths.
    """

    ends: tuple[str, str]
    paths: tuple[Path, ...]


@dataclass(frozen=True)
class Placement:
    """Where a virtual node is hosted.

    Attributes
    ----------
    primary : str
        The substrate node that hosts it.
    backup : str or None
        The substrate node that hosts its second copy, if it has one.
    """

    primary: str
    backup: str | None = None

    @property
    def hosts(self) -> tuple[str, ...]:
        """The primary host, then the backup host if there is one."""
        return (self.primary,) if self.backup is None else (self.primary, self.backup)


@dataclass(frozen=True)
class Embedding:
    """A solver's answer: the hosts and paths of one virtual network.

    Attributes
    ----------
    nodes : mapping of str to Placement
        The hosts of each virtual node, by the node's name.
    links : tuple of LinkEmbedding
        The paths of each virtual link, in the request's order.
    optimal : bool
        Whether the solver has proven that no embedding is cheaper.
    gap : float or None
        The share of the cost, from 0 to 1, by which the answer may be above the optimum if the
        solver ran out of time. It is None if the solver knows no bound.
    """

    nodes: Mapping[str, Placement]
    links: tuple[LinkEmbedding, ...]
    _: KW_ONLY
    optimal: bool = False
    gap: float | None = None


@dataclass(frozen=True)
class Rejection:
    """A solver's refusal of a request.

    Attributes
    ----------
    reason : str
        Why the request was refused, in words for the user.
    proven : bool
        True if no embedding exists, and False if the solver merely found none.
    """

    reason: str
    _: KW_ONLY
    proven: bool = False


class Optics(NamedTuple):
    """The limits on a network's lightpaths.

    Each of the transmission ``modes`` is a rate in Mbit/s, the GHz that it needs, and its reach in
    km. Bands are multiples of ``slot`` GHz, and a virtual link has at most ``max_splits``
    lightpaths. Switches police a lightpath at its rate times ``scale``.
    """

    modes: tuple[tuple[float, float, float], ...]
    slot: float
    max_splits: int
    scale: float = 1.0


@dataclass(frozen=True, kw_only=True)
class Promise:
    """The failures that every virtual link of a network survives without the controller's help.

    Each kind of failure is promised by itself, and not in combination with another kind.

    Attributes
    ----------
    links : int
        How many substrate links may fail at once.
    transit_nodes : bool
        Whether any one node may fail that hosts neither end of the virtual link.
    hosts : bool
        Whether any one node may fail that does host an end.
    disjoint_copies : bool
        Whether the network's primary hosts and paths share no node with its backup ones.
    bandwidth : float
        The share of a virtual link's demand, from 0 to 1, that is kept when links fail. With 0,
        the link only stays connected. A virtual link's own ``bsr`` overrides this and ``links``.
    optics : named tuple or None
        If the virtual links must be lightpaths, the limits on those.
    same_path_splits : bool
        Whether several lightpaths of one virtual link may take the same path.
    risk_groups : bool
        Whether any one shared-risk group may fail.
    best_effort : bool
        Whether the promise leaves out the single failures that the plan lists as unprotected.
    """

    links: int = 0
    transit_nodes: bool = False
    hosts: bool = False
    disjoint_copies: bool = False
    bandwidth: float = 1.0
    optics: Optics | None = None
    same_path_splits: bool = True
    risk_groups: bool = False
    best_effort: bool = False


UNPROTECTED_FIELDS = {
    "unprotected_links": "link",
    "unprotected_nodes": "node",
    "unprotected_groups": "risk group",
}
"""The fields of a :class:`NetworkPlan` that list what is unprotected, and what each one lists."""


@dataclass(frozen=True, eq=False, kw_only=True)
class NetworkPlan:
    """What became of one request. It has either an ``embedding`` or a ``rejection``.

    Attributes
    ----------
    request : Request
        The virtual network that was asked for.
    promise : Promise
        The failures that its scheme promises to survive.
    solver : str
        The name of the solver that answered.
    embedding : Embedding or None
        The hosts and paths, if the request was accepted.
    rejection : Rejection or None
        The reason, if it was not.
    cost : float or None
        The embedding's cost as its scheme counts it. For most schemes this is the sum, over the
        substrate links, of the link's cost times the Mbit/s reserved on it.
    solve_seconds : float or None
        How long the solver took.
    unprotected_links : tuple of str, or None
        The substrate links whose failure no reserved path protects against. It is None unless the
        scheme states them.
    failure_probability : float or None
        The probability that at least one of the ``unprotected_links`` fails.
    unprotected_nodes, unprotected_groups : tuple of str, or None
        Under best effort, the transit nodes and the risk groups whose failure cuts a virtual link.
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
    """The hosts and paths of all the networks of a scenario.

    Attributes
    ----------
    substrate : Substrate
        The substrate on which the networks are embedded.
    networks : tuple of NetworkPlan
        One for each request, accepted or not, in the scenario's order.
    """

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
        """Return a copy in which the named networks have these embeddings.

        Their costs, failure probabilities and lists of unprotected elements no longer apply, and
        are set to None.
        """
        figures: dict[str, Any] = dict.fromkeys(
            ("cost", "failure_probability", *UNPROTECTED_FIELDS)
        )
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


def unprotected_lists(network: NetworkPlan) -> dict[str, tuple[str, ...]]:
    """Return the lists of unprotected elements that a network states, by their field's name."""
    lists = {
        "unprotected_links": network.unprotected_links,
        "unprotected_nodes": network.unprotected_nodes,
        "unprotected_groups": network.unprotected_groups,
    }
    return {field: names for field, names in lists.items() if names is not None}


def substrate_links(link: LinkEmbedding) -> set[str]:
    """Return the names of the substrate links that any path of a virtual link crosses."""
    return {name for path in link.paths for name in path.links}


def paths_cost(substrate: Substrate, paths: Sequence[Path]) -> float:
    """Return the sum of link cost times bandwidth over every link of every path."""
    return fsum(substrate.link(name).cost * path.reserved for path in paths for name in path.links)


def bandwidth_cost(substrate: Substrate, embedding: Embedding) -> float:
    """Return the cost of all that ``embedding`` reserves."""
    return paths_cost(substrate, [path for link in embedding.links for path in link.paths])
