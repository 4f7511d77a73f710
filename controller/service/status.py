"""What users may ask about: the networks, the substrate, health, events and metrics."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import get_args

from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from ...algorithms import Embedding, NetworkPlan
from ...algorithms.plan_file.json_file import path_json
from ...algorithms.plans.model import LinkId
from ...algorithms.units import UNITS
from ..discovery.lldp import Discovery
from ..runtime.network_db import NetworkDatabase
from ..runtime.reconciler import Reconciler
from ..runtime.rpc import RpcMethods
from . import models
from .event_log import EventLog


class Status(Collector):
    """Answers users' questions in their own threads, without ever waiting for the reconciler."""

    def __init__(self, reconciler: Reconciler, event_log: EventLog, discovery: Discovery) -> None:
        self._reconciler, self._event_log, self._discovery = reconciler, event_log, discovery
        event_log.registry.register(self)

    def rpc_methods(self) -> RpcMethods:
        """Return the questions by the names under which the API's process asks them."""
        return {
            "networks": self.networks,
            "substrate": self.substrate,
            "health": self.health,
            "events": self.events,
            "metrics": self.metrics,
        }

    def networks(self, names: Sequence[str] | None) -> list[models.Network]:
        """Return the networks of these names, or all."""
        database = self._reconciler.database
        shares, wanted = database.shares(self._reconciler.monitor.now()), set(names or ())
        return [
            _network(database, planned, embedding, shares)
            for planned, (_, embedding) in zip(
                database.planned.networks, database.state.plan.embedded(), strict=True
            )
            if names is None or planned.name in wanted
        ]

    def substrate(self) -> models.Substrate:
        """Return the state of every node and link."""
        reconciler, settled = self._reconciler, self._event_log.settled
        database, link_state = reconciler.database, reconciler.monitor.now()
        substrate, ledger = database.port_map.substrate, database.state.ledger
        nodes = [
            models.Node(
                node.name,
                f"{database.port_map.dpids[node.name]:016x}",
                "down"
                if node.name in link_state.failure.nodes
                else ("unreachable" if node.name in link_state.unreachable else "up"),
                node.name in database.drained.nodes,
                reconciler.installer.lacks.get(node.name, []),
                node.cpu,
                ledger.free_cpu(node.name),
            )
            for node in substrate.nodes
        ]
        free, drained = ledger.bandwidth_units().tolist(), substrate.dead_links(database.drained)
        links = [
            models.Link(
                link.name,
                link.ends,
                (
                    link_state.ports.get((link.ends[0], link.name)),
                    link_state.ports.get((link.ends[1], link.name)),
                ),
                "down"
                if link.name in link_state.failure.links
                else ("waiting" if link.name in link_state.waiting else "up"),
                link.name in drained,
                link.bandwidth,
                free[index] / UNITS,
                link.spectrum,
                ledger.spectrum.free_ghz(index),
            )
            for index, link in enumerate(substrate.links)
        ]
        at_rest = (
            settled is not None
            and (settled.failure, settled.waiting) == (link_state.failure, link_state.waiting)
            and settled.connected == link_state.channels.keys()
            and not link_state.held_down
        )
        return models.Substrate(at_rest, nodes, links)

    def health(self) -> models.Health:
        """Return the controller's status and its problems."""
        reconciler = self._reconciler
        database, link_state = reconciler.database, reconciler.monitor.now()
        absent = (
            database.port_map.dpids.keys()
            - link_state.channels.keys()
            - link_state.quarantined.keys()
        )
        problems = [
            f"switch {name} is not connected" for name in sorted(absent - database.drained.nodes)
        ]
        if not reconciler.started:
            return models.Health("starting", problems)
        problems += (refusal.reason for refusal in reconciler.refusals.values())
        problems += filter(None, [reconciler.unsaved])
        problems += reconciler.installer.missing_features()
        problems += self._discovery.problems
        down = link_state.failure.links - database.port_map.substrate.dead_links(database.drained)
        problems += (f"link {name} is down" for name in sorted(down))
        problems += (
            f"virtual link {key[0]} {database.state.index.demands[key]} is {_state(share)}"
            for key, share in database.shares(link_state).items()
        )
        return models.Health("degraded" if problems else "ok", list(dict.fromkeys(problems)))

    def events(self, after: int, limit: int) -> list[models.Event]:
        """Return the last ``limit`` events with an id above ``after``."""
        return self._event_log.events(after, limit)

    def metrics(self) -> bytes:
        """Return the metrics in Prometheus' text format."""
        return generate_latest(self._event_log.registry)

    def collect(self) -> Iterator[Metric]:
        """Yield the metrics that are computed from the current state."""
        database, substrate = self._reconciler.database, self.substrate()
        shares = database.shares(self._reconciler.monitor.now())
        carried = Counter(_state(shares.get(key, 1)) for key in database.state.index.links)
        nodes, links = substrate.nodes, substrate.links
        for name, text, label, values in (
            (
                "virtual_links",
                "Virtual links",
                "state",
                {s: carried[s] for s in get_args(models.VirtualLinkState)},
            ),
            ("switch_up", "Takes rules", "node", {n.name: n.state == "up" for n in nodes}),
            ("node_free_cpu", "CPU that is left", "node", {n.name: n.free_cpu for n in nodes}),
            ("link_up", "In service", "link", {k.name: k.state == "up" for k in links}),
            ("link_drained", "Drained", "link", {k.name: k.drained for k in links}),
            (
                "link_free_bits_per_second",
                "Bandwidth that is left",
                "link",
                {k.name: k.free_bandwidth * 1e6 for k in links},
            ),
        ):
            family = GaugeMetricFamily(f"survnet_{name}", text, labels=[label])
            for key, value in values.items():
                family.add_metric([key], value)
            yield family
        count, sent = len(database.planned.networks), self._reconciler.installer.sent
        yield GaugeMetricFamily("survnet_networks", "Accepted networks", count)
        yield GaugeMetricFamily("survnet_problems", "Of health", len(self.health().problems))
        yield CounterMetricFamily("survnet_rule_changes", "Flows, groups and meters sent", sent)


def _state(share: float) -> models.VirtualLinkState:
    return "up" if share == 1 else "degraded" if share else "lost"


def _network(
    database: NetworkDatabase,
    planned: NetworkPlan,
    embedding: Embedding,
    shares: dict[LinkId, float],
) -> models.Network:
    request, nodes, links = planned.request, {}, []
    for name, at in embedding.nodes.items():
        host = database.port_map.endpoints[request.name, name]
        nodes[name] = models.Host(at.primary, host.port_on(at.primary), host.address, host.mac)
    for index, (demand, link) in enumerate(zip(request.links, embedding.links, strict=True)):
        share, paths = shares.get((request.name, index), 1.0), list(map(path_json, link.paths))
        links.append(models.VirtualLink(demand.ends, demand.bandwidth, _state(share), share, paths))
    plan = planned.embedding
    same = plan is not None and (plan.nodes, plan.links) == (embedding.nodes, embedding.links)
    return models.Network(request.name, request.scheme, planned.solver, same, nodes, links)
