"""Build a :class:`Scenario` from a file."""

import os
from importlib.resources import files
from pathlib import Path

from .catalogue import read_catalogue
from .document import Document, parse_yaml, read_text
from .errors import InputError, suggest
from .model import (
    DEFAULT_BANDWIDTH,
    DEFAULT_CPU,
    Failure,
    Request,
    Substrate,
    SubstrateLink,
    SubstrateNode,
    VirtualLink,
    VirtualNode,
    link_names,
)
from .scenario import (
    Event,
    Exec,
    Experiment,
    Fail,
    HostOf,
    LinkUnder,
    Recovery,
    Repair,
    Scenario,
    SetController,
)
from .schema import ElementSpec, EventSpec, NetworkSpec, ScenarioSpec, SubstrateSpec

_EXAMPLE = "example:"


def examples() -> dict[str, Path]:
    """Return the bundled scenarios, by the name that follows ``example:``."""
    folder = Path(str(files("survnet.examples")))
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def load_scenario(source: str | os.PathLike[str]) -> Scenario:
    """Read a scenario file, or a bundled one such as ``example:germany50``.

    Raises:
        InputError: with the file, the line and the cause.
    """
    name = path = os.fspath(source)
    if name.startswith(_EXAMPLE):
        key, bundled = name.removeprefix(_EXAMPLE), examples()
        if key not in bundled:
            raise InputError(f"there is no example {key!r}{suggest(key, bundled)}")
        path = str(bundled[key])
    document = parse_yaml(read_text(path), name)
    spec = document.validate(ScenarioSpec)
    substrate, notices = _substrate(document, spec.substrate)
    networks: dict[str, Request] = {}
    for index, network in enumerate(spec.networks):
        with document.at("networks", index):
            if network.name in networks:
                raise InputError(f"network {network.name!r} is given twice")
        networks[network.name] = _request(document, index, network, substrate)
    bare = Scenario(substrate, tuple(networks.values()))
    events = []
    for index, event in enumerate(spec.experiment.events):
        with document.at("experiment", "events", index):
            events.append(build_event(event, bare))
    return Scenario(
        substrate,
        bare.networks,
        recovery=Recovery(**spec.recovery.model_dump()) if spec.recovery else None,
        experiment=Experiment(events=tuple(events), probe_interval=spec.experiment.probe_interval),
        notices=tuple(notices),
    )


def load_substrate(source: str) -> Substrate:
    """Return a catalogue topology, with the default bandwidth and CPU throughout."""
    return read_substrate(source)[0]


def read_substrate(source: str) -> tuple[Substrate, list[str]]:
    """Return what :func:`load_substrate` does, with the notices of what was dropped."""
    defaults = {"bandwidth": DEFAULT_BANDWIDTH, "cpu": DEFAULT_CPU}
    document = Document("", {"source": source, "defaults": defaults})
    return _substrate(document, document.validate(SubstrateSpec))


def _substrate(document: Document, spec: SubstrateSpec) -> tuple[Substrate, list[str]]:
    node_specs, link_specs, defaults = spec.nodes, spec.links, spec.defaults
    if spec.source is not None:
        with document.at("substrate", "source"):
            node_specs, link_specs = read_catalogue(spec.source)
    nodes = tuple(
        SubstrateNode(name, cpu=_first(node.cpu, defaults.cpu, DEFAULT_CPU), position=node.position)
        for name, node in node_specs.items()
    )
    unlinked = Substrate(nodes, ())
    notices = []
    kept = []
    for index, link in enumerate(link_specs):
        with document.at("substrate", "links", index):
            if unlinked.node(link.ends[0]) is unlinked.node(link.ends[1]):
                notices.append(f"dropped the link from {link.ends[0]} to itself")
            else:
                kept.append(link)
    unnamed = [link.ends for link in kept if link.name is None]
    names = iter(link_names(unnamed, (link.name for link in kept if link.name)))
    links = tuple(
        SubstrateLink(
            link.name or next(names),
            link.ends,
            bandwidth=_first(link.bandwidth, defaults.bandwidth, DEFAULT_BANDWIDTH),
            cost=_first(link.cost, defaults.cost),
            delay=_first(link.delay, defaults.delay),
        )
        for link in kept
    )
    if defaults.bandwidth is None and any(link.bandwidth is None for link in kept):
        notices.append(f"links without a bandwidth get {DEFAULT_BANDWIDTH:g} Mbit/s")
    if defaults.cpu is None and any(node.cpu is None for node in node_specs.values()):
        notices.append(f"nodes without a cpu get {DEFAULT_CPU:g}")
    with document.at("substrate", "links"):
        return Substrate(nodes, links), notices


def _first(*values: float | None) -> float:
    return next(value for value in values if value is not None)


def _request(document: Document, index: int, spec: NetworkSpec, substrate: Substrate) -> Request:
    nodes = []
    for name, node in spec.nodes.items():
        with document.at("networks", index, "nodes", name):
            locations = tuple(dict.fromkeys(substrate.node(at).name for at in node.locations))
        nodes.append(VirtualNode(name, cpu=node.cpu, locations=locations, address=node.address))
    links = tuple(
        VirtualLink(link.ends, link.bandwidth, penalty=link.penalty, max_delay=link.max_delay)
        for link in spec.links
    )
    with document.at("networks", index, "nodes"):
        unlinked = Request(spec.name, tuple(nodes), ())
    for position, link in enumerate(links):
        with document.at("networks", index, "links", position):
            for end in link.ends:
                unlinked.node(end)
    with document.at("networks", index, "links"):
        return Request(
            spec.name,
            unlinked.nodes,
            links,
            scheme=spec.scheme,
            solver=spec.solver,
            options=dict(spec.model_extra or {}),
            origin=document.where(("networks", index)),
        )


def build_event(spec: EventSpec, scenario: Scenario) -> Event:
    """Resolve the names in one event of a scenario file."""
    event: Event
    if spec.controller is not None:
        event = SetController(spec.at, spec.controller)
    elif spec.exec is not None:
        network, node = _virtual_node(spec.exec.node, scenario)
        event = Exec(spec.at, network, node, tuple(spec.exec.command), timeout=spec.exec.timeout)
    elif spec.fail is None:
        assert spec.repair is not None
        event = Repair(spec.at, _element(spec.repair, scenario.substrate) or None)
    elif spec.fail.link_under is not None:
        event = Fail(spec.at, LinkUnder(spec.fail.link_under[0], spec.fail.link_under[1:]))
    elif spec.fail.host_of is not None:
        event = Fail(spec.at, HostOf(*_virtual_node(spec.fail.host_of, scenario)))
    else:
        event = Fail(spec.at, _element(spec.fail, scenario.substrate))
    scenario.check_event(event)
    return event


def _element(spec: ElementSpec, substrate: Substrate) -> Failure:
    if spec.link is None:
        return Failure(nodes=frozenset([spec.node] if spec.node else []))
    name = spec.link[0] if len(spec.link) == 1 else substrate.link_between(*spec.link).name
    return Failure(links=frozenset([name]))


def _virtual_node(reference: str, scenario: Scenario) -> tuple[str, str]:
    """Split ``network/node``, where either name may hold a slash itself."""
    known = [(request.name, node.name) for request in scenario.networks for node in request.nodes]
    found = [pair for pair in known if "/".join(pair) == reference]
    if not found:
        hint = suggest(reference, map("/".join, known))
        raise InputError(f"there is no virtual node {reference!r}{hint}")
    if len(found) > 1:
        raise InputError(f"{reference!r} fits two virtual nodes; rename one without the slash")
    return found[0]
