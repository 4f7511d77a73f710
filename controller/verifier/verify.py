"""Prove a plan on its compiled rules, under every failure of a given size."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Set
from functools import reduce
from itertools import combinations, starmap
from operator import or_
from typing import NamedTuple

from ...algorithms import CapacityError, LinkEmbedding, Plan, check_plan
from ...algorithms.plans.access_switches import with_access_switches
from ...algorithms.plans.model import LinkId, virtual_links
from ...algorithms.plans.protection import primary_of, route_in_use, subpaths
from ...algorithms.recovery import State
from ...topologies import Failure, InputError, Recovery, Substrate
from ..compiler.plan import compile_plan, next_hops
from ..compiler.port_map import Endpoint
from ..compiler.rules import Rules
from .dataplane import DataPlane, Packet, Trace
from .link_load import Demand, Load, Traffic
from .outcome import (
    Outcome,
    RecoveryContext,
    directions,
    outcome_without_controller,
    outcomes_after_recovery,
)
from .proof import Case, Finding, Proof

_BROADCAST = "ff:ff:ff:ff:ff:ff"
_DEFAULT_RECOVERY = Recovery()
_ROUNDING = 0.006  # by which each strand may shift the weights of a split


def verify(
    plan: Plan,
    *,
    failures: int | None = None,
    recovery: Recovery | None = _DEFAULT_RECOVERY,
    rules: Rules | None = None,
) -> Proof:
    """Check ``plan``, and walk its rules with up to ``failures`` links and nodes down at once.

    A risk group counts as one. By default that is as many as any network is promised to survive,
    and at least one.
    ``recovery`` is the scenario's; it tells ``restored`` from ``lost``. ``rules`` are walked in
    place of the compiler's own.

    Raises:
        InputError: the plan is malformed, or ``failures`` is negative.
    """
    if failures is None:
        failures = max([1, *(network.promise.links for network, _ in plan.embedded())])
    if failures < 0:
        raise InputError(f"the number of failures cannot be {failures}")
    violations = check_plan(plan)
    verifier = _Verifier(
        with_access_switches(plan), compile_plan(plan) if rules is None else rules, recovery
    )
    cases = tuple(starmap(verifier.case, _failures(plan.substrate, failures).items()))
    return Proof(plan, failures, tuple(violations), cases, tuple(verifier.findings.values()))


def _failures(substrate: Substrate, most: int) -> dict[Failure, tuple[str, ...]]:
    """Return each failure once, the smallest first, with the risk groups that make it up."""
    singles: dict[Failure, tuple[str, ...]] = {
        **{Failure(links=frozenset([link.name])): () for link in substrate.links},
        **{Failure(nodes=frozenset([node.name])): () for node in substrate.nodes},
    }
    for name, links in substrate.risk_groups.items():
        singles[Failure(links=links)] = (*singles.get(Failure(links=links), ()), name)
    found: dict[Failure, tuple[str, ...]] = {}
    for count in range(min(most, len(singles)) + 1):
        for chosen in combinations(singles, count):
            groups = tuple(name for single in chosen for name in singles[single])
            found.setdefault(reduce(or_, chosen, Failure()), groups)
    return found


class _Probe(NamedTuple):
    """A packet from a host. It must reach ``target`` while the links of ``chain`` are carried."""

    source: Endpoint
    packet: Packet
    target: Endpoint | None = None
    chain: tuple[LinkId, ...] = ()


class _Verifier:
    def __init__(self, plan: Plan, rules: Rules, recovery: Recovery | None) -> None:
        self._plan, self._control = plan, RecoveryContext(plan, recovery)
        self._plane = DataPlane(plan, rules)
        self._links = virtual_links(plan)
        self._reserved = {key: _links_of(link) for key, (_, link) in self._links.items()}
        self._strands = {key: subpaths(link) for key, (_, link) in self._links.items()}
        self._ways = {
            key: [_Probe(source, Packet(target.mac), target, (key,)) for source, target in ways]
            for key, ways in directions(plan, self._plane.port_map).items()
        }
        try:
            self._state: State | None = State.of(plan)
        except CapacityError:
            self._state = None  # the check reports it, and no controller would take this plan
        self.findings: dict[tuple[str, str], Finding] = {}
        self._intact: dict[_Probe, list[Trace]] = {}
        self._watching: defaultdict[str, list[_Probe]] = defaultdict(list)
        self._loads = Traffic(plan)
        for probe in (*self._traffic(), *self._intrusions(rules)):
            traces = self._plane.walk(probe.source, probe.packet, frozenset())
            if probe.target or any(t.hops or t.deliveries or t.consulted for t in traces):
                self._intact[probe] = traces
                self._add_load(self._loads.intact, probe, traces, Failure(), 1)
                for link in set().union(*(trace.consulted for trace in traces)):
                    self._watching[link].append(probe)

    def _traffic(self) -> Iterator[_Probe]:
        """Yield a packet between every two nodes of a network that virtual links join."""
        endpoints = self._plane.port_map.endpoints
        for network, _ in self._plan.embedded():
            name, hops = network.name, next_hops(network.request)
            keys = {frozenset(link.ends): (name, i) for i, link in enumerate(network.request.links)}
            for start, goal in hops:
                node, chain = start, []
                while node != goal:
                    chain.append(keys[frozenset((node, hops[node, goal]))])
                    node = hops[node, goal]
                target = endpoints[name, goal]
                yield _Probe(endpoints[name, start], Packet(target.mac), target, tuple(chain))

    def _intrusions(self, rules: Rules) -> Iterator[_Probe]:
        """Yield what a host might send to reach another network: its addresses, and its labels."""
        for source, switch in self._plane.attachments.items():
            foreign = [h.mac for h in self._plane.attachments if h.network != source.network]
            usable = {
                key.match.mpls_label or 0
                for key in (rules[switch].flows if switch in rules else ())
                if key.match.in_port in (None, source.port)
            }
            for mac in (*foreign, _BROADCAST):
                for labels in ((), *((label,) for label in sorted(usable))):
                    yield _Probe(source, Packet(mac, labels))

    def case(self, failure: Failure, groups: tuple[str, ...]) -> Case:
        """Walk again what ``failure`` can change; with no failure, judge everything."""
        dead = self._plan.substrate.dead_links(failure)
        touched = dict.fromkeys(probe for link in sorted(dead) for probe in self._watching[link])
        traces = {probe: self._plane.walk(probe.source, probe.packet, dead) for probe in touched}
        change: Load = Counter()
        for probe, flows in (traces if failure else self._intact).items():
            for trace in flows:
                for kind, subject, detail in self._faults(probe, trace, dead):
                    self._report(Finding(kind, subject, detail, failure))
            if failure:
                self._add_load(change, probe, self._intact[probe], Failure(), -1)
            self._add_load(change, probe, flows, failure, 1)
        for subject, detail in self._loads.overloads(change, failure):
            self._report(Finding("overload", subject, detail, failure))
        outcomes: dict[LinkId, Outcome] = {}
        for key, probes in self._ways.items():
            before = [trace for probe in probes for trace in self._intact[probe]]
            after = [(p.target, t) for p in probes for t in traces.get(p, self._intact[p])]
            arrive = all(target and trace.reaches(target) for target, trace in after)
            outcome = outcome_without_controller(
                before, [trace for _, trace in after] if arrive else None, dead
            )
            if outcome != "unaffected":
                outcomes[key] = outcome
        if self._state is not None:
            # The controller mends what the plan cannot carry; it knows nothing of a wrong rule.
            broken = [key for key in outcomes if not self._carried(key, dead)]
            outcomes = outcomes_after_recovery(
                outcomes, broken, self._state, (Failure(), failure), self._control
            )
        return Case(failure, outcomes, groups)

    def _carried(self, key: LinkId, dead: Set[str]) -> bool:
        return route_in_use(self._links[key][1], dead) is not None

    def _faults(
        self, probe: _Probe, trace: Trace, dead: Set[str]
    ) -> Iterator[tuple[str, str, str]]:
        subject = f"{probe.source} to {probe.target or 'another network'}"
        if trace.loop_at is not None:
            yield "loop", subject, f"the packet comes back to {trace.loop_at} unchanged"
        for host, _ in trace.deliveries:
            if host.network != probe.source.network:
                yield "leak", subject, f"the packet is delivered to {host}"
        if probe.target is None or trace.loop_at is not None:
            return
        subpath = self._strand(probe, trace)
        due = [subpath] if subpath else [self._links[key][1] for key in probe.chain]
        if not trace.reaches(probe.target) and all(route_in_use(link, dead) for link in due):
            astray = (
                f"{host} gets it{' with a label on' if packet.labels else ''}"
                for host, packet in trace.deliveries
            )
            yield "black_hole", subject, next(astray, trace.dropped or "it is dropped")
        split = subpath is not None and len(self._strands[probe.chain[0]]) > 1
        held = [_links_of(due[0])] if split else [self._reserved[key] for key in probe.chain]
        for _, link in trace.hops:
            if not any(link in reserved for reserved in held):
                yield "off_plan", subject, f"the packet crosses {link}, where it has no reservation"
                break
        planned = self._part(probe, subpath) if subpath else 1.0
        if split and abs(trace.share - planned) > _ROUNDING * len(self._strands[probe.chain[0]]):
            yield (
                "off_plan",
                subject,
                f"{trace.share:.1%} of the flows take a path for {planned:.1%}",
            )

    def _strand(self, probe: _Probe, trace: Trace) -> LinkEmbedding | None:
        """Return the strand that a packet between adjacent nodes is meant to take."""
        own = self._strands[probe.chain[0]] if len(probe.chain) == 1 else []
        return own[min((*trace.choices, 0)[0], len(own) - 1)] if own else None

    def _part(self, probe: _Probe, subpath: LinkEmbedding) -> float:
        whole = sum(primary_of(each).bandwidth for each in self._strands[probe.chain[0]])
        return primary_of(subpath).bandwidth / whole

    def _add_load(
        self, load: Load, probe: _Probe, traces: list[Trace], failure: Failure, sign: int
    ) -> None:
        for trace in traces:
            # Packets between nodes that are not adjacent ride within the virtual links' bandwidth.
            if (subpath := self._strand(probe, trace)) is not None and probe.target is not None:
                amount = self._links[probe.chain[0]][0].bandwidth * self._part(probe, subpath)
                amount = min(amount, primary_of(subpath).bandwidth) if trace.choices else amount
                onward, arrives = probe.source.node == subpath.ends[0], trace.reaches(probe.target)
                flow = Demand(probe.source.network, subpath, onward, amount, trace.hops, arrives)
                self._loads.add(load, flow, failure, sign)

    def _report(self, finding: Finding) -> None:
        """Keep the first, and so the smallest, failure that shows each fault."""
        self.findings.setdefault((finding.kind, finding.subject), finding)


def _links_of(link: LinkEmbedding) -> set[str]:
    return {name for path in link.paths for name in path.links}
