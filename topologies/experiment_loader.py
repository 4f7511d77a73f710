"""Build an :class:`Experiment` from the ``experiment`` of a scenario."""

from .document import Document
from .errors import InputError, suggest
from .experiment_schema import ElementSpec, EventSpec, ExperimentSpec
from .model import Failure, Substrate
from .scenario import (
    Event,
    Exec,
    Experiment,
    Fail,
    HostOf,
    LinkUnder,
    Repair,
    Scenario,
    SetController,
)


def build_experiment(document: Document, spec: ExperimentSpec, scenario: Scenario) -> Experiment:
    """Resolve the names in ``spec`` against the substrate and the networks of ``scenario``."""
    events = []
    for index, event in enumerate(spec.events):
        with document.at("experiment", "events", index):
            events.append(build_event(event, scenario))
    return Experiment(events=tuple(events), probe_interval=spec.probe_interval)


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
