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
from . import models
from .event_log import History


class Status(Collector):
    """Reads the manager's books from other threads, and never waits for it."""

    def __init__(self, manager: Reconciler, history: History, discovery: Discovery) -> None:
        self._manager, self._history, self._discovery = manager, history, discovery
        history.registry.register(self)

    def networks(self, names: Sequence[str] | None) -> list[models.Network]:
        """Return the networks of these names, or all."""
        books = self._manager.books
        shares, wanted = books.shares(self._manager.fabric.now()), set(names or ())
        return [
            _network(books, planned, embedding, shares)
            for planned, (_, embedding) in zip(
                books.planned.networks, books.state.plan.embedded(), strict=True
            )
            if names is None or planned.name in wanted
        ]

    def substrate(self) -> models.Substrate:
        """Return the state of every node and link."""
        manager, settled = self._manager, self._history.settled
        books, view = manager.books, manager.fabric.now()
        substrate, ledger = books.port_map.substrate, books.state.ledger
        nodes = [
            models.Node(
                node.name,
                f"{books.port_map.dpids[node.name]:016x}",
                "down"
                if node.name in view.failure.nodes
                else ("unreachable" if node.name in view.unreachable else "up"),
                node.name in books.drained.nodes,
                manager.installer.lacks.get(node.name, []),
                node.cpu,
                ledger.free_cpu(node.name),
            )
            for node in substrate.nodes
        ]
        free, drained = ledger.bandwidth_units().tolist(), substrate.dead_links(books.drained)
        links = [
            models.Link(
                link.name,
                link.ends,
                (
                    view.ports.get((link.ends[0], link.name)),
                    view.ports.get((link.ends[1], link.name)),
                ),
                "down"
                if link.name in view.failure.links
                else ("waiting" if link.name in view.waiting else "up"),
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
            and (settled.failure, settled.waiting) == (view.failure, view.waiting)
            and settled.connected == view.channels.keys()
            and not view.rebounded
        )
        return models.Substrate(at_rest, nodes, links)

    def health(self) -> models.Health:
        """Return what is amiss."""
        manager = self._manager
        books, view = manager.books, manager.fabric.now()
        absent = books.port_map.dpids.keys() - view.channels.keys() - view.benched.keys()
        problems = [
            f"switch {name} is not connected" for name in sorted(absent - books.drained.nodes)
        ]
        if not manager.started:
            return models.Health("starting", problems)
        problems += (why for why, _ in manager.refusals.values())
        problems += filter(None, [manager.unsaved])
        problems += manager.installer.shortcomings()
        problems += self._discovery.problems
        down = view.failure.links - books.port_map.substrate.dead_links(books.drained)
        problems += (f"link {name} is down" for name in sorted(down))
        problems += (
            f"virtual link {key[0]} {books.state.index.demands[key]} is {_state(share)}"
            for key, share in books.shares(view).items()
        )
        return models.Health("degraded" if problems else "ok", list(dict.fromkeys(problems)))

    def events(self, after: int, limit: int) -> list[models.Event]:
        """Return the last ``limit`` events with an id above ``after``."""
        return self._history.events(after, limit)

    def metrics(self) -> bytes:
        """Return the metrics in Prometheus' text format."""
        return generate_latest(self._history.registry)

    def collect(self) -> Iterator[Metric]:
        """Yield the metrics that are read off the books."""
        books, substrate = self._manager.books, self.substrate()
        shares = books.shares(self._manager.fabric.now())
        carried = Counter(_state(shares.get(key, 1)) for key in books.state.index.links)
        nodes, links = substrate.nodes, substrate.links
        for name, text, label, values in (
            (
                "virtual_links",
                "Virtual links",
                "state",
                {s: carried[s] for s in get_args(models.LinkState)},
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
        count, sent = len(books.planned.networks), self._manager.installer.sent
        yield GaugeMetricFamily("survnet_networks", "Accepted networks", count)
        yield GaugeMetricFamily("survnet_problems", "Of health", len(self.health().problems))
        yield CounterMetricFamily("survnet_rule_changes", "Flows, groups and meters sent", sent)


def _state(share: float) -> models.LinkState:
    return "up" if share == 1 else "degraded" if share else "lost"


def _network(
    books: NetworkDatabase, planned: NetworkPlan, embedding: Embedding, shares: dict[LinkId, float]
) -> models.Network:
    request, nodes, links = planned.request, {}, []
    for name, at in embedding.nodes.items():
        host = books.port_map.endpoints[request.name, name]
        nodes[name] = models.Host(at.primary, host.port_on(at.primary), host.address, host.mac)
    for index, (demand, link) in enumerate(zip(request.links, embedding.links, strict=True)):
        share, paths = shares.get((request.name, index), 1.0), list(map(path_json, link.paths))
        links.append(models.VirtualLink(demand.ends, demand.bandwidth, _state(share), share, paths))
    plan = planned.embedding
    same = plan is not None and (plan.nodes, plan.links) == (embedding.nodes, embedding.links)
    return models.Network(request.name, request.scheme, planned.solver, same, nodes, links)
