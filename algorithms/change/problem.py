"""The running network beside its new request: what may be kept, and how the rest is solved."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

from ...topologies import Failure, InputError, Request
from ..engine import BoundSolver, checked
from ..optimisation.deadline import clock
from ..plans.editing import directed, rescaled
from ..plans.model import GRAIN, Embedding, LinkEmbedding, NetworkPlan, Placement, Rejection
from ..plans.overlay_reroute import reroutes_over_overlay
from ..registry import scheme_of, with_known_scheme
from ..resources.ledger import CapacityError, Ledger, link_claim, network_claims
from ..scheme import PoolOptions, TimedOptions, time_limit_of
from ..spectrum.check import promise_to
from ..units import UNITS, units
from ..validation.spare_bandwidth import rerouted_loads

Pins = Mapping[str, Placement]
"""The hosts to which virtual nodes are confined, by the nodes' names."""

_LEAST_TIME = 1e-3  # seconds; an exact solver then returns its heuristic's answer
# What a biased solver pays for a link of a running path, as a share of the cheapest other link.
_PRIMARY_COST, _PROTECTION_COST = 1e-3, 3e-2


class ChangeProblem:
    """One change of one network. Virtual links are given by their position in the new request.

    ``running`` has the paths of each link that exists already, in the new direction and rescaled
    to the new bandwidth. ``growth`` has the Mbit/s by which its demand has risen. Those paths can
    be used as they are only if ``same_scheme``, which means that the options are the same too.
    The ``reduced`` links ask for less bandwidth than before, or for a lower bsr.
    """

    def __init__(
        self,
        solver: BoundSolver,
        ledger: Ledger,
        excluded: Failure,
        old: NetworkPlan,
        request: Request,
    ) -> None:
        self.solver, self.ledger, self.excluded = solver, ledger, excluded
        self.substrate, self.request = ledger.substrate, with_known_scheme(request)
        self.promise = solver.scheme.promise_for(solver.options)
        self.same_scheme = _has_same_scheme(old.request, solver)
        self.placements = old.embedding.nodes if old.embedding else {}
        self.running: dict[int, LinkEmbedding] = {}
        self.growth: dict[int, float] = {}
        self.reduced: set[int] = set()
        position = {frozenset(link.ends): index for index, link in enumerate(request.links)}
        old_links = old.embedding.links if old.embedding else ()
        for before, link in zip(old.request.links, old_links, strict=False):
            if link.paths and (index := position.get(frozenset(link.ends))) is not None:
                after = request.links[index]
                link = rescaled(directed(link, after.ends), before.bandwidth, after.bandwidth)
                self.running[index], self.growth[index] = link, after.bandwidth - before.bandwidth
                kept = promise_to(after, self.promise).bandwidth
                if self.growth[index] < 0 or kept < promise_to(before, self.promise).bandwidth:
                    self.reduced.add(index)
        self._same_demands = len(self.running) == len(old_links) and not any(self.growth.values())
        self._dead = self.substrate.dead_links(excluded)
        self._deadline = clock() + time_limit_of(solver.options)

    def has_time(self) -> bool:
        """Return whether some of the request's ``time_limit`` is left."""
        return clock() < self._deadline

    def part(self, links: Iterable[int], nodes: Collection[str] | None = None) -> Request:
        """Return the request with only these links, and with only these ``nodes`` if given."""
        return replace(
            self.request,
            nodes=tuple(n for n in self.request.nodes if nodes is None or n.name in nodes),
            links=tuple(self.request.links[index] for index in links),
        )

    def plan(self, request: Request, answer: Embedding | Rejection) -> NetworkPlan:
        """Return the plan of the request, or of a part of it, with this answer."""
        return NetworkPlan(
            request=request,
            promise=self.promise,
            solver=self.solver.solver,
            embedding=answer if isinstance(answer, Embedding) else None,
            rejection=answer if isinstance(answer, Rejection) else None,
        )

    def solve(
        self,
        pins: Pins,
        links: Iterable[int],
        *,
        beside: Iterable[LinkEmbedding] = (),
        towards: Collection[LinkEmbedding] = (),
        avoiding: frozenset[str] = frozenset(),
    ) -> Embedding | Rejection:
        """Run the solver on all nodes and these ``links``, with half of the time that is left.

        The paths ``beside`` are reserved first. The solver is biased ``towards`` those paths, and
        may not use the substrate links that it is ``avoiding``.
        """
        request, solver = self.part(links), self.solver
        nodes = (
            replace(node, locations=pins[node.name].hosts) if node.name in pins else node
            for node in request.nodes
        )
        request = replace(request, nodes=tuple(nodes))
        ledger = self._biased(towards) if towards else self.ledger.copy()
        ledger.exchange({(None, k.ends): link_claim(self.substrate, k) for k in beside})
        if isinstance(solver.options, TimedOptions):
            limit = max((self._deadline - clock()) / 2, _LEAST_TIME)
            solver = replace(
                solver, options=solver.options.model_copy(update={"time_limit": limit})
            )
        network = solver.solve(ledger.without(self.excluded | Failure(links=avoiding)), request)
        answer = network.embedding or network.rejection
        assert answer is not None
        return answer

    def _biased(self, towards: Collection[LinkEmbedding]) -> Ledger:
        """Return a copy of the ledger, on a substrate where these paths cost almost nothing."""
        least = min((link.cost for link in self.substrate.links if link.cost), default=1.0)
        paths = [path for link in towards for path in link.paths if not path.via]
        costs = {name: least * _PROTECTION_COST for path in paths for name in path.links}
        costs |= {k: least * _PRIMARY_COST for p in paths if p.role == "primary" for k in p.links}
        links = (replace(k, cost=costs.get(k.name, k.cost or least)) for k in self.substrate.links)
        return self.ledger.widened(replace(self.substrate, links=tuple(links)))

    def fits(self, request: Request, embedding: Embedding) -> bool:
        """Return whether an embedding passes the check, and fits what is free and in service."""
        if checked(self.substrate, self.plan(request, embedding))[1]:
            return False
        hosts = (host for placement in embedding.nodes.values() for host in placement.hosts)
        paths = (path for link in embedding.links for path in link.paths if not path.pooled)
        if not self.excluded.nodes.isdisjoint(hosts):
            return False
        if not all(self._dead.isdisjoint(path.links) for path in paths):
            return False
        try:
            self.ledger.copy().reserve(request, embedding)
        except CapacityError:
            return False
        return True

    def accept(self, embedding: Embedding, request: Request | None = None) -> Embedding | None:
        """Finish an embedding that no solver has made as a whole. Return it if it may be used."""
        request = request or self.request
        if not (self._same_demands and self._is_running(embedding.links)):
            embedding = self._with_spare_bandwidth(request, embedding)
        if self.fits(request, embedding) and self._keeps_to_pools(request, embedding):
            return embedding
        return None

    def _is_running(self, links: Collection[LinkEmbedding]) -> bool:
        return self.same_scheme and set(links) == set(self.running.values())

    def _with_spare_bandwidth(self, request: Request, embedding: Embedding) -> Embedding:
        """Give each overlay link just the spare bandwidth that the promise needs.

        That depends on the other virtual links, and the check does not object to too much of it.
        """
        promise = self.promise
        if not (promise.links and promise.bandwidth):
            return embedding
        if not any(map(reroutes_over_overlay, embedding.links)):
            return embedding
        spare = {each: load for each, load, _ in rerouted_loads(request, embedding, promise.links)}
        links = []
        for index, (demand, link) in enumerate(zip(request.links, embedding.links, strict=True)):
            paths = []
            for rank, path in enumerate(link.paths):
                needed = spare.get((index, rank), 0) + (path.role == "primary") * demand.bandwidth
                if path.role not in ("primary", "parallel") or abs(path.bandwidth - needed) < GRAIN:
                    paths.append(path)
                elif path.role == "primary" or (index, rank) in spare:
                    paths.append(replace(path, bandwidth=units(needed) / UNITS))
            links.append(LinkEmbedding(link.ends, tuple(paths)))
        return Embedding(embedding.nodes, tuple(links))

    def _keeps_to_pools(self, request: Request, embedding: Embedding) -> bool:
        """Return whether the links that take more than before stay within the pools.

        The solvers see to that, but the ledger knows neither a network's own ``primary_share`` nor
        a limit on dedicated backups.
        """
        options = self.solver.options
        account = self.ledger.bandwidth.copy(
            options.primary_share if isinstance(options, PoolOptions) else None
        )
        if not account.is_split:
            return True
        claims = network_claims(self.substrate, request, embedding)
        account.apply(claims.values(), 1)
        primaries, spare = account.working > account.primary_pool, account.spare()
        backups = spare > account.backup_pool
        held = {link for index, link in self.running.items() if self.growth[index] <= 0}
        for index, link in enumerate(embedding.links):
            claim = claims[request.name, index]
            protecting = [k for k, _ in claim.dedicated] + [k for _, k, _ in claim.shared]
            over = primaries[[k for k, _ in claim.working]].any() or backups[protecting].any()
            if over and not (self.same_scheme and link in held):
                return False
        return True


def _has_same_scheme(request: Request, solver: BoundSolver) -> bool:
    """Return whether ``request`` has the solver's scheme and options, apart from the time limit."""
    try:
        scheme, options = scheme_of(request)
    except InputError:  # The package that had the scheme may be gone.
        return False
    before, after = (dict(each) | {"time_limit": None} for each in (options, solver.options))
    return scheme.name == solver.scheme.name and before == after
