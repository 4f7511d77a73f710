"""Plans as JSON."""

import os
from dataclasses import replace
from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from ..topologies import InputError, Request, Scenario, Substrate
from ..topologies.document import Document, Strict, parse_json, read_text, write_json
from ..topologies.fields import Bandwidth, Ends, check_format
from .check import check_form
from .engine import appraised
from .loads import Loads
from .plan import (
    Embedding,
    LinkEmbedding,
    NetworkPlan,
    Path,
    Placement,
    Plan,
    Rejection,
)
from .registry import scheme_names, scheme_of
from .scheme import Options, Scheme

PLAN_FORMAT = 1


class _PathSpec(Strict):
    role: Literal["primary", "backup", "detour", "parallel"]
    nodes: list[str] = Field(min_length=2)
    links: list[str] | None = None
    bandwidth: Bandwidth | None = None
    shared: bool = False
    node_risks: bool = True
    pooled: bool = False
    via: list[str] = Field(default_factory=list)
    spectrum: tuple[float, float] | None = None


class _LinkSpec(Strict):
    ends: Ends
    paths: list[_PathSpec]


class _PlacementSpec(Strict):
    primary: str
    backup: str | None = None


class _NetworkSpec(Strict):
    name: str
    scheme: str | None = None
    solver: str | None = None
    accepted: bool = True
    reason: str | None = None
    infeasible: bool = False
    cost: float | None = None
    optimal: bool = False
    gap: float | None = None
    solve_seconds: float | None = None
    failure_probability: float | None = None
    unprotected_links: list[str] | None = None
    nodes: dict[str, _PlacementSpec] = Field(default_factory=dict)
    links: list[_LinkSpec] = Field(default_factory=list)


class _PlanSpec(Strict):
    format: Annotated[int, BeforeValidator(lambda value: check_format(value, PLAN_FORMAT))]
    networks: list[_NetworkSpec]


def plan_to_json(plan: Plan) -> dict[str, Any]:
    """Return ``plan`` in the form that ``survnet embed --json`` prints."""
    return {"format": PLAN_FORMAT, "networks": [_network_json(each) for each in plan.networks]}


def _network_json(network: NetworkPlan) -> dict[str, Any]:
    embedding, rejection = network.embedding or Embedding({}, ()), network.rejection
    risk = {
        "failure_probability": network.failure_probability,
        "unprotected_links": list(network.unprotected_links or ()),
    }
    return {
        "name": network.name,
        "scheme": network.request.scheme,
        "solver": network.solver,
        "accepted": network.accepted,
        "reason": rejection.reason if rejection else None,
        "infeasible": rejection is not None and rejection.proven,
        "cost": network.cost,
        "optimal": embedding.optimal,
        "gap": embedding.gap,
        "solve_seconds": network.solve_seconds and round(network.solve_seconds, 6),
        **({} if network.unprotected_links is None else risk),
        "nodes": {
            name: dict(zip(("primary", "backup"), placement.hosts, strict=False))
            for name, placement in embedding.nodes.items()
        },
        "links": [
            {"ends": list(link.ends), "paths": [path_json(path) for path in link.paths]}
            for link in embedding.links
        ],
    }


def path_json(path: Path) -> dict[str, Any]:
    """Return one path as a plan file has it."""
    unusual = {"shared": True, "node_risks": False, "pooled": True}
    lists = {key: list(value) for key in ("via", "spectrum") if (value := getattr(path, key))}
    return {
        "role": path.role,
        "nodes": list(path.nodes),
        "links": list(path.links),
        "bandwidth": path.bandwidth,
        **lists,
    } | {key: value for key, value in unusual.items() if getattr(path, key) == value}


def save_plan(plan: Plan, path: str | os.PathLike[str]) -> None:
    """Write ``plan`` as JSON, whole or not at all."""
    write_json(path, plan_to_json(plan))


def load_plan(path: str | os.PathLike[str], scenario: Scenario) -> Plan:
    """Read a plan for ``scenario``. Each network is held to the scheme that the scenario names.

    Raises:
        InputError: the file is malformed, or is for other networks or another substrate. Whether
            the plan is a good one is for :func:`check_plan` to say.
    """
    document = parse_json(read_text(path), os.fspath(path))
    specs: dict[str, _NetworkSpec] = {}
    for spec in document.validate(_PlanSpec).networks:
        with document.at():
            if scenario.network(spec.name).name in specs:
                raise InputError(f"network {spec.name!r} is given twice")
        specs[spec.name] = spec
    networks, loads = [], Loads(scenario.substrate)
    for request in scenario.networks:
        if request.name not in specs:
            raise InputError(f"{path}: the scenario's network {request.name!r} is missing")
        spec = specs[request.name]
        networks.append(_network(document.name, scenario.substrate, request, spec, loads))
    return Plan(scenario.substrate, tuple(networks))


def _network(
    file: str, substrate: Substrate, request: Request, spec: _NetworkSpec, loads: Loads
) -> NetworkPlan:
    if spec.scheme == request.scheme and request.scheme not in scheme_names():
        # Someone's own algorithm, of which there is only the plan: its paths are all it promises.
        scheme, options = Scheme(request.scheme, {}), Options()
    else:
        scheme, options = scheme_of(request)
    network = NetworkPlan(
        request=request,
        promise=scheme.promise_for(options),
        solver=spec.solver or "unknown",
        solve_seconds=spec.solve_seconds,
    )
    if not spec.accepted:
        rejection = Rejection(spec.reason or "the plan gives no reason", proven=spec.infeasible)
        return replace(network, rejection=rejection)
    with Document(f"{file}: network {request.name!r}", None).at():
        embedding = _embedding(substrate, request, spec)
        check_form(substrate, request, embedding)
    if scheme.complete is not None:
        embedding = scheme.complete(substrate, request, embedding, options)
    return appraised(replace(network, embedding=embedding), scheme, substrate, loads)


def _embedding(substrate: Substrate, request: Request, spec: _NetworkSpec) -> Embedding:
    links: dict[int, LinkEmbedding] = {}
    for link in spec.links:
        index = request.index_of_link(*link.ends)
        demand = request.links[index]
        if index in links:
            raise InputError(f"link {demand} is given twice")
        paths, default = [], demand.bandwidth
        primaries = [path for path in link.paths if path.role == "primary"]
        if len(primaries) > 1 and any(path.bandwidth is None for path in primaries):
            raise InputError(f"link {demand} is split, so each primary path needs a bandwidth")
        for path in link.paths:
            paths.append(_path(substrate, path, default))
            if path.role == "primary" and len(primaries) > 1:
                default = paths[-1].bandwidth
        if link.ends != demand.ends:
            paths = [path.reversed() for path in paths]
        links[index] = LinkEmbedding(demand.ends, tuple(paths))
    for index, demand in enumerate(request.links):
        if index not in links:
            raise InputError(f"link {demand} is missing")
    return Embedding(
        {name: Placement(node.primary, node.backup) for name, node in spec.nodes.items()},
        tuple(links[index] for index in sorted(links)),
        optimal=spec.optimal,
        gap=spec.gap,
    )


def _path(substrate: Substrate, spec: _PathSpec, demand: float) -> Path:
    nodes = tuple(substrate.node(name).name for name in spec.nodes)
    links = spec.links or [substrate.link_between(*pair).name for pair in pairwise(nodes)]
    usual = 0.0 if spec.pooled else demand
    return Path(
        spec.role,
        nodes,
        tuple(links),
        usual if spec.bandwidth is None else spec.bandwidth,
        shared=spec.shared,
        node_risks=spec.node_risks,
        pooled=spec.pooled,
        via=tuple(spec.via),
        spectrum=spec.spectrum,
    )
